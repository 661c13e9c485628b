#include "affine/gram/dense_factor.h"

#include <limits.h>
#include <math.h>

#include "dist/reduce.h"
#include "dist/slices.h"
#include "dist/stop.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

enum {
  SMALLEST_GRID_ORDER = 1000,
  SMALLEST_TILE = 300,
  LARGEST_AT_ONCE = 4096, /* a larger matrix is factored by panels, with a stop point before each */
  PANEL = 256
};

static const double GRID_EFFICIENCY = 0.6; /* of one rank's speed: what each further rank of a grid adds */

static Placement placement_by_size(int64_t order, int ranks) {
  const double tiles = floor((double)order / SMALLEST_TILE);
  if (ranks == 1 || order < SMALLEST_GRID_ORDER) return (Placement){0, 1, 1, false};
  return squarest_grid(0, (int)fmin(ranks, tiles * tiles));
}

DenseFactor dense_factor_plan(Team *team, int64_t order, int64_t disjoint, int64_t grid_order) {
  const Placement placement = grid_order > 0 && order >= grid_order ? squarest_grid(0, team->size)
                                                                    : placement_by_size(order, team->size);
  const int block = placement.on_grid ? tile_block_size(placement, order) : 1;
  return (DenseFactor){team, order, placement, .is_member = team->rank < placement.rows * placement.columns,
                       .skipped = (int)disjoint / block * block};
}

/* ScaLAPACK indexes a tile with 32 bits. */
double dense_factor_bytes(const DenseFactor *dense) {
  const double m = (double)dense->order, ranks = dense->placement.rows * dense->placement.columns;
  return dense->placement.on_grid && m * m / ranks > 0.95 * INT_MAX ? INFINITY
                                                                    : 8 * m * (m / ranks + DENSE_STRIP);
}

double dense_factor_speedup(int64_t order, int ranks) {
  const Placement placement = placement_by_size(order, ranks);
  return 1 + GRID_EFFICIENCY * (placement.rows * placement.columns - 1);
}

LminCode dense_factor_allocate(DenseFactor *dense, Pool *pool) {
  if (dense->matrix) return LMIN_OK;
  if (dense->placement.on_grid && dense->is_member) grid_open(&dense->grid, dense->team, dense->placement);
  if (dense->is_member)
    dense->tile = tile_of(dense->placement.on_grid ? &dense->grid : NULL, (int)dense->order);
  dense->matrix = POOL_NEW(pool, double, tile_size(&dense->tile));
  dense->strip = POOL_NEW(pool, double, (DENSE_STRIP + 1) * dense->order);
  return team_agree(dense->team);
}

void dense_factor_close(DenseFactor *dense) {
  if (dense->tile.grid) grid_close(&dense->grid);
}

void dense_factor_add(DenseFactor *dense, int64_t row, int64_t column, double value) {
  const Tile *tile = &dense->tile;
  if (dense->is_member && cycle_owner(tile->down, row) == tile->down.process &&
      cycle_owner(tile->across, column) == tile->across.process)
    dense->matrix[cycle_count(tile->down, row) + cycle_count(tile->across, column) * tile->stride] += value;
}

/* Terms are added by their row in the whole matrix, so the strip starts `first` places in. */
double *dense_factor_open_strip(DenseFactor *dense, int64_t first) {
  vector_zero((dense->order - first) * span_window(first, DENSE_STRIP, dense->order).count,
              dense->strip + first);
  return dense->strip;
}

/* `strip` has the rows from `first` on, of `width` columns from `first` on. */
static void keep_own_part(DenseFactor *dense, const double *strip, int64_t first, int64_t width) {
  const Tile *tile = &dense->tile;
  const int64_t height = tile->order - first;
  for (int64_t column = cycle_count(tile->across, first); column < cycle_count(tile->across, first + width);
       column++) {
    const double *whole = strip + (cycle_global(tile->across, column) - first) * height;
    double *own = dense->matrix + column * tile->stride;
    for (int64_t row = tile_first_lower_row(tile, column), run = 0; row < tile->rows; row += run) {
      run = tile->down.processes == 1 ? tile->rows : tile->down.block - row % tile->down.block;
      if (run > tile->rows - row) run = tile->rows - row;
      vector_copy(run, whole + cycle_global(tile->down, row) - first, own + row);
    }
  }
}

void dense_factor_sum_strip(DenseFactor *dense, int64_t first) {
  const int64_t width = span_window(first, DENSE_STRIP, dense->order).count;
  reduce_sums(dense->team, dense->strip + first, (dense->order - first) * width);
  if (dense->is_member) keep_own_part(dense, dense->strip + first, first, width);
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
    if (!is_skipped) pdpotrf_("L", &width, g, &j, &j, d, &info, 1);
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

bool dense_factor_eliminate(DenseFactor *dense) {
  Team *team = dense->team;
  const int order = (int)dense->order, skipped = dense->skipped;
  for (int first = 0, end = 0; first < order; first = end) {
    end = first < skipped ? skipped : order;
    if (order - (first < skipped ? skipped : first) > LARGEST_AT_ONCE) {
      if (stop_point(team, 0) != LMIN_OK) return false;
      if (end > first + PANEL) end = first + PANEL;
    }
    if (reduce_any(team, dense->is_member && !eliminate(dense, first, end))) return false;
  }
  return true;
}

/* The right side is a matrix of one column, on the grid's first process column. */
static void solve_on_grid(DenseFactor *dense, double *rhs) {
  const Tile *tile = &dense->tile;
  const int *n = &tile->order, *d = tile->descriptor;
  const int vector[9] = {d[0], d[1], d[2], 1, d[4], d[5], 0, 0, d[8]};
  const int64_t rows = dense->is_member && tile->across.process == 0 ? tile->rows : 0;
  double *part = dense->strip;
  for (int64_t row = 0; row < rows; row++) part[row] = rhs[cycle_global(tile->down, row)];
  if (dense->is_member) {
    pdtrsv_("L", "N", "N", n, dense->matrix, &FIRST, &FIRST, d, part, &FIRST, &FIRST, vector, &FIRST);
    pdtrsv_("L", "T", "N", n, dense->matrix, &FIRST, &FIRST, d, part, &FIRST, &FIRST, vector, &FIRST);
  }
  vector_zero(dense->order, rhs);
  for (int64_t row = 0; row < rows; row++) rhs[cycle_global(tile->down, row)] = part[row];
  reduce_sums(dense->team, rhs, dense->order);
}

static void solve_whole(const DenseFactor *dense, double *rhs) {
  const int *n = &dense->tile.order;
  const int *skipped = &dense->skipped, rest = *n - *skipped;
  const double *below = dense->matrix + *skipped, *trailing = below + (int64_t)*skipped * *n;
  dgemv_("N", &rest, skipped, &MINUS_ONE, below, n, rhs, &FIRST, &PLUS_ONE, rhs + *skipped, &FIRST, 1);
  dtrsv_("L", "N", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dtrsv_("L", "T", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dgemv_("T", &rest, skipped, &MINUS_ONE, below, n, rhs + *skipped, &FIRST, &PLUS_ONE, rhs, &FIRST, 1);
}

void dense_factor_solve(DenseFactor *dense, double *rhs) {
  if (dense->placement.on_grid) {
    solve_on_grid(dense, rhs);
    return;
  }
  if (dense->is_member) solve_whole(dense, rhs);
  broadcast_bytes(dense->team, rhs, dense->order * (int64_t)sizeof *rhs);
}

void dense_factor_pivots(const DenseFactor *dense, double *pivots) {
  if (dense->is_member) dense_diagonal(&dense->tile, dense->matrix, pivots);
  for (int64_t k = 0; k < dense->order && dense->is_member; k++) pivots[k] *= pivots[k];
}
