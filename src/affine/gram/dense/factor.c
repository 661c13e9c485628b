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
  PANEL = 256,
  NARROW_TILE = 700, /* in a narrower one, the chain of diagonal blocks sets the pace, and not the products */
  THIN_BLOCK = 32    /* which shortens that chain */
};

/* The time on a grid, in flops of a matrix product, as fitted at orders 1,000 and 2,000 on 2 to 16 ranks. */
static const double PANEL_ENTRY_FLOPS = 150; /* for each of the order^2 / sqrt(ranks) entries received */
static const double GRID_COLUMN_FLOPS = 5e4; /* the latency, and the diagonal blocks, for each column */
static const double STAGE_COLUMN_FLOPS =
    1.2e4; /* the same in a solve, at orders 3,000 and 4,000 on 64 ranks */

static int common_divisor(int a, int b) {
  for (int rest = 0; b > 0; a = b, b = rest) rest = a % b;
  return a;
}

/* Nearly square. A column of the grid gathers its part of each panel, and with coprime sides all its ranks
 * give alike; on a square grid, one would give all. */
static Placement coprime_grid(int ranks) {
  if (ranks < 9) return squarest_grid(0, ranks);
  int columns = (int)sqrt(ranks);
  while (columns > 2 && common_divisor(ranks / columns, columns) > 1) columns--;
  return (Placement){0, ranks / columns, columns, true};
}

static Placement placement_by_size(int64_t order, int ranks) {
  const double tiles = floor((double)order / SMALLEST_TILE);
  if (ranks == 1 || order < SMALLEST_GRID_ORDER) return (Placement){0, 1, 1, false};
  return coprime_grid((int)fmin(ranks, tiles * tiles));
}

DenseFactor dense_factor_plan(Team *team, int64_t order, int64_t disjoint, int64_t grid_order) {
  const Placement placement =
      grid_order > 0 && order >= grid_order ? coprime_grid(team->size) : placement_by_size(order, team->size);
  int block = placement.on_grid ? tile_block_size(placement, order) : 1;
  if (block > THIN_BLOCK && order < (int64_t)NARROW_TILE * placement.columns) block = THIN_BLOCK;
  return (DenseFactor){team,           order,
                       placement,      .is_member = team->rank < placement.rows * placement.columns,
                       .block = block, .skipped = (int)disjoint / block * block};
}

/* A tile is indexed with 32 bits. */
double dense_factor_bytes(const DenseFactor *dense) {
  const double m = (double)dense->order, entries = m * m / (dense->placement.rows * dense->placement.columns);
  if (!dense->placement.on_grid) return sizeof(double) * entries;
  const double panels = 2 * dense->block * (m / dense->placement.rows + m / dense->placement.columns);
  return entries > 0.95 * INT_MAX ? INFINITY
                                  : sizeof(double) * (entries + panels) + dense_factor_stage_bytes(dense);
}

double dense_factor_speedup(int64_t order, int ranks) {
  const Placement placement = placement_by_size(order, ranks);
  const double m = (double)order, flops = m * m * m / 3, members = placement.rows * placement.columns;
  const double time = flops / members + PANEL_ENTRY_FLOPS * m * m / sqrt(members) + GRID_COLUMN_FLOPS * m;
  return placement.on_grid ? fmax(1, flops / time) : 1;
}

double dense_factor_stage_flops(int64_t order, int ranks) {
  return placement_by_size(order, ranks).on_grid ? STAGE_COLUMN_FLOPS * (double)order : 0;
}

static void open_front(DenseFactor *dense, Pool *pool) {
  const Tile *tile = &dense->tile;
  front_grid_open(&dense->lines, dense->team, dense->placement);
  const FrontShare share = {tile->order, 0, tile->down, tile->across, tile->rows, 0, tile->columns, 0};
  double *signs = POOL_NEW(pool, double, dense->order);
  for (int64_t k = 0; signs && k < dense->order; k++) signs[k] = 1;
  dense->front = (GridFront){share,
                             &dense->lines,
                             dense->matrix,
                             signs,
                             POOL_NEW(pool, double, front_share_scratch(&share)),
                             POOL_NEW(pool, int, 3 * (int64_t)dense->placement.rows),
                             dense->skipped};
}

LminCode dense_factor_allocate(DenseFactor *dense, Pool *pool) {
  if (dense->scratch) return LMIN_OK;
  if (dense->placement.on_grid && dense->is_member) grid_open(&dense->grid, dense->team, dense->placement);
  if (dense->is_member)
    dense->tile =
        tile_by_blocks(dense->placement.on_grid ? &dense->grid : NULL, (int)dense->order, dense->block);
  dense->matrix = POOL_NEW(pool, double, tile_size(&dense->tile));
  dense->scratch = POOL_NEW(pool, double, 3 * dense->order);
  if (dense->tile.grid) open_front(dense, pool);
  TRY(team_agree(dense->team));
  return dense->placement.on_grid ? dense_factor_link_stages(dense, pool) : LMIN_OK;
}

void dense_factor_close(DenseFactor *dense) {
  forest_destroy(dense->to_stages);
  if (!dense->tile.grid) return;
  front_grid_close(&dense->lines);
  grid_close(&dense->grid);
}

/* A front replaces a pivot that is not positive, and goes on. It tells what it has found. */
static bool eliminate_on_grid(DenseFactor *dense, int first, int end) {
  const FrontShare *share = &dense->front.share;
  double *found = dense->scratch;
  vector_zero(dense->order, found);
  grid_front_eliminate(&dense->front, (Span){first, end - first}, found, NULL);
  bool is_definite = true;
  for (int k = front_share_pivots(share, first), last = front_share_pivots(share, end); k < last; k++)
    is_definite &= first < dense->skipped || found[k] > 0;
  return is_definite;
}

/* With G = [A B'; B C] for the columns first .. end - 1 and the later ones, A becomes L with L L' = A, B
 * becomes B L^-T, and C loses B B'. In the skipped columns A is the identity, and B starts below them all. */
static bool eliminate_whole(DenseFactor *dense, int first, int end) {
  const bool is_skipped = first < dense->skipped;
  const int next = is_skipped ? dense->skipped : end, width = end - first, rest = dense->tile.order - next;
  const int *stride = &dense->tile.stride;
  double *g = dense->matrix;
  int info = 0;
  double *a = g + first + (int64_t)first * *stride, *b = a + next - first;
  if (!is_skipped) dpotrf_("L", &width, a, stride, &info, 1);
  if (rest == 0) return info == 0;
  if (!is_skipped) dtrsm_("R", "L", "T", "N", &rest, &width, &PLUS_ONE, a, stride, b, stride, 1, 1, 1, 1);
  dsyrk_("L", "N", &rest, &width, &MINUS_ONE, b, stride, &PLUS_ONE, g + next + (int64_t)next * *stride,
         stride, 1, 1);
  return info == 0;
}

bool dense_factor_eliminate(DenseFactor *dense) {
  Team *team = dense->team;
  const int order = (int)dense->order, skipped = dense->skipped;
  const int panel = PANEL / dense->block * dense->block;
  for (int first = 0, end = 0; first < order; first = end) {
    end = first < skipped ? skipped : order;
    if (order - (first < skipped ? skipped : first) > LARGEST_AT_ONCE) {
      if (stop_point(team, 0) != LMIN_OK) return false;
      if (end > first + panel) end = first + panel;
    }
    if (reduce_any(team, dense->is_member &&
                             !(dense->tile.grid ? eliminate_on_grid : eliminate_whole)(dense, first, end)))
      return false;
  }
  if (dense->to_stages) forest_spread(dense->to_stages, dense->matrix, dense->triangles);
  return true;
}

void dense_factor_pivots(const DenseFactor *dense, double *pivots) {
  if (dense->is_member) dense_diagonal(&dense->tile, dense->matrix, pivots);
  for (int64_t k = 0; k < dense->order && dense->is_member; k++) pivots[k] *= pivots[k];
}
