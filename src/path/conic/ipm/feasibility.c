#include "path/conic/ipm/feasibility.h"

#include <math.h>

#include "dist/reduce.h"
#include "model/interval.h"

static const double AMPLE = 100;   /* times the residual: a coordinate that can take up any part of it */
static const double SLIGHT = 1e-4; /* likewise: a slack that can take up none, like a free scalar's */
static const double LEFT_FRACTION = 1e-6; /* of the primal residual: what refinement aims to leave */
static const double LEAST_GAIN = 0.9;     /* of the excess: a pass that leaves more is the last */
enum { PRIMAL_PASSES = 8, DUAL_PASSES = 2 };

/* On the central path, a scalar's factor is x / sqrt(mu), or sqrt(mu) / s. */
static Interval window_of_factors(const NewtonGauge *gauge, Side side) {
  const double root = sqrt(gauge->mu);
  if (side == SIDE_PRIMAL) return (Interval){0, AMPLE * gauge->primal_residual / root};
  return (Interval){root / (AMPLE * gauge->dual_residual), root / (SLIGHT * gauge->dual_residual)};
}

/* Coordinates that the rows force to zero overshoot it a little, on either side. Each further pass reflects
 * those that have, which halves their excess or better. */
static void restore_point(Newton *newton, double *x) {
  const Conic *conic = newton->conic;
  Space *space = conic->space;
  double *residual = newton->removed, *step = newton->total, excess = INFINITY;
  vector_copy(space->size, newton->x, x);
  for (int pass = 0; pass < PRIMAL_PASSES && excess > 0; pass++) {
    for (int64_t k = space->frees; k < space->size; k++) x[k] = fabs(x[k]);
    conic_apply(conic, x, residual);
    vector_combine(conic->row_size, 1, newton->b, -1, residual, residual);
    vector_zero(space->size, newton->dx);
    projector_project_finely(newton->scaled->projector, residual,
                             LEFT_FRACTION * newton->gauge.primal_residual, newton->dx, NULL, step);
    vector_add(space->size, 1, step, x);
    const double before = excess;
    excess = -space_lambda_min(space, x);
    if (!(excess < LEAST_GAIN * before)) break;
  }
}

static void restore_multipliers(Newton *newton, double *y) {
  const Conic *conic = newton->conic;
  metric_map(newton->scaled->metric, conic->space, MAP_SLACK_IN, newton->dual_residual, newton->ds);
  vector_copy(conic->row_size, newton->y, y);
  for (int pass = 0; pass < DUAL_PASSES; pass++) {
    projector_project(newton->scaled->projector, NULL, newton->ds, newton->dy);
    vector_add(conic->row_size, -1, newton->dy, y);
  }
}

LminCode newton_restore_feasibility(Newton *newton, Side side, double *out, bool *found) {
  const Conic *conic = newton->conic;
  const Space *space = conic->space;
  Metric *metric = newton->scaled->metric;
  const Interval window = window_of_factors(&newton->gauge, side);
  *found = broadcast_flag(space->team, window.up > 0 && isfinite(window.up)) &&
           metric_nesterov_todd(metric, newton->x, newton->s, newton->v);
  if (!*found) return LMIN_OK;
  for (int64_t k = 0; k < space->size; k++)
    metric->factors[k] = k < space->frees ? window.up : interval_clip(window, metric->factors[k]);
  metric->unit_weight = 0;
  TRY(projector_factor(newton->scaled->projector, found));
  if (!*found) return LMIN_OK;
  (side == SIDE_PRIMAL ? restore_point : restore_multipliers)(newton, out);
  return LMIN_OK;
}
