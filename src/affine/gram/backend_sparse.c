/* Sparse Cholesky by CHOLMOD. The ranks sum their terms. They spread the factor where that is faster;
 * otherwise rank 0 factors the whole and solves for all.
 *
 * A few dense columns U would fill the factor, so they are set aside: G = S + U E U' is solved by the
 * Woodbury identity, G^-1 = S^-1 - Z (E + U'Z)^-1 Z' with Z = S^-1 U. E is a diagonal of signs: a long cone
 * has a negative term. */
#include <math.h>

#include "affine/gram/backend.h"
#include "affine/gram/spread_factor.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

enum { SMALLEST_ORDER_WITH_DENSE = 600 };
static const double SHIFT_WITH_DENSE = 1e-12; /* S may be singular, and Woodbury loses digits as S^-1 grows */
enum { LIKELY_FACTORISATIONS = 30 };          /* the steps of an interior-point solve */
static const double FLOPS_WORTH_FORESEEING = 2e10; /* about a second's work */

typedef struct {
  Backend base;
  LowerPattern pattern;
  double *values, *panel;
  SparseCholesky *cholesky; /* on rank 0, unless the factor is spread */
  SpreadFactor *spread;
  double operations; /* of a factorisation, on rank 0 */
  double seconds;    /* that the last factorisation took */

  int dense_count, first_dense; /* how many over all ranks, and on the lower ranks */
  double *u, *signs, *z, *capacitance, *coefficients;
  int *interchanges;
  double spared_flops; /* of assembly */
} Sparse;

static void set_dense_columns_aside(Sparse *sparse) {
  GramTerms *terms = sparse->base.terms;
  if (terms->order < SMALLEST_ORDER_WITH_DENSE) return;
  for (int64_t length = (int64_t)gram_dense_column_length(terms->order); length <= terms->longest_column;
       length *= 2) {
    const LongColumns own = gram_terms_long_columns(terms, length);
    const int64_t all = reduce_count(sparse->base.team, own.count);
    if (all > MOST_DENSE_COLUMNS || all > terms->order / 10) continue;
    terms->columns.dense_from = length;
    sparse->dense_count = (int)all;
    sparse->spared_flops = reduce_sum(sparse->base.team, own.flops);
    sparse->first_dense = (int)reduce_count_before(sparse->base.team, own.count);
    return;
  }
}

static bool is_of_rank_one(const GramTerms *terms, int64_t column) {
  for (const LongCone *cone = terms->long_cones; cone < terms->long_cones + terms->long_cone_count; cone++)
    if (column < cone->first + cone->count + 2) return column >= cone->first + cone->count;
  return false;
}

/* A long cone's rank-one terms stay out of the diagonal. They dwarf S, which the shift would drown. */
static void assemble_dense(Sparse *sparse, double *diagonal) {
  const WeightedColumns *columns = &sparse->base.terms->columns;
  const int64_t m = sparse->base.terms->order;
  vector_zero(m * sparse->dense_count, sparse->u);
  vector_zero(sparse->dense_count, sparse->signs);
  double *u = sparse->u + m * sparse->first_dense, *sign = sparse->signs + sparse->first_dense,
         *squares = sparse->z;
  vector_zero(m, squares);
  for (int64_t k = 0; k < columns->count; k++) {
    if (columns->start[k + 1] - columns->start[k] < columns->dense_from) continue;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      u[columns->row[entry]] = sqrt(fabs(columns->weight[k])) * columns->value[entry];
    for (int64_t i = 0; i < m && !is_of_rank_one(sparse->base.terms, k); i++) squares[i] += u[i] * u[i];
    *sign++ = copysign(1, columns->weight[k]);
    u += m;
  }
  reduce_sums(sparse->base.team, sparse->u, m * sparse->dense_count);
  reduce_sums(sparse->base.team, sparse->signs, sparse->dense_count);
  reduce_sums(sparse->base.team, squares, m);
  vector_add(m, 1, squares, diagonal);
}

static LminCode assemble(Backend *backend, double *diagonal) {
  Sparse *sparse = (Sparse *)backend;
  const int64_t m = backend->terms->order, *start = sparse->pattern.start, *row = sparse->pattern.row;
  if (!sparse->values) {
    sparse->values = POOL_NEW(&backend->pool, double, start[m]);
    sparse->panel = POOL_NEW(&backend->pool, double, m *GRAM_PANEL);
    sparse->u = POOL_NEW(&backend->pool, double, m * sparse->dense_count);
    sparse->z = POOL_NEW(&backend->pool, double, m * sparse->dense_count);
    sparse->capacitance =
        POOL_NEW(&backend->pool, double, (int64_t)sparse->dense_count * sparse->dense_count);
    sparse->coefficients = POOL_NEW(&backend->pool, double, sparse->dense_count);
    sparse->signs = POOL_NEW(&backend->pool, double, sparse->dense_count);
    sparse->interchanges = POOL_NEW(&backend->pool, int, sparse->dense_count);
    TRY(team_agree(backend->team));
  }
  const int64_t width = backend->terms->piece_count > 0 ? GRAM_PANEL : 1;
  for (int64_t first = 0; first < m; first += width) {
    const int64_t count = m - first < width ? m - first : width;
    gram_terms_add_panel(backend->terms, first, (int)count, sparse->panel, m);
    for (int64_t j = first; j < first + count; j++) {
      double *column = sparse->panel + (j - first) * m;
      for (int64_t k = start[j]; k < start[j + 1]; k++)
        sparse->values[k] = column[row[k]], column[row[k]] = 0;
    }
  }
  reduce_sums(backend->team, sparse->values, start[m]);
  for (int64_t j = 0; j < m; j++) diagonal[j] = sparse->values[start[j]];
  if (sparse->dense_count > 0) assemble_dense(sparse, diagonal);
  return LMIN_OK;
}

static bool takes_part(const Sparse *sparse) {
  return sparse->spread || sparse->base.team->rank == 0;
}

static bool factor_sparse_part(Sparse *sparse) {
  if (sparse->spread) return spread_factor_compute(sparse->spread, sparse->values);
  const bool factored = sparse_cholesky_factor(sparse->cholesky, sparse->values);
  return sparse_cholesky_fits(sparse->cholesky) && factored;
}

static void solve_sparse_part(Sparse *sparse, double *rhs) {
  if (sparse->spread)
    spread_factor_solve(sparse->spread, rhs);
  else
    sparse_cholesky_solve(sparse->cholesky, rhs);
}

static bool factor_dense(Sparse *sparse, const double *scale) {
  const int m = (int)sparse->base.terms->order, count = sparse->dense_count;
  for (int64_t k = 0; k < count; k++) {
    for (int i = 0; i < m; i++) sparse->z[i + k * m] = sparse->u[i + k * m] *= scale[i];
    solve_sparse_part(sparse, sparse->z + k * m);
  }
  if (sparse->base.team->rank > 0) return true;
  dgemm_("T", "N", &count, &count, &m, &PLUS_ONE, sparse->u, &m, sparse->z, &m, &NOUGHT, sparse->capacitance,
         &count, 1, 1);
  for (int64_t k = 0; k < count; k++) sparse->capacitance[k + k * count] += sparse->signs[k];
  int info = 0;
  dsytrf_("L", &count, sparse->capacitance, &count, sparse->interchanges, sparse->coefficients, &count, &info,
          1);
  return info == 0;
}

static bool factor_whole(Sparse *sparse, const double *scale, double shift) {
  const int64_t *start = sparse->pattern.start, *row = sparse->pattern.row;
  for (int64_t j = 0; j < sparse->base.terms->order; j++) {
    for (int64_t k = start[j]; k < start[j + 1]; k++) sparse->values[k] *= scale[row[k]] * scale[j];
    sparse->values[start[j]] += scale[j] == 0             ? 1
                                : sparse->dense_count > 0 ? shift + SHIFT_WITH_DENSE
                                                          : shift;
  }
  return factor_sparse_part(sparse) && (sparse->dense_count == 0 || factor_dense(sparse, scale));
}

/* CHOLMOD cannot be interrupted, so it is not begun unless it can end in time. */
static bool factor(Backend *backend, const double *scale, double shift) {
  Sparse *sparse = (Sparse *)backend;
  Team *team = backend->team;
  if (team->rank == 0 && sparse->seconds == 0 && sparse->operations > FLOPS_WORTH_FORESEEING)
    sparse->seconds = sparse->operations / dense_product_speed();
  if (stop_point(team, sparse->seconds) != LMIN_OK) return false;
  const double start = MPI_Wtime();
  const bool factored = takes_part(sparse) && factor_whole(sparse, scale, shift);
  sparse->seconds = MPI_Wtime() - start;
  return broadcast_flag(team, factored);
}

static void solve_whole(Sparse *sparse, double *rhs) {
  const int m = (int)sparse->base.terms->order, *count = &sparse->dense_count;
  solve_sparse_part(sparse, rhs);
  if (*count == 0 || sparse->base.team->rank > 0) return;
  dgemv_("T", &m, count, &PLUS_ONE, sparse->u, &m, rhs, &FIRST, &NOUGHT, sparse->coefficients, &FIRST, 1);
  int info = 0;
  dsytrs_("L", count, &FIRST, sparse->capacitance, count, sparse->interchanges, sparse->coefficients, count,
          &info, 1);
  dgemv_("N", &m, count, &MINUS_ONE, sparse->z, &m, sparse->coefficients, &FIRST, &PLUS_ONE, rhs, &FIRST, 1);
}

static void solve(Backend *backend, double *rhs) {
  Sparse *sparse = (Sparse *)backend;
  if (takes_part(sparse)) solve_whole(sparse, rhs);
  if (!sparse->spread || sparse->dense_count > 0)
    broadcast_bytes(backend->team, rhs, backend->terms->order * (int64_t)sizeof *rhs);
}

static void pivots(Backend *backend, double *out) {
  const Sparse *sparse = (Sparse *)backend;
  if (sparse->spread)
    spread_factor_pivots(sparse->spread, out);
  else if (backend->team->rank == 0)
    sparse_cholesky_pivots(sparse->cholesky, out);
}

static void close_factor(Backend *backend) {
  sparse_cholesky_destroy(((Sparse *)backend)->cholesky);
  spread_factor_destroy(((Sparse *)backend)->spread);
}

/* Positive if the factor is to be spread whatever that costs. */
static int64_t forced_grid_order(const GramTerms *terms) {
  const GramOptions *options = &terms->conic->gram;
  return options->kind == GRAM_SPARSE && terms->order >= options->grid_order ? options->grid_order : 0;
}

/* The matrix, and the columns that are set aside. */
static double bytes_on_every_rank(const Sparse *sparse) {
  const int64_t m = sparse->base.terms->order;
  return 16 * (double)sparse->pattern.start[m] + (16.0 * sparse->dense_count + 200) * (double)m;
}

static void analyse(Sparse *sparse) {
  const GramTerms *terms = sparse->base.terms;
  const SparseCholesky *cholesky = sparse->cholesky = sparse_cholesky_create_for(
      sparse->base.team, sparse->pattern,
      (CholeskyUse){LIKELY_FACTORISATIONS, .may_be_simplicial = forced_grid_order(terms) == 0,
                    .memory = terms->conic->gram.memory});
  if (!cholesky) return;
  const double fill = cholesky->fill, dense = (double)sparse->dense_count, rows = (double)terms->order;
  const double entries = (double)sparse->pattern.start[terms->order];
  const bool is_super = cholesky->factor->is_super;
  sparse->operations = cholesky->operations;
  GramFacts *facts = &sparse->base.facts;
  facts->dense_columns = sparse->dense_count;
  facts->pattern_bytes = sizeof(int64_t) * (entries + rows);
  facts->solve_flops = 60 * fill + 400 * rows + 16 * dense * rows;
  facts->factor_flops = terms->assembly_flops - sparse->spared_flops +
                        (is_super ? 2.5 : 16) * cholesky->operations + 300 * fill +
                        dense * facts->solve_flops;
  facts->bytes = (is_super ? 12 : 16) * fill + 32 * entries + bytes_on_every_rank(sparse);
}

/* A spread factor is not taken if it would pass the memory limit by more than the whole one. */
static LminCode spread_if_faster(Sparse *sparse) {
  Backend *base = &sparse->base;
  TRY(spread_factor_create(base->team, sparse->pattern, sparse->cholesky, forced_grid_order(base->terms),
                           &sparse->spread));
  if (!sparse->spread) return LMIN_OK;
  const double bytes = sparse->spread->bytes + bytes_on_every_rank(sparse);
  if (bytes > fmax(base->facts.bytes, base->terms->conic->gram.memory)) {
    spread_factor_destroy(sparse->spread);
    sparse->spread = NULL;
    return LMIN_OK;
  }
  sparse_cholesky_destroy(sparse->cholesky);
  sparse->cholesky = NULL;
  base->facts.speedup = fmax(1, sparse->spread->speedup);
  sparse->operations /= base->facts.speedup;
  base->facts.on_grid = true;
  base->facts.bytes = bytes;
  return LMIN_OK;
}

/* One column fills a triangle of the pattern. */
static bool is_plainly_too_full(const GramTerms *terms, double most_entries) {
  const int64_t too_long = (int64_t)fmin(sqrt(2 * most_entries) + 1, (double)terms->order + 1);
  return reduce_any(terms->conic->team, gram_terms_long_columns(terms, too_long).count >
                                            gram_terms_long_columns(terms, terms->columns.dense_from).count);
}

LminCode sparse_backend_create(GramTerms *terms, double most_entries, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, pivots, close_factor};
  Sparse *sparse = (Sparse *)(*out = backend_allocate(terms, sizeof *sparse, &ops, GRAM_SPARSE));
  if (!sparse) return terms->conic->team->code;
  set_dense_columns_aside(sparse);
  if (!is_plainly_too_full(terms, most_entries))
    TRY(gram_pattern_find(terms, most_entries, &sparse->base.pool, &sparse->pattern));
  if (!sparse->pattern.row) {
    backend_destroy(*out);
    *out = NULL;
    return LMIN_OK;
  }
  Team *team = sparse->base.team;
  TRY(stop_point(team, 0));
  if (team->rank == 0) analyse(sparse);
  broadcast_bytes(team, &sparse->base.facts, sizeof sparse->base.facts);
  TRY(team_agree(team));
  return spread_if_faster(sparse);
}
