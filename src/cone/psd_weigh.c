/* Write A = sum over pivots k of (e_k a_k' + a_k e_k'). Then W A W = sum of (w_k g_k' + g_k w_k'), where w_k
 * is a column of W and g_k = W a_k. Each entry goes to whichever of its two indices has more entries, so a
 * single entry, a row and column, or a low-rank pattern needs few pivots, and the cost follows sparsity. */

#include <string.h>

#include "cone/psd.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"
#include "linalg/simd.h"

enum { PIVOTS_AT_ONCE = 32, GROUP = sizeof(Doubles) / sizeof(double) };
enum { FEWEST_PIVOTS_BY_ROWS = 3, FEWEST_PIVOTS_WHOLE = 8 };
enum { MOST_PIVOTS_IN_LANES = 12 }; /* whose lanes fit in LAPACK's workspace of 200 numbers an index */
_Static_assert(2 * GROUP == WEIGHED_LANES, "two vectors hold the lanes");
_Static_assert(GROUP == 4 && 4 * PIVOTS_AT_ONCE + CACHE_LINE / sizeof(double) <= PANEL_WIDTH,
               "the panel holds its turned copy too");

/* Gives the grid's ranks all of A's matrix entries, with the diagonal halved. Returns their count. */
static int64_t collect_entries(const Tile *tile, Workspace *work, SparsePiece a, const Spot *spots) {
  Grid *grid = tile->grid;
  MatrixEntry *own = grid ? work->sorted_entries : work->entries;
  for (int64_t k = 0; k < a.count; k++) {
    const Spot spot = spots[a.where[k]];
    own[k] = (MatrixEntry){spot.i, spot.j, a.values[k] * (spot.i == spot.j ? 0.5 : 1 / SQRT_TWO)};
  }
  return grid ? psd_gather_entries(grid, work, own, a.count, work->entries) : a.count;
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

/* One lane of a Weighing. */
typedef struct {
  const Spot *spots;
  int64_t first, count;
  double *out;
} Wanted;

static void put(Wanted wanted, int64_t k, bool adds, double entry) {
  double *out = wanted.out + k * WEIGHED_LANES;
  *out = (adds ? *out : 0) + packing_factor(wanted.spots[k]) * entry;
}

static void put_by_pivots(const double *panel, int64_t n, int pivots, Wanted wanted, bool adds) {
  for (int64_t k = wanted.first; k < wanted.count; k++) {
    const Spot spot = wanted.spots[k];
    double entry = 0;
    for (const double *w = panel, *g = w + n; w < panel + 2 * n * pivots; w += 2 * n, g += 2 * n)
      entry += w[spot.i] * g[spot.j] + g[spot.i] * w[spot.j];
    put(wanted, k, adds, entry);
  }
}

/* The panel is transposed, so a row has its w and g side by side, and an entry is a dot product. */
VECTORISED static void put_by_rows(double *panel, int64_t n, int pivots, Wanted wanted, bool adds) {
  const int64_t groups = (pivots + GROUP - 1) / GROUP;
  Doubles *rows = cache_aligned(panel + 2 * n * PIVOTS_AT_ONCE);
  vector_zero(2 * n * (groups * GROUP - pivots), panel + 2 * n * pivots);
  for (int64_t i = 0; i < n; i++)
    for (int64_t part = 0; part < 2 * groups; part++) {
      const double *from = panel + i + n * (part / 2 * 2 * GROUP + part % 2);
      rows[i * 2 * groups + part] = (Doubles){from[0], from[2 * n], from[4 * n], from[6 * n]};
    }
  for (int64_t k = wanted.first; k < wanted.count; k++) {
    const Doubles *at_i = rows + 2 * groups * wanted.spots[k].i,
                  *at_j = rows + 2 * groups * wanted.spots[k].j;
    Doubles sum = {0};
    for (int64_t part = 0; part < 2 * groups; part += 2)
      sum += at_i[part] * at_j[part + 1] + at_i[part + 1] * at_j[part];
    put(wanted, k, adds, (sum[0] + sum[2]) + (sum[1] + sum[3]));
  }
}

static int count_pivots(const MatrixEntry *entries, const MatrixEntry *end) {
  int pivots = entries < end;
  for (const MatrixEntry *entry = entries + 1; entry < end; entry++) pivots += entry->j != entry[-1].j;
  return pivots;
}

static void weigh_lane(const Tile *tile, Workspace *work, const double *w, const Weighing *weighing,
                       int lane) {
  const Spot *spots = weighing->spots;
  const int n = tile->order, pair_stride = 2 * n;
  const int64_t first = weighing->first, count = weighing->count;
  const int64_t entry_count = collect_entries(tile, work, weighing->a[lane], spots);
  const MatrixEntry *next = sort_by_pivot(work, n, entry_count), *end = next + entry_count;
  double *panel = work->panel, *product = work->matrix[0];

  const Wanted wanted = {spots, first, count, weighing->out + lane};
  const int all_pivots = count_pivots(next, end);
  const bool by_rows = all_pivots >= FEWEST_PIVOTS_BY_ROWS && count - first > n;
  /* The BLAS make the whole product in the time that half of its entries take one by one. */
  const bool whole =
      by_rows && !tile->grid && all_pivots >= FEWEST_PIVOTS_WHOLE && 4 * (count - first) > (int64_t)n * n;
  for (int64_t k = first; k < count && all_pivots == 0; k++) put(wanted, k, false, 0);
  for (bool is_first = true; next < end; is_first = false) {
    const int pivots = fill_panel(tile, w, &next, end, panel);
    if (whole)
      dsyr2k_("L", "N", &n, &pivots, &PLUS_ONE, panel, &pair_stride, panel + n, &pair_stride,
              is_first ? &NOUGHT : &PLUS_ONE, product, &n, 1, 1);
    else if (by_rows)
      put_by_rows(panel, n, pivots, wanted, !is_first);
    else
      put_by_pivots(panel, n, pivots, wanted, !is_first);
  }
  for (int64_t k = first; k < count && whole; k++)
    put(wanted, k, false, product[spots[k].i + (int64_t)spots[k].j * n]);
}

/* The panels of all lanes, interleaved: for each pivot and each index, the lanes' w and then their g. */
typedef struct {
  Doubles w[2], g[2];
} Lanes;

/* Returns the most pivots that a lane has, or -1 if that is too many. */
static int fill_lanes(const Tile *tile, Workspace *work, const double *w, const Weighing *weighing,
                      Lanes *lanes) {
  const int64_t n = tile->order;
  double *panel = work->panel;
  int most = 0;
  for (int lane = 0; lane < weighing->lanes; lane++) {
    const int64_t count = collect_entries(tile, work, weighing->a[lane], weighing->spots);
    const MatrixEntry *next = sort_by_pivot(work, tile->order, count), *end = next + count;
    if (count_pivots(next, end) > MOST_PIVOTS_IN_LANES) return -1;
    const int pivots = fill_panel(tile, w, &next, end, panel);
    if (pivots > most)
      memset(lanes + most * n, 0, (size_t)((pivots - most) * n) * sizeof *lanes), most = pivots;
    for (int64_t k = 0; k < pivots; k++)
      for (int64_t i = 0; i < n; i++) {
        ((double *)lanes[k * n + i].w)[lane] = panel[2 * k * n + i];
        ((double *)lanes[k * n + i].g)[lane] = panel[(2 * k + 1) * n + i];
      }
  }
  return most;
}

VECTORISED static void put_by_lanes(const Lanes *lanes, int64_t n, int pivots, const Weighing *weighing) {
  const Spot *spot = weighing->spots + weighing->first, *end = weighing->spots + weighing->count;
  for (Doubles *out = (Doubles *)(weighing->out + weighing->first * WEIGHED_LANES); spot < end;
       spot++, out += 2) {
    const Lanes *at_i = lanes + spot->i, *at_j = lanes + spot->j;
    const double factor = packing_factor(*spot);
    Doubles low = {0}, high = {0};
    for (int k = 0; k < pivots; k++, at_i += n, at_j += n) {
      low += at_i->w[0] * at_j->g[0] + at_i->g[0] * at_j->w[0];
      high += at_i->w[1] * at_j->g[1] + at_i->g[1] * at_j->w[1];
    }
    out[0] = factor * low, out[1] = factor * high;
  }
}

void psd_weigh_by(const Tile *tile, Workspace *work, const double *w, const Weighing *weighing) {
  Lanes *lanes = cache_aligned(work->lapack);
  const bool repays = !tile->grid && weighing->lanes > 1 && weighing->count - weighing->first > tile->order;
  const int pivots = repays ? fill_lanes(tile, work, w, weighing, lanes) : -1;
  if (pivots >= 0) put_by_lanes(lanes, tile->order, pivots, weighing);
  for (int lane = 0; lane < weighing->lanes && pivots < 0; lane++) weigh_lane(tile, work, w, weighing, lane);
}

void psd_weigh(const Cone *cone, const double *storage, const Weighing *weighing) {
  psd_weigh_by(&cone->piece->tile, cone->work, storage + tile_size(&cone->piece->tile), weighing);
}

const double *psd_weight(const Metric *metric, int64_t piece) {
  const Cone *cone = space_piece_cone(metric->space, piece);
  return metric->blocks + cone->metric_offset + tile_size(&cone->piece->tile);
}

Workspace *psd_weighing_workspace(int64_t order, int64_t entries, Pool *pool) {
  const int64_t lanes = MOST_PIVOTS_IN_LANES * order * (int64_t)(sizeof(Lanes) / sizeof(double));
  const Workspace work = {.matrix = {POOL_NEW(pool, double, order *order)},
                          .panel = POOL_NEW(pool, double, order *PANEL_WIDTH),
                          .lapack = POOL_NEW(pool, double, lanes + CACHE_LINE),
                          .integers = POOL_NEW(pool, int, 2 * order + 1),
                          .entries = POOL_NEW(pool, MatrixEntry, entries),
                          .sorted_entries = POOL_NEW(pool, MatrixEntry, entries)};
  return POOL_COPY(pool, &work, 1);
}
