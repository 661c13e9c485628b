/* The connected parts of a ReducedProblem on a view: rows are linked by the columns that they share, and all
 * blocks count as one node. A rank knows only the parts that it touches. Functions are collective. */
#ifndef LMIN_PRESOLVE_STANDARD_PARTS_H
#define LMIN_PRESOLVE_STANDARD_PARTS_H

#include "presolve/linear/reduced_problem.h"

enum { NODE_OF_BLOCKS = 0, NO_NODE = -1 }; /* row i is the node i + 1, on a rank and in the whole problem */

typedef struct {
  Team *team;
  int64_t nodes;   /* of the whole problem */
  int64_t count;   /* of this rank's parts; the first is that of the blocks */
  int64_t *leader; /* by part: its least node in the whole problem */
  int32_t *of;     /* by node of this rank */
  Forest *forest;  /* from the parts to their leaders' places in even slices */
} Parts;

/* Not collective. The node of the blocks, or of a scalar's first row that is left; else NO_NODE. */
static inline int64_t node_of_column(const ReducedProblem *problem, int64_t column) {
  const Columns *columns = &problem->model->columns;
  if (column >= problem->block_index.scalars) return NODE_OF_BLOCKS;
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    if (!problem->row_gone[columns->row[k]]) return columns->row[k] + 1;
  return NO_NODE;
}

static inline void parts_leave(const Parts *parts) {
  forest_destroy(parts->forest);
}

/* Declares parts whose forest is destroyed when its block is left. */
#define SCRATCH_PARTS(name) __attribute__((cleanup(parts_leave))) Parts name = {0}

LminCode parts_find(const ReducedProblem *problem, Pool *pool, Parts *parts);
/* Replaces the ranks' numbers for each part, `width` of them, by their MPI_SUM or MPI_MAX. */
LminCode parts_fold(const Parts *parts, MPI_Op operation, int width, double *values);

#endif /* LMIN_PRESOLVE_STANDARD_PARTS_H */
