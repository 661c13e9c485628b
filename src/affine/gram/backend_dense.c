/* Dense Cholesky of the whole Gram matrix. The ranks make their terms a strip of columns at a time, and
 * deliver them to the ranks that hold their places. */
#include "affine/gram/backend.h"
#include "affine/gram/dense/copies.h"
#include "affine/gram/dense/delivery.h"
#include "affine/gram/dense/term_products.h"
#include "affine/matrix.h"
#include "dist/machine.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/lapack.h"

_Static_assert(DENSE_STRIP % GRAM_PANEL == 0, "a strip is made of whole panels");

/* Copies of blocks may take this on a rank, and this for each entry of its own share of the blocks, which is
 * a quarter of what a solve holds for them. */
static const double FREE_COPY_BYTES = 12 * MEGABYTE;
static const double COPY_BYTES_PER_COORDINATE = 80;

typedef struct {
  Backend base;
  DenseFactor factor;
  Delivery delivery;
  BlockCopies copies;
  TermProducts *rank_ones; /* or NULL */
  double *strip; /* of whole columns; zero between uses. NULL on one rank, which writes into the matrix */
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
         strip + first, &m, 1, 1);
}

/* Returns whether any column may have been filled, whatever gram_terms_reach_below says. */
static bool add_own_terms(Dense *dense, Span columns, double *strip) {
  GramTerms *terms = dense->base.terms;
  for (int64_t k = 0; k < columns.count; k += GRAM_PANEL)
    gram_terms_add_panel(terms, columns.first + k, (int)span_window(k, GRAM_PANEL, columns.count).count,
                         strip + k * terms->order, terms->order);
  if (dense->count > 0) add_dense_columns(dense, columns.first, (int)columns.count, strip);
  const bool has_rank_ones = dense->rank_ones && term_products_add(dense->rank_ones, columns, strip);
  return has_rank_ones || dense->count > 0;
}

static LminCode assemble_alone(Dense *dense, double *diagonal) {
  const int64_t m = dense->factor.order;
  double *matrix = dense->factor.matrix;
  for (int64_t first = 0; first < m; first += DENSE_STRIP) {
    TRY(stop_point(dense->base.team, 0));
    const Span columns = span_window(first, DENSE_STRIP, m);
    for (int64_t j = first; j < span_end(columns); j++) vector_zero(m - first, matrix + first + j * m);
    add_own_terms(dense, columns, matrix + first * m);
    for (int64_t j = first; j < span_end(columns); j++) diagonal[j] = matrix[j + j * m];
  }
  return LMIN_OK;
}

/* Only a product of dense columns writes above the diagonal. */
static void deliver_strip(Dense *dense, Span columns, bool is_full, double *diagonal) {
  double *column = dense->strip;
  for (int64_t j = columns.first; j < span_end(columns); j++, column += dense->factor.order) {
    diagonal[j] += column[j];
    vector_zero(j + 1 - columns.first, column + columns.first);
    if (is_full || gram_terms_reach_below(dense->base.terms, j)) delivery_put(&dense->delivery, j, column);
  }
}

/* Each rank starts at a strip of its own, lest all send to the same few. But the ranks of a grid weigh
 * together, and so must keep in step. */
static LminCode deliver_own_terms(Dense *dense, double *diagonal) {
  Team *team = dense->base.team;
  const int64_t m = dense->factor.order, strips = (m + DENSE_STRIP - 1) / DENSE_STRIP;
  const bool is_in_step = dense->copies.leaves_grids;
  for (int64_t k = 0; k < strips; k++) {
    const Span columns =
        span_window((is_in_step ? k : (k + team->rank) % strips) * DENSE_STRIP, DENSE_STRIP, m);
    deliver_strip(dense, columns, add_own_terms(dense, columns, dense->strip), diagonal);
    const bool is_full = delivery_is_full(&dense->delivery);
    if (is_in_step ? reduce_any(team, is_full) : is_full) TRY(delivery_round(&dense->delivery));
  }
  return LMIN_OK;
}

static LminCode assemble_together(Dense *dense, double *diagonal) {
  const Tile *tile = &dense->factor.tile;
  const int64_t m = dense->factor.order;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t first = tile_first_lower_row(tile, column);
    vector_zero(tile->rows - first, dense->factor.matrix + first + column * tile->stride);
  }
  vector_zero(m, diagonal);
  TRY(block_copies_weigh(&dense->copies, &dense->base.pool));
  TRY(deliver_own_terms(dense, diagonal));
  for (int64_t first = 0; first < m && dense->copies.count > 0; first += GRAM_PANEL) {
    if (!dense->copies.is_own_panel[first / GRAM_PANEL]) continue;
    if (delivery_is_full(&dense->delivery)) TRY(delivery_round(&dense->delivery));
    const Span columns = span_window(first, GRAM_PANEL, m);
    block_copies_add_panel(&dense->copies, first, (int)columns.count, dense->strip, m);
    deliver_strip(dense, columns, true, diagonal);
  }
  TRY(delivery_finish(&dense->delivery));
  reduce_sums(dense->base.team, diagonal, m);
  return LMIN_OK;
}

static LminCode allocate(Dense *dense) {
  Pool *pool = &dense->base.pool;
  const int64_t m = dense->factor.order;
  dense->u = POOL_NEW(pool, double, m * dense->count);
  dense->weights = POOL_NEW(pool, double, dense->count);
  dense->weighed_strip = POOL_NEW(pool, double, (int64_t)DENSE_STRIP * dense->count);
  if (pool->team->size > 1) dense->strip = POOL_NEW(pool, double, DENSE_STRIP *m);
  if (dense->base.terms->conic->matrix->terms)
    dense->rank_ones = term_products_create(dense->base.terms, pool);
  dense->delivery = delivery_of(&dense->factor, pool);
  return dense_factor_allocate(&dense->factor, pool);
}

/* The dense columns and the copied blocks are aside only meanwhile: other back ends may share the terms. */
static LminCode assemble(Backend *backend, double *diagonal) {
  Dense *dense = (Dense *)backend;
  GramTerms *terms = backend->terms;
  if (!dense->u) TRY(allocate(dense));
  if (dense->count > 0) {
    terms->columns.dense_from = gram_dense_length(terms->order);
    gram_terms_weigh(terms, terms->metric);
    gather_dense_columns(dense);
  }
  if (dense->rank_ones) TRY(term_products_weigh(dense->rank_ones));
  block_copies_set_aside(&dense->copies, true);
  const LminCode code = dense->strip ? assemble_together(dense, diagonal) : assemble_alone(dense, diagonal);
  block_copies_set_aside(&dense->copies, false);
  terms->columns.dense_from = INT64_MAX;
  return code;
}

static bool factor(Backend *backend, const double *scale, double shift) {
  DenseFactor *dense = &((Dense *)backend)->factor;
  const Tile *tile = &dense->tile;
  double *row_scale = dense->scratch;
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
  const double m = (double)terms->order;
  const double disjoint = (double)terms->disjoint, rest = m - disjoint;
  GramFacts *facts = &dense->base.facts;
  facts->on_grid = dense->factor.placement.on_grid;
  const LongColumns columns = gram_terms_long_columns(terms, gram_dense_length(terms->order));
  dense->count = (int)columns.count;
  const double saving = reduce_sum(team, columns.flops - (double)columns.count * m * (1.3 * m + 200));
  const WholeTerms *whole = terms->conic->matrix->terms;
  const double rank_ones = whole ? whole->split.gram_flops + term_products_crossing_flops(terms) : 0;
  const double assembly = terms->assembly_flops - saving + rank_ones,
               elimination = rest * rest * (rest / 2.5 + disjoint) + 150 * m * m;
  facts->factor_flops = assembly + elimination;
  facts->solve_flops = 12 * m * m;
  facts->speedup = facts->factor_flops /
                   (assembly / team->size + elimination / dense_factor_speedup(terms->order, team->size));
  facts->bytes =
      dense_factor_bytes(&dense->factor) + 8 * (m + DENSE_STRIP) * reduce_max(team, (double)columns.count);
  if (team->size > 1) facts->bytes += 8 * DENSE_STRIP * m + delivery_bytes(&dense->factor, DENSE_STRIP * m);
  const Shape *shape = &terms->conic->layout->shape;
  const double allowed =
      FREE_COPY_BYTES +
      COPY_BYTES_PER_COORDINATE * (double)(shape->coordinates - shape->scalars) / team->size +
      8 * m * m / team->size;
  TRY(block_copies_choose(terms, fmin(allowed, terms->conic->gram.memory - facts->bytes), &dense->base.pool,
                          &dense->copies));
  facts->bytes += dense->copies.bytes;
  return LMIN_OK;
}
