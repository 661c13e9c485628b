#include "affine/gram/dense/factor.h"

#include <limits.h>
#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

enum {
  SMALLEST_GRID_ORDER = 700, /* below it, one rank factors as fast as any grid */
  SMALLEST_TILE = 160,       /* in a narrower tile, messages outweigh the arithmetic */
  LARGEST_AT_ONCE = 4096,    /* a larger matrix is factored by panels, with a stop point before each */
  PANEL = 256
};

/* The time on a grid, in flops of a matrix product, as fitted at orders 1,000 to 4,000 on 4 to 64 ranks. */
static const double GRID_OVERHEAD = 1.25;    /* of the arithmetic: thin products, and uneven shares */
static const double PANEL_ENTRY_FLOPS = 240; /* for each of the order^2 / sqrt(ranks) entries received */
static const double GRID_COLUMN_FLOPS = 1e5; /* the latency, and the diagonal blocks, for each column */

static Placement placement_by_size(int64_t order, int ranks) {
  const double tiles = floor((double)order / SMALLEST_TILE);
  if (ranks == 1 || order < SMALLEST_GRID_ORDER) return (Placement){0, 1, 1, false};
  return squarest_grid(0, (int)fmin(ranks, tiles * tiles));
}

DenseFactor dense_factor_plan(Team *team, int64_t order, int64_t disjoint, int64_t grid_order) {
  const Placement placement = grid_order > 0 && order >= grid_order ? squarest_grid(0, team->size)
                                                                    : placement_by_size(order, team->size);
  const int block = placement.on_grid ? tile_block_size(placement, order) : 1;
  return (DenseFactor){team,           order,
                       placement,      .is_member = team->rank < placement.rows * placement.columns,
                       .block = block, .skipped = (int)disjoint / block * block};
}

/* ScaLAPACK indexes a tile with 32 bits. */
double dense_factor_bytes(const DenseFactor *dense) {
  const double m = (double)dense->order, entries = m * m / (dense->placement.rows * dense->placement.columns);
  if (!dense->placement.on_grid) return sizeof(double) * entries;
  return entries > 0.95 * INT_MAX ? INFINITY : sizeof(double) * entries + dense_factor_stage_bytes(dense);
}

double dense_factor_speedup(int64_t order, int ranks) {
  const Placement placement = placement_by_size(order, ranks);
  const double m = (double)order, flops = m * m * m / 3, members = placement.rows * placement.columns;
  const double time =
      GRID_OVERHEAD * flops / members + PANEL_ENTRY_FLOPS * m * m / sqrt(members) + GRID_COLUMN_FLOPS * m;
  return placement.on_grid ? fmax(1, flops / time) : 1;
}

LminCode dense_factor_allocate(DenseFactor *dense, Pool *pool) {
  if (dense->scratch) return LMIN_OK;
  if (dense->placement.on_grid && dense->is_member) grid_open(&dense->grid, dense->team, dense->placement);
  if (dense->is_member)
    dense->tile = tile_of(dense->placement.on_grid ? &dense->grid : NULL, (int)dense->order);
  dense->matrix = POOL_NEW(pool, double, tile_size(&dense->tile));
  dense->scratch = POOL_NEW(pool, double, 3 * dense->order);
  TRY(team_agree(dense->team));
  return dense->placement.on_grid ? dense_factor_link_stages(dense, pool) : LMIN_OK;
}

void dense_factor_close(DenseFactor *dense) {
  forest_destroy(dense->to_stages);
  if (dense->tile.grid) grid_close(&dense->grid);
}

/* With G = [A B'; B C] for the columns first .. end - 1 and the later ones, A becomes L with L L' = A, B
 * becomes B L^-T, and C loses B B'. In the skipped columns A is the identity, and B starts below them all. */
static bool eliminate(DenseFactor *dense, int first, int end) {
  const Tile *tile = &dense->tile;
  const bool is_skipped = first < dense->skipped;
  const int next = is_skipped ? dense->skipped : end, width = end - first, rest = tile->order - next;
  const int *d = tile->descriptor, *stride = &tile->stride, i = next + 1, j = first + 1;
  double *g = dense->matrix;
  int info = 0;
  if (tile->grid) {
    const TilePlace corner = tile_place(dense->placement, dense->order, dense->block, first, first);
    if (!is_skipped && width > dense->block)
      pdpotrf_("L", &width, g, &j, &j, d, &info, 1);
    else if (!is_skipped && corner.rank == dense->team->rank)
      dpotrf_("L", &width, g + corner.offset, stride, &info, 1);
    if (rest == 0) return info == 0;
    if (!is_skipped) pdtrsm_("R", "L", "T", "N", &rest, &width, &PLUS_ONE, g, &j, &j, d, g, &i, &j, d);
    pdsyrk_("L", "N", &rest, &width, &MINUS_ONE, g, &i, &j, d, &PLUS_ONE, g, &i, &i, d);
    return info == 0;
  }
  double *a = g + first + (int64_t)first * *stride, *b = a + next - first;
  if (!is_skipped) dpotrf_("L", &width, a, stride, &info, 1);
  if (rest == 0) return info == 0;
  if (!is_skipped) dtrsm_("R", "L", "T", "N", &rest, &width, &PLUS_ONE, a, stride, b, stride, 1, 1, 1, 1);
  dsyrk_("L", "N", &rest, &width, &MINUS_ONE, b, stride, &PLUS_ONE, g + next + (int64_t)next * *stride,
         stride, 1, 1);
  return info == 0;
}

/* The last columns go block by block on a grid. That spares pdpotrf's unblocked kernel, and its broadcast of
 * each block's outcome. */
static bool eliminate_rest(DenseFactor *dense, int first) {
  const int order = (int)dense->order, width = dense->placement.on_grid ? dense->block : order;
  bool is_definite = true;
  for (; first < order; first += width)
    is_definite &= eliminate(dense, first, (int)span_end(span_window(first, width, order)));
  return is_definite;
}

bool dense_factor_eliminate(DenseFactor *dense) {
  Team *team = dense->team;
  const int order = (int)dense->order, skipped = dense->skipped;
  const int panel = PANEL / dense->block * dense->block;
  int first = 0;
  for (int end = 0; first < skipped || order - first > LARGEST_AT_ONCE; first = end) {
    end = first < skipped ? skipped : order;
    if (order - (first < skipped ? skipped : first) > LARGEST_AT_ONCE) {
      if (stop_point(team, 0) != LMIN_OK) return false;
      if (end > first + panel) end = first + panel;
    }
    if (reduce_any(team, dense->is_member && !eliminate(dense, first, end))) return false;
  }
  if (reduce_any(team, dense->is_member && !eliminate_rest(dense, first))) return false;
  if (dense->to_stages) forest_spread(dense->to_stages, dense->matrix, dense->triangles);
  return true;
}

void dense_factor_pivots(const DenseFactor *dense, double *pivots) {
  if (dense->is_member) dense_diagonal(&dense->tile, dense->matrix, pivots);
  for (int64_t k = 0; k < dense->order && dense->is_member; k++) pivots[k] *= pivots[k];
}
