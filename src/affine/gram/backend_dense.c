/* Dense Cholesky: by LAPACK on rank 0 when the matrix is small, and on a ScaLAPACK grid when it is large.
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
  STRIP = 8 * GRAM_PANEL, /* columns that the ranks sum in one reduction */
  /* A larger matrix is factored a panel at a time, with a stop point before each. */
  LARGEST_AT_ONCE = 4096,
  PANEL = 256
};

typedef struct {
  Backend base;
  Placement placement;
  bool is_member; /* of the placement */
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

/* With G = [A B'; B C] for the columns first .. end - 1 and those after them, A becomes L with L L' = A, B
 * becomes B L^-T, and C loses B B'. In the skipped columns A is the identity, and B starts below all of them.
 */
static bool eliminate(Dense *dense, int first, int end) {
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

static bool eliminate_all(Dense *dense) {
  Team *team = dense->base.team;
  const int order = (int)dense->base.terms->order, skipped = dense->skipped;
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
  return eliminate_all(dense);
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

static void solve_whole(const Dense *dense, double *rhs) {
  const int *n = &dense->tile.order;
  const int *skipped = &dense->skipped, rest = *n - *skipped;
  const double *below = dense->matrix + *skipped, *trailing = below + (int64_t)*skipped * *n;
  dgemv_("N", &rest, skipped, &MINUS_ONE, below, n, rhs, &FIRST, &PLUS_ONE, rhs + *skipped, &FIRST, 1);
  dtrsv_("L", "N", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dtrsv_("L", "T", "N", &rest, trailing, n, rhs + *skipped, &FIRST, 1, 1, 1);
  dgemv_("T", &rest, skipped, &MINUS_ONE, below, n, rhs + *skipped, &FIRST, &PLUS_ONE, rhs, &FIRST, 1);
}

static void solve(Backend *backend, double *rhs) {
  Dense *dense = (Dense *)backend;
  if (dense->placement.on_grid) {
    solve_on_grid(dense, rhs);
    return;
  }
  if (dense->is_member) solve_whole(dense, rhs);
  share_bytes(backend->team, rhs, backend->terms->order * (int64_t)sizeof *rhs);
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
  dense->is_member = team->rank < ranks;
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
