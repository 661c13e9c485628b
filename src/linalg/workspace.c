#include "linalg/workspace.h"

#include <limits.h>
#include <math.h>

enum { SQUARE_PANEL = 32 }; /* the columns of pdsyntrd's panels, as ScaLAPACK's pjlaenv sets them */

static int64_t larger(int64_t a, int64_t b) {
  return a > b ? a : b;
}

/* Divide and conquer needs the most. ScaLAPACK's workspace queries are too small for small matrices, and it
 * then returns wrong vectors with info = 0. So the size is worked out here, for the grid's largest tile. */
static int64_t lapack_need(const Tile *tile) {
  const int64_t n = tile->order;
  if (!tile->grid) return n * n + 200 * n + 8192;
  const int64_t block = tile->down.block;
  const int64_t rows = n / tile->down.processes + block, columns = n / tile->across.processes + block;
  const int64_t conquering = 2 * rows * columns + 4 * block * (block + rows + columns) + 100 * n + 64;
  if (!tile_has_square_reduction(tile)) return conquering;
  /* With less than this, pdsyntrd falls back on pdsytrd. */
  const int64_t side = larger(n / (int64_t)sqrt(tile->grid->team.size) + 1, 2 * SQUARE_PANEL);
  return larger(conquering, 2 * (SQUARE_PANEL + 1) * (4 * side + 2) + (side + 4) * side);
}

void workspace_need_vectors(WorkspaceNeed *need, int64_t length) {
  need->vector_length = larger(need->vector_length, length);
}

void workspace_need_tile(WorkspaceNeed *need, const Tile *tile) {
  workspace_need_vectors(need, tile->order);
  need->order = larger(need->order, tile->order);
  need->tile_entries = larger(need->tile_entries, tile_size(tile));
  need->lapack = larger(need->lapack, lapack_need(tile));
}

Workspace *workspace_create(WorkspaceNeed need, Pool *pool) {
  if (need.lapack > INT_MAX) {
    team_fail(pool->team, LMIN_ERROR_MEMORY,
              "a PSD block of order %lld is too large for LAPACK's 32-bit sizes on so few ranks",
              (long long)need.order);
    return NULL;
  }
  Workspace *work = POOL_NEW(pool, Workspace, 1);
  double *vectors = POOL_NEW(pool, double, need.vector_length *SCRATCH_VECTORS);
  if (!work || !vectors) return NULL;
  for (int k = 0; k < SCRATCH_VECTORS; k++) work->vector[k] = vectors + k * need.vector_length;
  for (int k = 0; k < SCRATCH_MATRICES; k++) work->matrix[k] = POOL_NEW(pool, double, need.tile_entries);
  work->panel = POOL_NEW(pool, double, need.order *PANEL_WIDTH);
  work->lapack_size = (int)need.lapack;
  work->lapack = POOL_NEW(pool, double, need.lapack);
  work->integer_size = (int)(8 * (need.order + pool->team->size) + 64);
  work->integers = POOL_NEW(pool, int, work->integer_size);
  work->rank_counts = POOL_NEW(pool, int, pool->team->size);
  work->rank_starts = POOL_NEW(pool, int, pool->team->size);
  return work;
}
