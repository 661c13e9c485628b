/* Where a run's data would lie and how much memory it would take, on any number of ranks. */
#ifndef LMIN_SCHEME_PLAN_H
#define LMIN_SCHEME_PLAN_H

#include "scheme/run.h"

/* The unit in which Slurm and the user count memory. */
#define MEGABYTE 1048576.0

typedef struct {
  int ranks;
  bool saves; /* whether it writes or reads checkpoints */
} PlanRequest;

typedef struct {
  int ranks;
  int64_t most_scalars, most_pieces; /* on one rank; a piece is a block or its part of one */
  int64_t whole_blocks, grid_blocks;
  Placement largest_grid;
  int idle_ranks;

  double bytes, allowed_bytes; /* the peak of the largest rank, and settings.memory */
  int mixing_depth;
  double gram_bytes; /* what is left on one rank for a factor */

  bool fits;
  int ranks_that_fit; /* if it does not: a count that would do, or 0 if none would */
} Plan;

/* Collective, between run_create and run_start. All ranks get the same plan. */
LminCode plan_create(const Run *run, PlanRequest request, Plan *plan);
/* Fails with LMIN_ERROR_INPUT, and says what would do, unless the plan fits. */
LminCode plan_check(const Plan *plan, Team *team);
/* plan_check; then gives the run the plan's choices. */
LminCode plan_apply(const Plan *plan, Run *run);

#endif /* LMIN_SCHEME_PLAN_H */
