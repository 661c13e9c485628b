/* The Mixing method (Wang, Chang and Kolter), with over-relaxation: block coordinate descent for a form with
 * only diagonal constraints. With each row of the factor divided by its radius, the problem is
 *
 *   min sum of w_ij u_i'u_j + sum of c_i |u_i|^2  s.t.  |u_i| = 1, or |u_i| <= 1.
 *
 * A sweep moves each row to its best place, and past it. Rows of one colour move together, so the result does
 * not depend on their order. The point is always feasible. Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_MIXING_H
#define LMIN_PATH_LOW_RANK_STEPS_MIXING_H

#include "path/low_rank/steps/couplings.h"
#include "presolve/sparse/diagonal.h"

typedef struct {
  Pool pool;
  Partition *partition;
  const DiagonalConstraints *constraints;
  DistFactor u;
  double *radius; /* by row and ghost */
  double *shrink; /* by row: c / unit where that draws a row into its ball, else 0 */
  double unit;    /* a typical weight, so that floats neither overflow nor underflow */

  Couplings couplings;
  double *pull; /* by row, from mixing_measure: the slack's diagonal that suits the point, over the unit */
  double *colour_rows; /* by colour, on all ranks */
  void *scratch;
} Mixing;

/* It turns the partition's values into w / unit. `u` has no columns yet. */
LminCode mixing_create(Partition *partition, const DiagonalConstraints *constraints, Mixing **mixing);
/* Not collective; accepts NULL. */
void mixing_destroy(Mixing *mixing);

/* Turns a factor of X, in `u` in doubles, into U. Not collective. */
void mixing_divide_by_radii(Mixing *mixing);

/* One sweep. Each row goes past its best place by the fraction `over` < 1 of the way there. */
void mixing_step(Mixing *mixing, double over);

typedef struct {
  double value;
  double weight;   /* the dual objective loses theta times this when the slack's diagonal grows by theta */
  double residual; /* |S U| / |U| for the slack S, in the norm of its diagonal */
} MixingGauge;

MixingGauge mixing_measure(Mixing *mixing);
/* After that: the multipliers of the form whose slack has its diagonal grown by the fraction theta. */
LminCode mixing_multipliers(Mixing *mixing, double theta, double *y);
/* Fills in the point of a factored Solution. */
LminCode mixing_restore_point(const Mixing *mixing, Solution *solution);

#endif /* LMIN_PATH_LOW_RANK_STEPS_MIXING_H */
