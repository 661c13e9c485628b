/* Tells whether a sparse symmetric matrix over the blocks' indices, spread over the ranks, is positive
 * semidefinite of low rank, and keeps the ranges of such matrices in reduced echelon form. No rank sees more
 * of a matrix than a few columns, and all ranks hold the same result. */
#ifndef LMIN_PRESOLVE_PSD_SEMIDEFINITE_H
#define LMIN_PRESOLVE_PSD_SEMIDEFINITE_H

#include "model/block_index.h"
#include "model/solution/factors.h"

typedef struct {
  Team *team;
  int64_t order, most_rank;
  int64_t rank;
  double *basis;                            /* `rank` vectors, each 1 at its own pivot and 0 at the others' */
  int64_t *pivots;                          /* by vector */
  double *factor, *diagonal, *left, *probe; /* scratch */
} Range;

/* An empty one. Not collective; a failure to allocate is recorded in the team. */
Range range_begin(int64_t order, Pool *pool);

/* Collective. `entries` is this rank's part of the lower triangle. If the matrix is semidefinite, and its
 * range fits within most_rank, adds that and returns true. */
bool range_add(Range *range, const IndexedEntry *entries, int64_t count);

#endif /* LMIN_PRESOLVE_PSD_SEMIDEFINITE_H */
