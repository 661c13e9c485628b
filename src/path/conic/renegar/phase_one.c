#include "path/conic/renegar/phase_one.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "path/conic/ipm/mehrotra.h"
#include "path/conic/renegar/frame.h"

enum { SHORT_SEARCH = 300 };                 /* ADMM steps before Newton steps take over */
enum { LONG_SEARCH = 20000 };                /* ADMM steps where none may */
enum { MOST_NEWTON_STEPS = 60 };             /* those of a hard solve */
static const double COSTLIEST_FACTOR = 1e11; /* flops, for Newton steps that would only give bounds */
static const double LEAST_DEPTH = 1e-10;     /* of the mean eigenvalue: a smaller lambda_min counts as zero */
static const double LEAST_MEAN = 1e-2;       /* the scaled data is near 1, so less shows a vanishing point */
static const double FRAME_ROUNDING = 1e-11;  /* of a vector that should vanish: what a projection leaves */
static const double AIMED_RESIDUAL = 1e-15; /* relative, so that a projection surely reaches EXACT_RESIDUAL */
static const double KEPT_DEPTH = 0.5;       /* of the iterate's lambda_min: what its projection must keep */
static const double CONVERGED = 1e-20;      /* the error of steps that have converged to the boundary */
static const double LEAST_SPREAD = 1e-6; /* of lambda_min: a slack within it is a multiple of the direction */

/* The affine set is p + L with p orthogonal to L. It holds t e if p is t times what e has outside L. */
static double feasible_multiple(Frame *frame, double *offset, double *outside) {
  const Space *space = frame->space;
  const double size = frame_offset(frame, frame->side, offset), root = sqrt((double)space->degree);
  space_set_identity(space, 1, outside);
  frame_project(frame, outside);
  space_add_identity(space, -1, outside);
  const double length = space_norm(space, outside);
  const double multiple =
      length > FRAME_ROUNDING * root ? -space_dot(space, offset, outside) / (length * length) : 1;
  vector_add(space->size, multiple, outside, offset);
  const bool is_feasible = space_norm(space, offset) <= FRAME_ROUNDING * multiple * root &&
                           multiple * root > FRAME_ROUNDING * size;
  return broadcast_value(space->team, is_feasible && !frame->is_inexact ? multiple : 0);
}

LminCode phase_one_identity(Interior *interior, Side side) {
  Conic *conic = interior->run->conic;
  if (side == SIDE_PRIMAL && interior_try_identity(interior)) return LMIN_OK;
  if (side == SIDE_PRIMAL && conic->space->total_frees == 0 && conic->space->degree > 0) return LMIN_OK;
  double *z = interior->point[side].centre;
  double *point = side == SIDE_PRIMAL ? interior->scratch : interior->row_scratch;
  Frame *frame = NULL;
  space_set_identity(conic->space, 1, z);
  bool factored = false;
  LminCode code = frame_create(conic, &interior->run->scaled, side, &frame);
  if (code == LMIN_OK) code = frame_centre(frame, z, &factored);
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

/* Along the direction, the slack is c + t G. It reaches the boundary at t0 = -lambda_min,G(c), where its mean
 * eigenvalue beside G is m = tr c / tr G + t0. The point is that of t = t0 + m. */
void phase_one_along_direction(Interior *interior) {
  const Conic *conic = interior->run->conic;
  Space *space = conic->space;
  const double *gain = interior->point[SIDE_DUAL].centre;
  const double least = space_lambda_min_from(space, gain, conic->c);
  const double beyond = space_trace(space, conic->c) / space_trace(space, gain) - least;
  const double length =
      broadcast_value(space->team, (beyond > LEAST_SPREAD * fabs(least) ? beyond : 1 + fabs(least)) - least);
  vector_combine(conic->row_size, length, interior->y, 0, interior->y, interior->row_scratch);
  interior_set(interior, SIDE_DUAL, interior->row_scratch);
}

LminCode phase_one_create(Interior *interior, Side side, bool is_needed, PhaseOne **out) {
  Run *run = interior->run;
  PhaseOne *phase_one = *out = POOL_OBJECT(run->team, PhaseOne);
  if (team_agree(run->team) != LMIN_OK || !phase_one) return run->team->code;
  *phase_one = (PhaseOne){phase_one->pool, interior, side, .is_needed = is_needed};
  if (side == SIDE_DUAL && run->conic->space->total_frees > 0) return LMIN_OK;
  const bool is_only_hope = is_needed && run->settings.no_newton;
  return interior_search_create(interior, side, is_only_hope ? LONG_SEARCH : SHORT_SEARCH,
                                &phase_one->search);
}

static void end_search(PhaseOne *phase_one) {
  interior_search_destroy(phase_one->search);
  phase_one->search = NULL;
}

void phase_one_destroy(PhaseOne *phase_one) {
  if (!phase_one) return;
  end_search(phase_one);
  newton_destroy(phase_one->newton);
  scaled_projector_destroy(&phase_one->scaled);
  pool_release(&phase_one->pool);
}

/* With the other side's data zero, every feasible point is optimal, and the steps head for a central one. */
static LminCode create_newton(PhaseOne *phase_one) {
  Conic *conic = phase_one->interior->run->conic;
  const bool is_primal = phase_one->side == SIDE_PRIMAL;
  phase_one->zero = POOL_NEW(&phase_one->pool, double, is_primal ? conic->space->size : conic->row_size);
  TRY(team_agree(conic->team));
  TRY(scaled_projector_create(conic, &phase_one->scaled));
  return newton_create(conic, &phase_one->scaled, is_primal ? conic->b : phase_one->zero,
                       is_primal ? phase_one->zero : conic->c, &phase_one->newton);
}

LminCode phase_one_visit(PhaseOne *phase_one, StateVisitor *visitor) {
  bool is_searching = phase_one->search != NULL, has_newton = phase_one->newton != NULL;
  visitor->scope = "hunt";
  state_flag(visitor, "is_searching", &is_searching);
  state_flag(visitor, "has_newton", &has_newton);
  state_count(visitor, "newton_steps", &phase_one->newton_steps);
  TRY(phase_one->interior->run->team->code);
  if (!is_searching) end_search(phase_one);
  if (has_newton && !phase_one->newton) TRY(create_newton(phase_one));
  if (phase_one->newton) newton_visit(phase_one->newton, visitor);
  if (phase_one->search) interior_search_visit(phase_one->search, visitor);
  return LMIN_OK;
}

/* Puts the iterate on its affine set, and takes it if that costs less than half of its depth. */
static bool takes_newton_point(PhaseOne *phase_one) {
  Interior *interior = phase_one->interior;
  const Conic *conic = interior->run->conic;
  const Newton *newton = phase_one->newton;
  Space *space = conic->space;
  const bool is_primal = phase_one->side == SIDE_PRIMAL;
  double *exact = interior->scratch, residual = 0;
  if (is_primal) {
    vector_copy(space->size, newton->x, exact);
    residual = projector_project_finely(conic->plain, conic->b, AIMED_RESIDUAL * newton->gauge.x_norm, exact,
                                        NULL, NULL);
  } else {
    vector_combine(space->size, 1, newton->s, 1, newton->dual_residual, exact);
    residual = reduce_max(space->team, vector_largest(space->frees, exact));
  }
  const double size = is_primal ? newton->gauge.x_norm : newton->gauge.s_norm + newton->gauge.c_norm;
  const double mean = fmax(space_trace(space, exact) / (double)space->degree, LEAST_MEAN);
  const double kept = space_lambda_min_from(space, is_primal ? newton->x : newton->s, exact);
  const double least = space_lambda_min(space, exact);
  if (!broadcast_flag(space->team,
                      kept >= KEPT_DEPTH && residual <= EXACT_RESIDUAL * size && least > LEAST_DEPTH * mean))
    return false;
  interior_set(interior, phase_one->side, is_primal ? exact : newton->y);
  return true;
}

static LminCode step_newton(PhaseOne *phase_one, SearchResult *result) {
  Run *run = phase_one->interior->run;
  bool moved = false;
  stop_allow(run->team);
  TRY(mehrotra_step(phase_one->newton, &moved));
  stop_forbid(run->team);
  run_count_step(run, STEP_INTERIOR);
  run->ledger->newton_steps++;
  const bool is_over = !moved || ++phase_one->newton_steps >= MOST_NEWTON_STEPS ||
                       !(phase_one->newton->gauge.error > CONVERGED);
  *result = takes_newton_point(phase_one)        ? SEARCH_FOUND
            : broadcast_flag(run->team, is_over) ? SEARCH_NONE
                                                 : SEARCH_GOING;
  return LMIN_OK;
}

LminCode phase_one_step(PhaseOne *phase_one, SearchResult *result) {
  const Run *run = phase_one->interior->run;
  if (phase_one->newton) return step_newton(phase_one, result);
  *result = phase_one->search ? interior_search_step(phase_one->search) : SEARCH_GAVE_UP;
  if (*result == SEARCH_GOING || *result == SEARCH_FOUND || run->settings.no_newton) return LMIN_OK;
  end_search(phase_one);
  TRY(create_newton(phase_one));
  if (!phase_one->is_needed && projector_facts(phase_one->scaled.projector)->factor_flops > COSTLIEST_FACTOR)
    return LMIN_OK;
  *result = SEARCH_GOING;
  return newton_start_cold(phase_one->newton, 1, 1);
}
