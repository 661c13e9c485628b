/* Dense Cholesky of the whole Gram matrix. */
#include "affine/gram/backend.h"
#include "affine/gram/dense_factor.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/lapack.h"

_Static_assert(DENSE_STRIP % GRAM_PANEL == 0, "a strip is made of whole panels");

typedef struct {
  Backend base;
  DenseFactor factor;
  /* This rank's dense columns U, which add U diag(weights) U' by matrix products. */
  int count;
  double *u, *weights, *weighed_strip;
} Dense;

static void gather_dense_columns(Dense *dense) {
  const WeightedColumns *columns = &dense->base.terms->columns;
  double *u = dense->u, *weight = dense->weights;
  for (int64_t k = 0; k < columns->count; k++) {
    if (columns->start[k + 1] - columns->start[k] < columns->dense_from) continue;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      u[columns->row[entry]] = columns->value[entry];
    *weight++ = columns->weight[k];
    u += dense->base.terms->order;
  }
}

static void add_dense_columns(Dense *dense, int64_t first, int width, double *strip) {
  const int m = (int)dense->base.terms->order, height = m - (int)first;
  const double *u = dense->u + first;
  for (int64_t k = 0; k < dense->count; k++)
    vector_combine(width, dense->weights[k], u + k * m, 0, u + k * m, dense->weighed_strip + k * width);
  dgemm_("N", "T", &height, &width, &dense->count, &PLUS_ONE, u, &m, dense->weighed_strip, &width, &PLUS_ONE,
         strip + first, &height, 1, 1);
}

static LminCode sum_strips(Dense *dense, double *diagonal) {
  Backend *backend = &dense->base;
  const int64_t m = backend->terms->order;
  for (int64_t first = 0; first < m; first += DENSE_STRIP) {
    const int64_t height = m - first, width = height < DENSE_STRIP ? height : DENSE_STRIP;
    TRY(stop_point(backend->team, 0));
    double *strip = dense_factor_open_strip(&dense->factor, first);
    for (int64_t k = 0; k < width; k += GRAM_PANEL)
      gram_terms_add_panel(backend->terms, first + k, width - k < GRAM_PANEL ? (int)(width - k) : GRAM_PANEL,
                           strip + k * height, height);
    if (dense->count > 0) add_dense_columns(dense, first, (int)width, strip);
    dense_factor_sum_strip(&dense->factor, first);
    for (int64_t k = 0; k < width; k++) diagonal[first + k] = strip[first + k + k * height];
  }
  return LMIN_OK;
}

/* The dense columns are aside only meanwhile: conjugate gradients may share the terms. */
static LminCode assemble(Backend *backend, double *diagonal) {
  Dense *dense = (Dense *)backend;
  GramTerms *terms = backend->terms;
  if (!dense->u) {
    dense->u = POOL_NEW(&backend->pool, double, terms->order * dense->count);
    dense->weights = POOL_NEW(&backend->pool, double, dense->count);
    dense->weighed_strip = POOL_NEW(&backend->pool, double, (int64_t)DENSE_STRIP * dense->count);
  }
  TRY(dense_factor_allocate(&dense->factor, &backend->pool));
  if (dense->count > 0) {
    terms->columns.dense_from = gram_dense_length(terms->order);
    gram_terms_weigh(terms, terms->metric);
    gather_dense_columns(dense);
  }
  const LminCode code = sum_strips(dense, diagonal);
  terms->columns.dense_from = INT64_MAX;
  return code;
}

static bool factor(Backend *backend, const double *scale, double shift) {
  DenseFactor *dense = &((Dense *)backend)->factor;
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
  return dense_factor_eliminate(dense);
}

static void solve(Backend *backend, double *rhs) {
  dense_factor_solve(&((Dense *)backend)->factor, rhs);
}

static void pivots(Backend *backend, double *out) {
  dense_factor_pivots(&((Dense *)backend)->factor, out);
}

static void close_grid(Backend *backend) {
  dense_factor_close(&((Dense *)backend)->factor);
}

LminCode dense_backend_create(GramTerms *terms, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, pivots, close_grid};
  Team *team = terms->conic->team;
  Dense *dense = (Dense *)(*out = backend_allocate(terms, sizeof *dense, &ops, GRAM_DENSE));
  if (!dense) return team->code;
  dense->factor = dense_factor_plan(team, terms->order, terms->disjoint, terms->conic->gram.grid_order);
  dense->base.facts.speedup = dense_factor_speedup(terms->order, team->size);
  const double m = (double)terms->order;
  const double disjoint = (double)terms->disjoint, rest = m - disjoint;
  GramFacts *facts = &dense->base.facts;
  facts->on_grid = dense->factor.placement.on_grid;
  const LongColumns columns = gram_terms_long_columns(terms, gram_dense_length(terms->order));
  dense->count = (int)columns.count;
  const double saving = reduce_sum(team, columns.flops - (double)columns.count * m * (1.3 * m + 200));
  facts->factor_flops = terms->assembly_flops - saving + rest * rest * (rest / 2.5 + disjoint) + 150 * m * m;
  facts->solve_flops = 12 * m * m;
  facts->bytes =
      dense_factor_bytes(&dense->factor) + 8 * (m + DENSE_STRIP) * reduce_max(team, (double)columns.count);
  return LMIN_OK;
}
