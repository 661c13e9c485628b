/* Dense Cholesky: by LAPACK on every rank when the matrix is small, and on a ScaLAPACK grid when it is large.
 */
#include <limits.h>
#include <math.h>

#include "affine/gram/backend.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

enum {
  SMALLEST_GRID_ORDER = 1000,
  SMALLEST_TILE = 300,
  STRIP = 8 * GRAM_PANEL /* columns that the ranks sum in one reduction */
};

typedef struct {
  Backend base;
  Placement placement;
  bool is_member; /* of the grid, or there is none */
  int skipped;    /* leading rows whose block is the identity, in whole blocks of the grid */
  Grid grid;
  Tile tile;
  double *matrix;
  double *strip; /* also this rank's part of a right side */
} Dense;

static LminCode allocate(Dense *dense) {
  Team *team = dense->base.team;
  const int order = (int)dense->base.terms->order;
  if (dense->placement.on_grid && dense->is_member) grid_open(&dense->grid, team, dense->placement);
  if (dense->is_member) dense->tile = tile_of(dense->placement.on_grid ? &dense->grid : NULL, order);
  dense->matrix = POOL_NEW(&dense->base.pool, double, tile_size(&dense->tile));
  dense->strip = POOL_NEW(&dense->base.pool, double, (int64_t)order *(STRIP + 1));
  return team_agree(team);
}

/* `strip` has the rows from `first` on, of `width` columns from `first` on. */
static void keep_own_part(Dense *dense, const double *strip, int64_t first, int64_t width) {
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

static LminCode assemble(Backend *backend, double *diagonal) {
  Dense *dense = (Dense *)backend;
  const int64_t m = backend->terms->order;
  if (!dense->matrix) TRY(allocate(dense));
  for (int64_t first = 0; first < m; first += STRIP) {
    const int64_t height = m - first, width = height < STRIP ? height : STRIP;
    TRY(stop_point(backend->team, 0));
    /* Terms are added by their row in the whole matrix, so the strip starts `first` places in. */
    double *strip = dense->strip + first;
    vector_zero(height * width, strip);
    for (int64_t k = 0; k < width; k += GRAM_PANEL)
      gram_terms_add_panel(backend->terms, first + k, width - k < GRAM_PANEL ? (int)(width - k) : GRAM_PANEL,
                           dense->strip + k * height, height);
    reduce_sums(backend->team, strip, height * width);
    for (int64_t k = 0; k < width; k++) diagonal[first + k] = strip[k + k * height];
    if (dense->is_member) keep_own_part(dense, strip, first, width);
  }
  return LMIN_OK;
}

/* With G = [1 B'; B C], the factor is [1 0; B L], where L L' = C - B B'. */
static bool factor_trailing_block(Dense *dense) {
  const Tile *tile = &dense->tile;
  const int *skipped = &dense->skipped, rest = tile->order - *skipped, start = *skipped + 1,
            *d = tile->descriptor;
  double *g = dense->matrix;
  int info = 0;
  if (rest == 0) return true;
  if (tile->grid) {
    pdsyrk_("L", "N", &rest, skipped, &MINUS_ONE, g, &start, &FIRST, d, &PLUS_ONE, g, &start, &start, d);
    pdpotrf_("L", &rest, g, &start, &start, d, &info, 1);
  } else {
    double *trailing = g + *skipped + (int64_t)*skipped * tile->stride;
    dsyrk_("L", "N", &rest, skipped, &MINUS_ONE, g + *skipped, &tile->stride, &PLUS_ONE, trailing,
           &tile->stride, 1, 1);
    dpotrf_("L", &rest, trailing, &tile->stride, &info, 1);
  }
  return info == 0;
}

static bool factor(Backend *backend, const double *scale, double shift) {
  Dense *dense = (Dense *)backend;
  const Tile *tile = &dense->tile;
  double *row_scale = dense->strip;
  for (int64_t row = 0; row < tile->rows; row++) row_scale[row] = scale[cycle_global(tile->down, row)];
  for (int64_t column = 0; column < tile->columns; column++) {
    const double column_scale = scale[cycle_global(tile->across, column)];
    const int64_t first = tile_first_lower_row(tile, column);
    double *entries = dense->matrix + column * tile->stride;
    for (int64_t row = first; row < tile->rows; row++) entries[row] *= row_scale[row] * column_scale;
    if (tile_has_diagonal(tile, column))
      entries[first] = cycle_global(tile->across, column) < dense->skipped ? 1 : 1 + shift;
  }
  return !reduce_any(backend->team, dense->is_member && !factor_trailing_block(dense));
}

/* The right side is a matrix of one column, on the grid's first process column. */
static void solve_on_grid(Dense *dense, double *rhs) {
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
  vector_zero(dense->base.terms->order, rhs);
  for (int64_t row = 0; row < rows; row++) rhs[cycle_global(tile->down, row)] = part[row];
  reduce_sums(dense->base.team, rhs, dense->base.terms->order);
}

static void solve(Backend *backend, double *rhs) {
  Dense *dense = (Dense *)backend;
  const int *n = &dense->tile.order;
  if (dense->placement.on_grid) {
    solve_on_grid(dense, rhs);
    return;
  }
  const int *skipped = &dense->skipped, rest = *n - *skipped;
  const double *below = dense->matrix + *skipped, *trailing = below + (int64_t)*skipped * *n;
  dgemv_("N", &rest, skipped, &MINUS_ONE, below, n, rhs, &FIRST, &PLUS_ONE, rhs + *skipped, &FIRST, 1);
  dtrsv_("L", "N", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dtrsv_("L", "T", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dgemv_("T", &rest, skipped, &MINUS_ONE, below, n, rhs + *skipped, &FIRST, &PLUS_ONE, rhs, &FIRST, 1);
}

static void pivots(Backend *backend, double *out) {
  Dense *dense = (Dense *)backend;
  if (dense->is_member) dense_diagonal(&dense->tile, dense->matrix, out);
  for (int64_t k = 0; k < backend->terms->order && dense->is_member; k++) out[k] *= out[k];
}

static void close_grid(Backend *backend) {
  Dense *dense = (Dense *)backend;
  if (dense->tile.grid) grid_close(&dense->grid);
}

LminCode dense_backend_create(GramTerms *terms, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, pivots, close_grid};
  Team *team = terms->conic->team;
  Dense *dense = (Dense *)(*out = backend_allocate(terms, sizeof *dense, &ops, GRAM_DENSE));
  if (!dense) return team->code;
  const double m = (double)terms->order, tiles = floor(m / SMALLEST_TILE);
  const int64_t forced_from = terms->conic->gram.grid_order;
  dense->placement = (Placement){0, 1, 1, false};
  if (forced_from > 0 && terms->order >= forced_from)
    dense->placement = squarest_grid(0, team->size);
  else if (team->size > 1 && m >= SMALLEST_GRID_ORDER)
    dense->placement = squarest_grid(0, (int)fmin(team->size, tiles * tiles));
  const int ranks = dense->placement.rows * dense->placement.columns;
  dense->is_member = !dense->placement.on_grid || team->rank < ranks;
  const int block = dense->placement.on_grid ? tile_block_size(dense->placement, terms->order) : 1;
  dense->skipped = (int)terms->disjoint / block * block;

  const double disjoint = (double)terms->disjoint, rest = m - disjoint;
  GramFacts *facts = &dense->base.facts;
  facts->on_grid = dense->placement.on_grid;
  facts->factor_flops = terms->assembly_flops + rest * rest * (rest / 2.5 + disjoint) + 150 * m * m;
  facts->solve_flops = 12 * m * m;
  /* ScaLAPACK indexes a tile with 32 bits. */
  facts->bytes = facts->on_grid && m * m / ranks > 0.95 * INT_MAX ? INFINITY : 8 * m * (m / ranks + STRIP);
  return LMIN_OK;
}
