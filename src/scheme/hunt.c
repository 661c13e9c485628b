#include "scheme/hunt.h"

#include <math.h>

#include "dist/reduce.h"
#include "method/frame.h"
#include "method/mehrotra.h"

enum { SHORT_SEARCH = 300, LONG_SEARCH = 20000, MOST_NEWTON_STEPS = 60 };
/* Newton steps that would only give bounds are not worth a factor of more flops than this. */
static const double DEAREST_FACTOR = 1e11;
/* Below this part of the mean eigenvalue, a lambda_min is not told from zero. */
static const double LEAST_DEPTH = 1e-10;

/* The affine set is p + L with p orthogonal to L. It holds t e if p is t times what e has outside L. */
static double feasible_multiple(Frame *frame, double *offset, double *outside) {
  const Space *space = frame->space;
  const double size = frame_offset(frame, frame->side, offset), root = sqrt((double)space->degree);
  space_set_identity(space, 1, outside);
  frame_project(frame, outside);
  space_add_identity(space, -1, outside);
  const double length = space_norm(space, outside);
  const double multiple = length > 1e-11 * root ? -space_dot(space, offset, outside) / (length * length) : 1;
  vector_add(space->size, multiple, outside, offset);
  const bool is_feasible =
      space_norm(space, offset) <= 1e-11 * multiple * root && multiple * root > 1e-11 * size;
  return share_value(space->team, is_feasible && !frame->is_inexact ? multiple : 0);
}

LminCode hunt_identity(Interior *interior, Side side) {
  Conic *conic = interior->run->conic;
  if (side == SIDE_PRIMAL && interior_try_identity(interior)) return LMIN_OK;
  if (side == SIDE_PRIMAL && conic->space->total_frees == 0 && conic->space->degree > 0) return LMIN_OK;
  double *z = interior->anchor[side].centre;
  double *point = side == SIDE_PRIMAL ? interior->scratch : interior->row_scratch;
  Frame *frame = NULL;
  space_set_identity(conic->space, 1, z);
  const LminCode code = frame_create(conic, side, z, &frame);
  const double multiple = code != LMIN_OK             ? 0
                          : conic->space->degree == 0 ? 1
                                                      : feasible_multiple(frame, z, interior->scratch);
  if (multiple > 0) {
    space_set_identity(conic->space, multiple, z);
    frame_restore_point(frame, side, z, point);
    interior_set(interior, side, point);
  }
  frame_destroy(frame);
  return code;
}

/* As far beyond the boundary as the slack there is large. */
void hunt_along_direction(Interior *interior) {
  const Conic *conic = interior->run->conic;
  Space *space = conic->space;
  const double *gain = interior->anchor[SIDE_DUAL].centre;
  const double least = space_lambda_min_from(space, gain, conic->c);
  const double beyond = space_trace(space, conic->c) / space_trace(space, gain) - least;
  const double length =
      share_value(space->team, (beyond > 1e-6 * fabs(least) ? beyond : 1 + fabs(least)) - least);
  vector_combine(conic->row_size, length, interior->y, 0, interior->y, interior->row_scratch);
  interior_set(interior, SIDE_DUAL, interior->row_scratch);
}

LminCode hunt_create(Interior *interior, Side side, bool is_needed, Hunt **out) {
  Run *run = interior->run;
  Hunt *hunt = *out = POOL_OBJECT(run->team, Hunt);
  if (team_agree(run->team) != LMIN_OK || !hunt) return run->team->code;
  *hunt = (Hunt){hunt->pool, interior, side, .is_needed = is_needed};
  if (side == SIDE_DUAL && run->conic->space->total_frees > 0) return LMIN_OK;
  const bool is_only_hope = is_needed && run->settings.no_newton;
  return interior_search_create(interior, side, is_only_hope ? LONG_SEARCH : SHORT_SEARCH, &hunt->search);
}

static void end_search(Hunt *hunt) {
  interior_search_destroy(hunt->search);
  hunt->search = NULL;
}

void hunt_destroy(Hunt *hunt) {
  if (!hunt) return;
  end_search(hunt);
  newton_destroy(hunt->newton);
  lens_destroy(&hunt->lens);
  pool_release(&hunt->pool);
}

/* With the other side's data zero, every feasible point is optimal, and the steps head for a central one. */
static LminCode create_newton(Hunt *hunt) {
  Conic *conic = hunt->interior->run->conic;
  const bool is_primal = hunt->side == SIDE_PRIMAL;
  hunt->zero = POOL_NEW(&hunt->pool, double, is_primal ? conic->space->size : conic->row_size);
  TRY(team_agree(conic->team));
  TRY(lens_create(conic, &hunt->lens));
  return newton_create(conic, &hunt->lens, is_primal ? conic->b : hunt->zero,
                       is_primal ? hunt->zero : conic->c, &hunt->newton);
}

LminCode hunt_visit(Hunt *hunt, StateVisitor *visitor) {
  bool is_searching = hunt->search != NULL, has_newton = hunt->newton != NULL;
  visitor->scope = "hunt";
  state_flag(visitor, "is_searching", &is_searching);
  state_flag(visitor, "has_newton", &has_newton);
  state_integer(visitor, "newton_steps", &hunt->newton_steps);
  TRY(hunt->interior->run->team->code);
  if (!is_searching) end_search(hunt);
  if (has_newton && !hunt->newton) TRY(create_newton(hunt));
  if (hunt->newton) newton_visit(hunt->newton, visitor);
  if (hunt->search) interior_search_visit(hunt->search, visitor);
  return LMIN_OK;
}

/* Puts the iterate on its affine set, and takes it if that costs less than half of its depth. */
static bool takes_newton_point(Hunt *hunt) {
  Interior *interior = hunt->interior;
  const Conic *conic = interior->run->conic;
  const Newton *newton = hunt->newton;
  Space *space = conic->space;
  const bool is_primal = hunt->side == SIDE_PRIMAL;
  double *exact = interior->scratch, miss = 0;
  if (is_primal) {
    vector_copy(space->size, newton->x, exact);
    miss = projector_project_finely(conic->plain, conic->b, 1e-15 * newton->gauge.x_norm, exact, NULL, NULL);
  } else {
    vector_combine(space->size, 1, newton->s, 1, newton->dual_residual, exact);
    miss = reduce_max(space->team, vector_largest(space->frees, exact));
  }
  const double size = is_primal ? newton->gauge.x_norm : newton->gauge.s_norm + newton->gauge.c_norm;
  const double mean = fmax(space_trace(space, exact) / (double)space->degree, 1e-2);
  const double kept = space_lambda_min_from(space, is_primal ? newton->x : newton->s, exact);
  const double least = space_lambda_min(space, exact);
  if (!share_flag(space->team, kept >= 0.5 && miss <= 1e-13 * size && least > LEAST_DEPTH * mean))
    return false;
  interior_set(interior, hunt->side, is_primal ? exact : newton->y);
  return true;
}

static LminCode step_newton(Hunt *hunt, SearchResult *result) {
  Run *run = hunt->interior->run;
  bool moved = false;
  run->progress.phase = "interior";
  TRY(mehrotra_step(hunt->newton, &moved));
  run->iterations++;
  run->newton_steps++;
  const bool is_over =
      !moved || ++hunt->newton_steps >= MOST_NEWTON_STEPS || !(hunt->newton->gauge.error > 1e-20);
  *result = takes_newton_point(hunt)         ? SEARCH_FOUND
            : share_flag(run->team, is_over) ? SEARCH_NONE
                                             : SEARCH_GOING;
  return LMIN_OK;
}

LminCode hunt_step(Hunt *hunt, SearchResult *result) {
  const Run *run = hunt->interior->run;
  if (hunt->newton) return step_newton(hunt, result);
  *result = hunt->search ? interior_search_step(hunt->search) : SEARCH_GAVE_UP;
  if (*result == SEARCH_GOING || *result == SEARCH_FOUND || run->settings.no_newton) return LMIN_OK;
  end_search(hunt);
  TRY(create_newton(hunt));
  if (!hunt->is_needed && projector_facts(hunt->lens.projector)->factor_flops > DEAREST_FACTOR)
    return LMIN_OK;
  *result = SEARCH_GOING;
  return newton_start_cold(hunt->newton, 1, 1);
}
