/* Write A = sum over pivots k of (e_k a_k' + a_k e_k'). Then W A W = sum of (w_k g_k' + g_k w_k'), where w_k
 * is a column of W and g_k = W a_k. Each entry goes to whichever of its two indices has more entries, so that
 * a single entry, a row and column, or a low-rank pattern needs few pivots, and the cost follows A's
 * sparsity. */
#include "cone/psd_weigh.h"

#include <string.h>

#include "cone/psd_sparse.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

enum { PIVOTS_AT_ONCE = 32 };

/* All of A's entries on every rank of the grid, as matrix entries with the diagonal halved. Returns their
 * count. */
static int64_t collect_entries(const Cone *cone, SparsePiece a, const Spot *spots) {
  Workspace *work = cone->work;
  Grid *grid = cone->piece->tile.grid;
  MatrixEntry *own = grid ? work->sorted_entries : work->entries;
  for (int64_t k = 0; k < a.count; k++) {
    const Spot spot = spots[a.where[k]];
    own[k] = (MatrixEntry){spot.i, spot.j, a.values[k] * (spot.i == spot.j ? 0.5 : 1 / SQRT_TWO)};
  }
  return grid ? psd_gather_entries(cone, own, a.count, work->entries) : a.count;
}

/* Turns each entry so that j is its pivot, and returns the entries in order of pivot. */
static const MatrixEntry *sort_by_pivot(Workspace *work, int order, int64_t count) {
  MatrixEntry *entries = work->entries;
  if (count <= 1) return entries;
  int *degree = work->integers, *next = degree + order;
  memset(degree, 0, (2 * (size_t)order + 1) * sizeof *degree);
  for (int64_t k = 0; k < count; k++) degree[entries[k].i]++, degree[entries[k].j]++;
  for (MatrixEntry *entry = entries; entry < entries + count; entry++) {
    if (degree[entry->i] > degree[entry->j]) *entry = (MatrixEntry){entry->j, entry->i, entry->value};
    next[entry->j + 1]++;
  }
  for (int k = 0; k < order; k++) next[k + 1] += next[k];
  for (int64_t k = 0; k < count; k++) work->sorted_entries[next[entries[k].j]++] = entries[k];
  return work->sorted_entries;
}

/* whole += factor * column j of W, as far as this rank holds it. */
static void add_column(const Tile *tile, const double *w, int j, double factor, double *whole) {
  if (!tile->grid) {
    vector_add(tile->order, factor, w + (int64_t)j * tile->stride, whole);
    return;
  }
  if (cycle_owner(tile->across, j) != tile->across.process) return;
  const double *column = w + cycle_count(tile->across, j) * tile->stride;
  for (int64_t row = 0; row < tile->rows; row += tile->down.block) {
    const int64_t left = tile->rows - row;
    vector_add(left < tile->down.block ? left : tile->down.block, factor, column + row,
               whole + cycle_global(tile->down, row));
  }
}

/* Fills the panel with w_k, g_k, w_k, g_k, ... for the next pivots, and returns how many. */
static int fill_panel(const Tile *tile, const double *w, const MatrixEntry **next, const MatrixEntry *end,
                      double *panel) {
  const int64_t n = tile->order;
  int pivots = 0;
  for (; pivots < PIVOTS_AT_ONCE && *next < end; pivots++) {
    const int pivot = (*next)->j;
    double *w_k = panel + 2 * n * pivots, *g_k = w_k + n;
    vector_zero(2 * n, w_k);
    add_column(tile, w, pivot, 1, w_k);
    for (; *next < end && (*next)->j == pivot; ++*next) add_column(tile, w, (*next)->i, (*next)->value, g_k);
  }
  tile_sum(tile, panel, 2 * n * pivots);
  return pivots;
}

static double packing_factor(Spot spot) {
  return spot.i == spot.j ? 1 : SQRT_TWO;
}

static void add_at_spots(const double *w_k, const double *g_k, const Spot *spots, int64_t first,
                         int64_t count, double *out, int stride) {
  for (int64_t k = first; k < count; k++) {
    const Spot spot = spots[k];
    out[k * stride] += packing_factor(spot) * (w_k[spot.i] * g_k[spot.j] + g_k[spot.i] * w_k[spot.j]);
  }
}

void psd_weigh(const Cone *cone, const double *storage, SparsePiece a, const Spot *spots, int64_t first,
               int64_t count, double *out, int stride) {
  const Tile *tile = &cone->piece->tile;
  const double *w = storage + tile_size(tile);
  const int n = tile->order, pair_stride = 2 * n;
  const int64_t entry_count = collect_entries(cone, a, spots);
  const MatrixEntry *next = sort_by_pivot(cone->work, n, entry_count), *end = next + entry_count;
  double *panel = cone->work->panel, *product = cone->work->matrix[0];

  /* The BLAS make the whole product in the time that a good part of its entries take one by one. */
  const bool whole = !tile->grid && n >= 24 && entry_count > 1 && next->j != end[-1].j &&
                     8 * (count - first) > (int64_t)n * n;
  for (int64_t k = first; k < count && !whole; k++) out[k * stride] = 0;
  for (bool is_first = true; next < end; is_first = false) {
    const int pivots = fill_panel(tile, w, &next, end, panel);
    if (whole)
      dsyr2k_("L", "N", &n, &pivots, &PLUS_ONE, panel, &pair_stride, panel + n, &pair_stride,
              is_first ? &NOUGHT : &PLUS_ONE, product, &n, 1, 1);
    for (int64_t k = 0; k < pivots && !whole; k++)
      add_at_spots(panel + k * pair_stride, panel + k * pair_stride + n, spots, first, count, out, stride);
  }
  for (int64_t k = first; k < count && whole; k++)
    out[k * stride] = packing_factor(spots[k]) * product[spots[k].i + (int64_t)spots[k].j * n];
}
