/* Where a run's data would lie and how much memory it would take, on any number of ranks. */
#ifndef LMIN_PATH_CONIC_PLAN_H
#define LMIN_PATH_CONIC_PLAN_H

#include "dist/machine.h"
#include "path/run.h"

/* Bytes on one rank, apart from the factors of Gram matrices. */
typedef struct {
  double loading;                /* at the height of reading and presolve */
  double common;                 /* throughout the solve, with on top of it either: */
  double first_order, per_depth; /* the method's vectors, and each past step that mixing keeps */
  double newton;                 /* or those of a Newton step */
  double metric;                 /* once the metric is not the plain one */
} Need;

typedef struct {
  int ranks;
  int64_t most_scalars, most_pieces; /* on one rank; a piece is a block, or a rank's part of one */
  int64_t whole_blocks, grid_blocks;
  Placement largest_grid;
  int idle_ranks;

  Need need;                   /* of the largest rank */
  double bytes, allowed_bytes; /* its peak apart from factors, and settings.memory */
  int mixing_depth;
  double factor_bytes; /* what each of the two factors may take on one rank */

  bool fits;
  int ranks_that_fit; /* if it does not: a count that would do, or 0 if none would */
} Plan;

/* Collective, after presolve. All ranks get the same plan. Factors never keep a plan from
 * fitting, since conjugate gradients need none. */
LminCode plan_create(const Run *run, PlanRequest request, Plan *plan);
/* Not collective. Fails with LMIN_ERROR_INPUT, and says what would do, unless the plan fits. */
LminCode plan_check(const Plan *plan, Team *team);
/* plan_check; then gives the run the plan's choices. */
LminCode plan_apply(const Plan *plan, Run *run);

/* The peak of the largest rank, factors included. */
typedef struct {
  GramKind gram;       /* the back end under the plain metric */
  double likely_bytes; /* in the algorithm that the solve is expected to reach */
  double most_bytes;   /* in any algorithm */
} Forecast;

/* Collective, in place of the start: the run can then only be destroyed. It analyses the Gram matrices and
 * factors none. That writes to a few vectors, so the caller must know that these ranks can hold them. */
LminCode plan_forecast(const Plan *plan, Run *run, Forecast *forecast);

/* Lines for the log; not collective. */
void plan_describe(const Plan *plan, Run *run);
void forecast_describe(const Forecast *forecast, Run *run);

#endif /* LMIN_PATH_CONIC_PLAN_H */
