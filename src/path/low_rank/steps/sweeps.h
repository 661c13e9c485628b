/* Block coordinate descent with over-relaxation, for a form whose rows only fix or bound the diagonal. With
 * each row of the factor divided by its radius, the problem is
 *
 *   min sum of w_ij u_i'u_j + sum of c_i |u_i|^2  s.t.  |u_i| = 1, or |u_i| <= 1.
 *
 * A sweep moves each row to its best place, and past it. Rows of one colour move together, so the result does
 * not depend on their order. The point is always feasible. Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_SWEEPS_H
#define LMIN_PATH_LOW_RANK_STEPS_SWEEPS_H

#include "path/low_rank/steps/tall.h"
#include "presolve/sparse/balls.h"

typedef struct {
  Pool pool;
  Partition *partition;
  const Balls *balls;
  Tall u;
  double *weight;  /* w / unit, beside the partition's neighbours */
  double *shrink;  /* by row: c / unit where that draws a row into its ball, else 0 */
  double unit;     /* a typical weight, so that floats neither overflow nor underflow */
  double constant; /* the rest of the objective */
  double *pull;    /* by row, from sweeps_measure: the slack's diagonal that suits the point, over the unit */
  void *scratch;
} Sweeps;

/* It drops the partition's `edge`. `u` has no columns yet. */
LminCode sweeps_create(Partition *partition, const Balls *balls, Sweeps **sweeps);
/* Not collective; accepts NULL. */
void sweeps_destroy(Sweeps *sweeps);

/* Turns a factor of X, in `u` in doubles, into U. Not collective. */
void sweeps_divide_by_radii(Sweeps *sweeps);

/* Each row goes past its best place by the share `over` < 1 of the way there. */
void sweeps_step(Sweeps *sweeps, double over);

typedef struct {
  double value;
  double weight;   /* what the bound loses when the slack's diagonal grows by the share 1 */
  double residual; /* |S U| / |U| for the slack S, in the norm of its diagonal */
} SweepGauge;

SweepGauge sweeps_measure(Sweeps *sweeps);
/* After that: the multipliers of the form whose slack has its diagonal grown by this share. */
void sweeps_multipliers(Sweeps *sweeps, double share, double *y);
/* Fills in the point of a factored Solution. */
LminCode sweeps_restore_point(const Sweeps *sweeps, Solution *solution);

#endif /* LMIN_PATH_LOW_RANK_STEPS_SWEEPS_H */
