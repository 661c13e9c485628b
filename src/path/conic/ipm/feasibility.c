#include "path/conic/ipm/feasibility.h"

#include <math.h>

#include "dist/reduce.h"
#include "model/interval.h"
#include "path/conic/ipm/alternation.h"

static const double AMPLE = 100;   /* times the residual: a coordinate that can take up any part of it */
static const double SLIGHT = 1e-4; /* likewise: a slack that can take up none, like a free scalar's */
static const double LEFT_FRACTION = 1e-6; /* of the primal residual: what refinement aims to leave */
static const double LEAST_GAIN = 0.9;     /* of the excess: a pass that leaves more is the last */
enum { PRIMAL_PASSES = 8 };
enum { DUAL_PASSES = 2 }; /* they take a mesh's dual residual from 1e-10 to rounding */

/* On the central path, a scalar's factor is x / sqrt(mu), or sqrt(mu) / s. */
static Interval window_of_factors(const NewtonGauge *gauge, Side side) {
  const double root = sqrt(gauge->mu);
  if (side == SIDE_PRIMAL) return (Interval){0, AMPLE * gauge->primal_residual / root};
  return (Interval){root / (AMPLE * gauge->dual_residual), root / (SLIGHT * gauge->dual_residual)};
}

static void remove_residual(Newton *newton, const double *residual, double *x) {
  const int64_t size = newton->conic->space->size;
  vector_zero(size, newton->dx);
  projector_project_finely(newton->scaled->projector, residual, LEFT_FRACTION * newton->gauge.primal_residual,
                           newton->dx, NULL, newton->total);
  vector_add(size, 1, newton->total, x);
}

void newton_project_point(Newton *newton, double *x) {
  vector_copy(newton->conic->space->size, newton->x, x);
  remove_residual(newton, newton->primal_residual, x);
}

/* In an LP, coordinates that the rows force to zero overshoot it a little, on either side. Each further pass
 * reflects those that have, which halves their excess or better. */
static void project_and_reflect(Newton *newton, double *x) {
  const Conic *conic = newton->conic;
  Space *space = conic->space;
  newton_project_point(newton, x);
  double excess = -space_lambda_min(space, x), allowed = INFINITY;
  for (int pass = 1; pass < PRIMAL_PASSES && excess > 0 && excess < allowed; pass++) {
    for (int64_t k = space->frees; k < space->size; k++) x[k] = fabs(x[k]);
    conic_apply(conic, x, newton->removed);
    vector_combine(conic->row_size, 1, newton->b, -1, newton->removed, newton->removed);
    remove_residual(newton, newton->removed, x);
    allowed = LEAST_GAIN * excess;
    excess = -space_lambda_min(space, x);
  }
}

/* A projection moves most of the residual to where the slack can take it up. The next one does the same with
 * what is left on the first `open` coordinates. */
static void project_multipliers(Newton *newton, int64_t open, double *y) {
  const Conic *conic = newton->conic;
  metric_map(newton->scaled->metric, conic->space, MAP_SLACK_IN, newton->dual_residual, newton->ds);
  vector_copy(conic->row_size, newton->y, y);
  for (int pass = 0; pass < DUAL_PASSES; pass++) {
    projector_project(newton->scaled->projector, NULL, newton->ds, newton->dy);
    vector_add(conic->row_size, -1, newton->dy, y);
    vector_zero(conic->space->size - open, newton->ds + open);
  }
}

LminCode newton_restore_feasibility(Newton *newton, Side side, double *out, bool *found) {
  const Space *space = newton->conic->space;
  Metric *metric = newton->scaled->metric;
  const Interval window = window_of_factors(&newton->gauge, side);
  *found = broadcast_flag(space->team, window.up > 0 && isfinite(window.up)) &&
           metric_nesterov_todd(metric, newton->x, newton->s, newton->v);
  if (!*found) return LMIN_OK;
  for (int64_t k = 0; k < space->size; k++)
    metric->factors[k] = side == SIDE_DUAL && quadratic_is_separable_at(&newton->conic->quadratic, k)
                             ? window.lo
                         : k < space->frees ? window.up
                                            : interval_clip(window, metric->factors[k]);
  metric->unit_weight = 0;
  metric->has_couplings = false;
  TRY(projector_factor(newton->scaled->projector, found));
  if (!*found) return LMIN_OK;
  if (side == SIDE_PRIMAL)
    project_and_reflect(newton, out);
  else
    project_multipliers(newton, space->size, out);
  return LMIN_OK;
}

/* Whether a side has no feasible point of about the answer's value. */
static bool lacks_feasible_point(const Run *run, Side side, double tol) {
  const Candidates *candidates = run->candidates;
  return !candidates_is_bracketed(candidates, tol) &&
         !(relative_gap(candidates->feasible_value[side], candidates->nearest_measures.side[side].value) <=
           tol / 2);
}

LminCode seek_feasibility(Task *task, Newton *newton, double tol, bool is_first_optimal) {
  const Run *run = task->run;
  const Space *space = run->conic->space;
  const bool has_blocks = conic_has_blocks(run->conic), has_both_sides = task->goal == GOAL_OPTIMUM;
  /* Only the proximal term leaves a dual residual, and beside blocks only on free scalars does it matter. */
  const bool moves_y = has_blocks && has_both_sides && space->total_frees > 0;
  newton_project_point(newton, task->x);
  if (moves_y) project_multipliers(newton, space->frees, task->y);
  task_offer_as_is(task, task->x, moves_y ? task->y : newton->y);
  /* The first optimal iterate has the most room for it. */
  if (has_blocks && is_first_optimal && !candidates_is_bracketed(run->candidates, tol))
    TRY(alternate_to_feasibility(task, newton->y, newton->dx));
  for (Side side = 0; side < SIDE_COUNT && !has_blocks && has_both_sides; side++) {
    bool found = false;
    if (lacks_feasible_point(run, side, tol))
      TRY(newton_restore_feasibility(newton, side, side == SIDE_PRIMAL ? task->x : task->y, &found));
    if (found)
      task_offer_as_is(task, side == SIDE_PRIMAL ? task->x : newton->x,
                       side == SIDE_DUAL ? task->y : newton->y);
  }
  return LMIN_OK;
}
