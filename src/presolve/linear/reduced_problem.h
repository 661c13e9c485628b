/* What is left of a Model while rows and scalars are taken out of it. The matrix is never copied or changed:
 * rows and scalars are only marked as gone. The Model is a view (row_owners.h), and all ranks that have a row
 * hold the same for it. */
#ifndef LMIN_PRESOLVE_LINEAR_REDUCED_PROBLEM_H
#define LMIN_PRESOLVE_LINEAR_REDUCED_PROBLEM_H

#include "model/block_index.h"
#include "model/rows/row_sums.h"

typedef struct {
  Pool *pool;
  Team *team;
  const Model *model;
  BlockIndex block_index;

  bool *row_gone;
  Interval *limits;    /* less what the scalars that are gone contribute */
  double *limit_terms; /* the magnitudes that were subtracted from them: their rounding goes by this */

  bool *scalar_gone;
  Interval *bounds; /* of a scalar that is gone, both are its value */
  double *cost;     /* by column */
  double offset;    /* this rank's part */

  bool crossed; /* the Model has limits or bounds that admit no value; that row or scalar is gone */
  Sum *sums;    /* scratch, by row */
} ReducedProblem;

/* Collective. Only fixed scalars and free rows are gone. */
LminCode reduced_problem_create(Pool *pool, const Model *model, ReducedProblem *problem);

static inline bool reduced_problem_has_column(const ReducedProblem *problem, int64_t column) {
  return column >= problem->block_index.scalars || !problem->scalar_gone[column];
}

/* Reductions go by a scalar's reduced cost, which for a curved one depends on x. So they leave it alone, as
 * they do a block's coordinates, and the two sides can still be restored apart. */
static inline bool reduced_problem_may_fix(const ReducedProblem *problem, int64_t column) {
  return column < problem->block_index.scalars && !quadratic_curves(&problem->model->quadratic, column);
}

/* Collective. Takes out the scalars whose bounds have met, and the rows that have lost both limits. */
void reduced_problem_sweep(ReducedProblem *problem);
/* Collective. The rows and scalars that are left. */
int64_t reduced_problem_size(const ReducedProblem *problem);

/* Collective, and it agrees on a failure first. Numbers the rows that are left, in their order in the whole
 * problem; the others get -1. */
LminCode reduced_problem_number_rows(const ReducedProblem *problem, int64_t *numbers, int64_t *total);

/* value - shift, or zero if that is only what rounding has left of terms of this size. */
static inline double clean_difference(double value, double shift, double terms) {
  return fabs(value - shift) <= 1e-14 * terms ? 0 : value - shift;
}

/* A shift to a bound this far from zero would cost a scalar its digits. If it has no nearer one, the standard
 * form makes it free, and each finite bound becomes the row x / bound + slack = 1. */
#define FAR_BOUND 1e7
#define FAR_CURVED_BOUND 1e3 /* its square enters the objective */

static inline bool scalar_is_far_from_bounds(const ReducedProblem *problem, int64_t scalar) {
  const double far = quadratic_curves(&problem->model->quadratic, scalar) ? FAR_CURVED_BOUND : FAR_BOUND;
  return problem->bounds[scalar].lo <= -far && problem->bounds[scalar].up >= far;
}

/* Whether a range is measured downward from its upper end, which is the one nearer to zero. */
static inline bool hangs_from_top(Interval range) {
  return fabs(range.up) < fabs(range.lo);
}

static inline double limits_origin(Interval limits) {
  return hangs_from_top(limits) ? limits.up : limits.lo;
}

static inline double scalar_origin(const ReducedProblem *problem, int64_t scalar) {
  return scalar_is_far_from_bounds(problem, scalar) ? 0 : limits_origin(problem->bounds[scalar]);
}

/* Collective. Adds Q o to the costs, and sets the offset right, for the o that has the scalars that are gone
 * at their values. The others are at their origins with `from_origins`, and else at zero. */
LminCode reduced_problem_shift_quadratic(ReducedProblem *problem, bool from_origins);

#endif /* LMIN_PRESOLVE_LINEAR_REDUCED_PROBLEM_H */
