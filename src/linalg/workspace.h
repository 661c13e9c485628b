/* Scratch space that all dense kernels of a rank share, sized once for the largest. */
#ifndef LMIN_LINALG_WORKSPACE_H
#define LMIN_LINALG_WORKSPACE_H

#include "dist/grid.h"
#include "dist/pool.h"

typedef enum {
  PRECISION_DOUBLE,
  PRECISION_SINGLE /* allows large matrices an error of about 1e-6 |z|: for steering only */
} Precision;

enum {
  SCRATCH_MATRICES = 3,
  SCRATCH_VECTORS = 12,
  PANEL_WIDTH = 160 /* vectors of a block's order that fit in `panel` */
};

/* One entry of a sparse symmetric matrix. */
typedef struct {
  int i, j;
  double value;
} MatrixEntry;

typedef struct {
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
} Workspace;

/* pdsyntrd reduces a copy of the matrix on a square grid, with fewer messages than pdsytrd. With fewer than
 * four ranks, that grid would have one. */
static inline bool tile_has_square_reduction(const Tile *tile) {
  return tile->grid && tile->grid->team.size >= 4;
}

/* The largest that a workspace must serve. Start it as zeros. */
typedef struct {
  int64_t vector_length, order, tile_entries, lapack;
} WorkspaceNeed;

void workspace_need_vectors(WorkspaceNeed *need, int64_t length);
void workspace_need_tile(WorkspaceNeed *need, const Tile *tile);

/* Not collective; a failure is recorded in the team. */
Workspace *workspace_create(WorkspaceNeed need, Pool *pool);

#endif /* LMIN_LINALG_WORKSPACE_H */
