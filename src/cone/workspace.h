/* Scratch space that all cones of a rank share, sized once for the largest. */
#ifndef LMIN_CONE_WORKSPACE_H
#define LMIN_CONE_WORKSPACE_H

#include "cone/space.h"

enum {
  SCRATCH_MATRICES = 3,
  SCRATCH_VECTORS = 12,
  /* Vectors of a block's order that fit in `panel`. */
  PANEL_WIDTH = 160
};

/* One entry of a sparse symmetric matrix. */
typedef struct {
  int i, j;
  double value;
} MatrixEntry;

struct Workspace {
  double *matrix[SCRATCH_MATRICES]; /* tiles */
  double *vector[SCRATCH_VECTORS];  /* each of a block's order; consecutive in memory */
  double *panel;
  double *lapack;
  int *integers;
  int lapack_size, integer_size;

  /* For metric_weigh: two lists of entry_capacity entries, and MPI counts. */
  MatrixEntry *entries, *sorted_entries;
  int64_t entry_capacity;
  int *rank_counts, *rank_starts;
};

/* Not collective; a failure is recorded in the team. */
Workspace *workspace_create(const Layout *layout, Pool *pool);

#endif /* LMIN_CONE_WORKSPACE_H */
