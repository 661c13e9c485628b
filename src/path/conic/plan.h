/* Where a run's data would lie and how much memory it would take, on any number of ranks. */
#ifndef LMIN_PATH_CONIC_PLAN_H
#define LMIN_PATH_CONIC_PLAN_H

#include "path/run.h"

/* Bytes on one rank, apart from the factors of Schur complements. */
typedef struct {
  double loading; /* at the height of reading and presolve */
  double common;  /* throughout the solve */
  double unbuilt; /* the part of that which presolve and the analysis do not allocate */
  /* On top of it comes either: */
  double first_order, per_depth; /* the method's vectors, and each past step that mixing keeps */
  double newton;                 /* or those of a Newton step */
  double metric;                 /* once the metric is not the plain one */
} Need;

/* Of a Model's data, over all ranks. */
typedef struct {
  double boxes, scalar_nonzeros;
  double block_columns, block_nonzeros;
} DataCounts;

typedef struct {
  int ranks;
  int64_t most_scalars, most_pieces; /* on one rank; a piece is a block, or a rank's part of one */
  int64_t whole_blocks, grid_blocks;
  Placement largest_grid;
  int idle_ranks;
  DataCounts standard; /* for later plans, since the standard Model does not outlive the Conic's making */

  Need need;          /* of the largest rank */
  double built_bytes; /* that presolve has allocated on this one */
  double terms_bytes; /* likewise the plain projector, apart from its factor, on the largest */
} Plan;

/* Collective, after presolve. All ranks get the same plan. `first` is the run's own, or NULL to make that. */
LminCode plan_create(const Run *run, PlanRequest request, const Plan *first, Plan *plan);
/* A line for the log; not collective. */
void plan_describe(const Plan *plan, Run *run);

#endif /* LMIN_PATH_CONIC_PLAN_H */
