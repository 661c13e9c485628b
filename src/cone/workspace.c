#include "cone/workspace.h"

#include <limits.h>

static int64_t larger(int64_t a, int64_t b) {
  return a > b ? a : b;
}

/* Divide and conquer needs the most. ScaLAPACK's own workspace queries are too small for small matrices, and
 * it then returns wrong vectors with info = 0, so the size is worked out here, for the largest tile of the
 * grid. */
static int64_t lapack_need(const Tile *tile) {
  const int64_t n = tile->order;
  if (!tile->grid) return n * n + 200 * n + 8192;
  const int64_t block = tile->down.block;
  const int64_t rows = n / tile->down.processes + block, columns = n / tile->across.processes + block;
  return 2 * rows * columns + 4 * block * (block + rows + columns) + 100 * n + 64;
}

Workspace *workspace_create(const Layout *layout, Pool *pool) {
  int64_t entries = 0, order = 0, psd_order = 0, lapack = 0;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    order = larger(order, layout->shape.blocks[piece->block].order);
    if (layout->shape.blocks[piece->block].kind != BLOCK_PSD) continue;
    psd_order = larger(psd_order, piece->tile.order);
    entries = larger(entries, tile_size(&piece->tile));
    lapack = larger(lapack, lapack_need(&piece->tile));
  }
  if (lapack > INT_MAX) {
    team_fail(pool->team, LMIN_ERROR_MEMORY,
              "a PSD block of order %lld is too large for LAPACK's 32-bit sizes on so few ranks",
              (long long)psd_order);
    return NULL;
  }
  Workspace *work = POOL_NEW(pool, Workspace, 1);
  double *vectors = POOL_NEW(pool, double, SCRATCH_VECTORS *order);
  if (!work || !vectors) return NULL;
  for (int k = 0; k < SCRATCH_VECTORS; k++) work->vector[k] = vectors + k * order;
  for (int k = 0; k < SCRATCH_MATRICES; k++) work->matrix[k] = POOL_NEW(pool, double, entries);
  work->panel = POOL_NEW(pool, double, PANEL_WIDTH *psd_order);
  work->lapack_size = (int)lapack;
  work->lapack = POOL_NEW(pool, double, lapack);
  work->integer_size = (int)(8 * (psd_order + layout->team->size) + 64);
  work->integers = POOL_NEW(pool, int, work->integer_size);
  work->rank_counts = POOL_NEW(pool, int, layout->team->size);
  work->rank_starts = POOL_NEW(pool, int, layout->team->size);
  return work;
}
