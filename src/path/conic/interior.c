#include "path/conic/interior.h"

#include <math.h>

#include "affine/gram/projector.h"

static const double MARGIN = 2e-14;     /* of |x|: a radial step stops this far inside, against rounding */
static const double LEAST_DEPTH = 1e-7; /* lambda_min / the mean eigenvalue, of an interior point */
static const double LEAST_SIZE = 1e-3;  /* a floor for norms, since the scaled data is near 1 */
static const double MISSED_AIM = 100;   /* a refinement within this factor of its aim has done its work */
static const double AIMED_RESIDUAL = 1e-14; /* of the identity's projection, for each eigenvalue */
static const double VANISHED = 1e-12;       /* for each eigenvalue: a smaller projection counts as zero */
static const double GIVEN_VIOLATION = 1e-9; /* allowed in a user's point, which may be text with few digits */
static const double FACE_DIVISOR = 20;      /* undoing facial reduction may cost tol / FACE_DIVISOR */

LminCode interior_create(Run *run, Interior **out) {
  Interior *interior = *out = POOL_OBJECT(run->team, Interior);
  if (interior) {
    interior->run = run;
    run->interiors = interior;
    for (Side side = 0; side < SIDE_COUNT; side++)
      interior->point[side].centre = space_new_vector(run->conic->space, &interior->pool);
    interior->y = conic_new_row_vector(run->conic, &interior->pool);
    interior->scratch = space_new_vector(run->conic->space, &interior->pool);
    interior->row_scratch = conic_new_row_vector(run->conic, &interior->pool);
  }
  return team_agree(run->team);
}

void interior_destroy(Interior *interior) {
  if (interior) pool_release(&interior->pool);
}

void interior_visit(Interior *interior, StateVisitor *visitor) {
  for (Side side = 0; side < SIDE_COUNT; side++) {
    InteriorPoint *inner = &interior->point[side];
    visitor->scope = side == SIDE_PRIMAL ? "primal_interior" : "dual_interior";
    state_flag(visitor, "is_known", &inner->is_known);
    if (!inner->is_known) continue;
    state_number(visitor, "multiple", &inner->multiple);
    if (inner->multiple == 0) state_vector(visitor, "centre", inner->centre);
    if (inner->multiple != 0 && visitor->loading)
      space_set_identity(interior->run->conic->space, inner->multiple, inner->centre);
  }
  if (!interior->point[SIDE_DUAL].is_known) return;
  state_flag(visitor, "is_direction", &interior->is_direction);
  state_row_vector(visitor, "y", interior->y);
}

void interior_set(Interior *interior, Side side, const double *point) {
  Run *run = interior->run;
  const Conic *conic = run->conic;
  InteriorPoint *inner = &interior->point[side];
  if (side == SIDE_PRIMAL) {
    vector_copy(conic->space->size, point, inner->centre);
    if (!inner->is_known)
      run->ledger->interior_value = run_user_value(run, space_dot(conic->space, conic->c, point));
  } else {
    interior->is_direction = false;
    vector_copy(conic->row_size, point, interior->y);
    conic_adjoint(conic, point, inner->centre);
    vector_combine(conic->space->size, 1, conic->c, -1, inner->centre, inner->centre);
  }
  inner->is_known = true;
  inner->multiple = 0;
}

bool interior_try_identity(Interior *interior) {
  const Conic *conic = interior->run->conic;
  double *x = interior->scratch, *image = interior->row_scratch;
  space_set_identity(conic->space, 1, x);
  conic_apply(conic, x, image);
  const double image_norm = conic_row_norm(conic, image), b_norm = conic_row_norm(conic, conic->b);
  const double multiple = b_norm > 0 ? b_norm / image_norm : 1;
  vector_combine(conic->row_size, multiple, image, -1, conic->b, image);
  if (!(conic_row_norm(conic, image) <= EXACT_RESIDUAL * fmax(b_norm, LEAST_SIZE)) ||
      conic->space->degree == 0)
    return false;
  space_set_identity(conic->space, multiple, x);
  interior_set(interior, SIDE_PRIMAL, x);
  interior->point[SIDE_PRIMAL].multiple = multiple;
  return true;
}

/* Uses up x. */
static bool is_well_inside(Space *space, double *x) {
  const double mean = space_trace(space, x) / (double)space->degree;
  space_add_identity(space, -LEAST_DEPTH * mean, x);
  return mean > 0 && space_is_interior(space, x);
}

/* The projection of a multiple of the identity that is as large as the least solution. */
static void try_projected_identity(Interior *interior, Projector *plain) {
  const Conic *conic = interior->run->conic;
  Space *space = conic->space;
  double *x = interior->point[SIDE_PRIMAL].centre;
  const double accuracy = EXACT_RESIDUAL * conic_row_norm(conic, conic->b);
  vector_zero(space->size, x);
  projector_project(plain, conic->b, x, NULL);
  space_set_identity(space, fmax(space_norm(space, x) / sqrt((double)space->degree), LEAST_SIZE), x);
  const double residual = projector_project_finely(plain, conic->b, accuracy, x, NULL, NULL);
  vector_copy(space->size, x, interior->scratch);
  if (residual <= MISSED_AIM * accuracy + EXACT_RESIDUAL && is_well_inside(space, interior->scratch))
    interior_set(interior, SIDE_PRIMAL, x);
}

/* The -A*y that is nearest to the identity, which for max-cut and theta problems is the identity itself. */
static void try_dual_direction(Interior *interior, Projector *plain) {
  const Conic *conic = interior->run->conic;
  Space *space = conic->space;
  InteriorPoint *inner = &interior->point[SIDE_DUAL];
  space_set_identity(space, 1, interior->scratch);
  projector_project_finely(plain, NULL, AIMED_RESIDUAL * sqrt((double)space->degree), interior->scratch,
                           interior->y, NULL);
  const bool is_identity = space_norm(space, interior->scratch) <= VANISHED * sqrt((double)space->degree);
  conic_adjoint(conic, interior->y, inner->centre);
  vector_scale(space->size, -1, inner->centre);
  vector_copy(space->size, inner->centre, interior->scratch);
  interior->is_direction = inner->is_known = is_identity || is_well_inside(space->dual, interior->scratch);
  inner->multiple = is_identity ? 1 : 0;
  if (is_identity) space_set_identity(space, 1, inner->centre);
}

LminCode interior_try_cheap(Interior *interior) {
  Conic *conic = interior->run->conic;
  Projector *plain = NULL;
  TRY(conic_plain_projector(conic, &plain));
  if (conic->space->degree == 0) return LMIN_OK;
  if (!interior->point[SIDE_PRIMAL].is_known && !interior_try_identity(interior))
    try_projected_identity(interior, plain);
  if (!interior->point[SIDE_DUAL].is_known && interior_serves_slacks(conic))
    try_dual_direction(interior, plain);
  return LMIN_OK;
}

/* Multipliers of the box rows that leave both slacks of each box positive. */
static void open_boxes(const Conic *conic, double *y, double *slack) {
  conic_slack(conic, conic->c, y, slack);
  for (int64_t k = 0; k < conic->space->boxes; k++) y[conic->rows + k] -= 1;
}

LminCode interior_take_given(Interior *interior, Side side) {
  Run *run = interior->run;
  const Conic *conic = run->conic;
  const double *given = run->interior->point[side];
  if (!run->interior->has[side])
    return team_fail(run->team, LMIN_ERROR_INPUT,
                     "the interior point's file lacks the side that is kept feasible");
  candidates_take_side(run->candidates, side, given);
  const double *viewed = run->candidates->trial->point[side];
  const SideMeasure measure = checker_measure(run->candidates->checker, side == SIDE_PRIMAL ? viewed : NULL,
                                              side == SIDE_DUAL ? viewed : NULL)
                                  .side[side];
  double *point = side == SIDE_PRIMAL ? interior->scratch : interior->row_scratch;
  reduction_reduce(run->reduction, side, given, point);
  if (side == SIDE_DUAL) open_boxes(conic, point, interior->scratch);
  interior_set(interior, side, point);
  const double least =
      space_lambda_min(side == SIDE_PRIMAL ? conic->space : conic->space->dual, interior->point[side].centre);
  if (measure.violation <= GIVEN_VIOLATION && least > 0) return LMIN_OK;
  return team_fail(run->team, LMIN_ERROR_INPUT,
                   "the interior point is not strictly feasible: its violation is %.2e, and its least "
                   "eigenvalue or slack is %.2e",
                   measure.violation, least);
}

/* lambda_min in the norm of the interior point, less the margin. */
static double least_from(Space *space, const InteriorPoint *inner, double *x) {
  const double margin = MARGIN * space_norm(space, x);
  if (inner->multiple > 0) return (space_lambda_min(space, x) - margin) / inner->multiple;
  space_add_identity(space, -margin, x);
  const double least = space_lambda_min_from(space, inner->centre, x);
  space_add_identity(space, margin, x);
  return least;
}

double interior_radial_point(Interior *interior, double *x, bool outward) {
  Space *space = interior->run->conic->space;
  const InteriorPoint *inner = &interior->point[SIDE_PRIMAL];
  const double least = least_from(space, inner, x);
  if (least < (outward ? 1 : 0))
    vector_combine(space->size, 1 / (1 - least), x, -least / (1 - least), inner->centre, x);
  return least;
}

/* A row that facial reduction removed needs a multiplier that grows as the slack nears its boundary. So the
 * step then ends short of it, at the price of a part of the tolerance. */
static double face_margin(const Interior *interior, const double *y) {
  const Run *run = interior->run;
  if (!run->reduction->has_face) return 0;
  const double value = conic_row_dot(run->conic, run->conic->b, y);
  const double rate =
      conic_row_dot(run->conic, run->conic->b, interior->y) - (interior->is_direction ? 0 : value);
  const double allowance = run->settings.tol * (1 + 2 * fabs(run_user_value(run, value))) / FACE_DIVISOR;
  return fmin(allowance / (run->reduction->value_scale * fabs(rate)), run->settings.tol);
}

void interior_radial_multipliers(Interior *interior, double *y) {
  const Conic *conic = interior->run->conic;
  conic_slack(conic, conic->c, y, interior->scratch);
  const double least = least_from(conic->space->dual, &interior->point[SIDE_DUAL], interior->scratch) -
                       face_margin(interior, y);
  if (interior->is_direction && isfinite(least))
    vector_add(conic->rows, -least, interior->y, y);
  else if (least < 0)
    vector_combine(conic->rows, 1 / (1 - least), y, -least / (1 - least), interior->y, y);
  if (conic->space->boxes > 0) conic_slack(conic, conic->c, y, interior->scratch);
}
