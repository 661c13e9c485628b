/* The reductions of rows and scalars, in rounds of local work and sums by row (row_sums.h). Functions are
 * collective. What looks infeasible or unbounded is left as it is. */
#ifndef LMIN_PRESOLVE_LINEAR_LP_PRESOLVE_H
#define LMIN_PRESOLVE_LINEAR_LP_PRESOLVE_H

#include "presolve/linear/postsolve_stack.h"

/* Thins out the reduced problem, and writes down the way back. */
LminCode lp_presolve_run(ReducedProblem *problem, PostsolveStack *stack);

/* Not collective. The size of a problem for a first-order step, in which a row or a scalar takes as long as
 * two nonzeros. */
static inline double linear_size(double rows_and_scalars, double nonzeros) {
  return 2 * rows_and_scalars + nonzeros;
}

static inline double model_linear_size(const Model *model) {
  return linear_size((double)(model->rows + model->layout->shape.scalars), (double)model->nonzeros);
}

/* About what share of that size the first round would remove, from one pass over A. The Model may be sliced,
 * and is no view. */
LminCode lp_presolve_forecast(const Model *model, double *share);

/* The rest is for the reductions themselves. */

/* Two numbers that differ by this much of their terms are equal. That is far above rounding, so decisions do
 * not depend on the order of a sum, and far below what a feasible point may miss a limit by. */
#define SAME_NUMBER 1e-12

/* One end of the range of a row's value within the bounds. */
typedef struct {
  Sum finite;
  double infinite; /* how many terms are */
} Extreme;

/* Reduced as doubles. */
typedef struct {
  double entries;
  Extreme least, most;
} Census;

static inline void extreme_add(Extreme *extreme, double term) {
  if (isfinite(term))
    sum_add(&extreme->finite, term);
  else
    extreme->infinite++;
}

#define ALL_NUMBERS ((Interval){-INFINITY, INFINITY})

/* An entry of a block counts twice, so that it is no singleton. */
static inline void census_add(Census *census, Interval bounds, double value, bool is_scalar) {
  const Interval term = interval_times(bounds, value);
  census->entries += is_scalar ? 1 : 2;
  extreme_add(&census->least, term.lo);
  extreme_add(&census->most, term.up);
}

typedef struct {
  Team *team;
  ReducedProblem *problem;
  PostsolveStack *stack;
  const Columns *columns;
  int64_t rows, scalars;
  Census *census;         /* by row, from the last lp_presolve_count */
  double *marks, *values; /* scratch, by row */
} LpPresolve;

void lp_presolve_count(LpPresolve *presolve);
/* Adds a pass for the marked rows, with their terms; NULL if no row is marked. */
LminCode lp_presolve_note_marked(LpPresolve *presolve, Side side, Undo *undo, int64_t scalar_notes,
                                 Pass **pass);

/* Not collective. Narrows `kept` to its part within `other`, or to one point if no more than `tolerance` is
 * left. False, with no change, if the two are further apart than that. */
bool narrow_interval(Interval *kept, Interval other, double tolerance, NarrowedEnds *from_other);

/* Not collective. Drops the limits that cannot be missed; `terms` is as ReducedProblem.limit_terms. Returns 1
 * if the row can hold only at its least value, -1 if only at its largest, and otherwise 0. */
double examine_row(const Census *census, Interval *limits, double terms);

/* Empty, redundant, forcing and singleton rows. */
LminCode lp_presolve_rows(LpPresolve *presolve);
/* Empty and dominated scalars, and those that only take up the slack of their rows. */
LminCode lp_presolve_scalars(LpPresolve *presolve);
/* Rows that are multiples of each other. */
LminCode lp_presolve_parallel_rows(LpPresolve *presolve);
/* Free variables that were split into two opposite columns. */
LminCode lp_presolve_opposite_scalars(LpPresolve *presolve);

#endif /* LMIN_PRESOLVE_LINEAR_LP_PRESOLVE_H */
