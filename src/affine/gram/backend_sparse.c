/* Sparse Cholesky by CHOLMOD. The ranks sum their terms, and rank 0 factors the whole and solves for all.
 *
 * A few dense columns U would fill the factor, so they are set aside: G = S + U E U' is solved by the
 * Woodbury identity, G^-1 = S^-1 - Z (E + U'Z)^-1 Z' with Z = S^-1 U. E is a diagonal of signs: a long cone
 * has a negative term. */
#include <math.h>

#include "affine/gram/backend.h"
#include "affine/gram/pattern.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"
#include "linalg/sparse_cholesky.h"

enum { SMALLEST_ORDER_WITH_ASIDE = 600, MOST_ASIDE = 200 };
/* S alone may be singular, and the identity loses as many digits as S^-1 is large. */
static const double SHIFT_WITH_ASIDE = 1e-10;
/* About a second's work. */
static const double FLOPS_WORTH_FORESEEING = 2e10;

typedef struct {
  Backend base;
  Pattern pattern;
  double *values, *panel;
  cholmod_common common;
  cholmod_sparse matrix;
  cholmod_factor *factor;
  cholmod_dense *solution, *scratch[2];
  double seconds; /* that the last factorisation took */

  int aside, first_aside; /* how many over all ranks, and on the lower ranks */
  double *u, *signs, *z, *capacitance, *coefficients;
  int *interchanges;
  double spared_flops; /* of assembly */
} Sparse;

static int64_t count_long_columns(const WeightedColumns *columns, int64_t length) {
  int64_t count = 0;
  for (int64_t k = 0; k < columns->count; k++) count += columns->start[k + 1] - columns->start[k] >= length;
  return count;
}

static double flops_of_columns_aside(const WeightedColumns *columns) {
  double flops = 0;
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t length = columns->start[k + 1] - columns->start[k];
    if (length >= columns->aside_from) flops += gram_column_flops(length);
  }
  return flops;
}

static void set_dense_columns_aside(Sparse *sparse) {
  GramTerms *terms = sparse->base.terms;
  if (terms->order < SMALLEST_ORDER_WITH_ASIDE) return;
  for (int64_t length = (int64_t)(5 * sqrt((double)terms->order)); length <= terms->longest_column;
       length *= 2) {
    const int64_t own = count_long_columns(&terms->columns, length),
                  all = reduce_count(sparse->base.team, own);
    if (all > MOST_ASIDE || all > terms->order / 10) continue;
    terms->columns.aside_from = length;
    sparse->aside = (int)all;
    sparse->spared_flops = reduce_sum(sparse->base.team, flops_of_columns_aside(&terms->columns));
    sparse->first_aside = (int)reduce_count_before(sparse->base.team, own);
    return;
  }
}

static bool is_of_rank_one(const GramTerms *terms, int64_t column) {
  for (const LongCone *cone = terms->long_cones; cone < terms->long_cones + terms->long_cone_count; cone++)
    if (column < cone->first + cone->count + 2) return column >= cone->first + cone->count;
  return false;
}

/* The rank-one terms of a long cone stay out of the diagonal. They dwarf S, which the shift would then drown.
 */
static void assemble_aside(Sparse *sparse, double *diagonal) {
  const WeightedColumns *columns = &sparse->base.terms->columns;
  const int64_t m = sparse->base.terms->order;
  vector_zero(m * sparse->aside, sparse->u);
  vector_zero(sparse->aside, sparse->signs);
  double *u = sparse->u + m * sparse->first_aside, *sign = sparse->signs + sparse->first_aside,
         *squares = sparse->z;
  vector_zero(m, squares);
  for (int64_t k = 0; k < columns->count; k++) {
    if (columns->start[k + 1] - columns->start[k] < columns->aside_from) continue;
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++)
      u[columns->row[entry]] = sqrt(fabs(columns->weight[k])) * columns->value[entry];
    for (int64_t i = 0; i < m && !is_of_rank_one(sparse->base.terms, k); i++) squares[i] += u[i] * u[i];
    *sign++ = copysign(1, columns->weight[k]);
    u += m;
  }
  reduce_sums(sparse->base.team, sparse->u, m * sparse->aside);
  reduce_sums(sparse->base.team, sparse->signs, sparse->aside);
  reduce_sums(sparse->base.team, squares, m);
  vector_add(m, 1, squares, diagonal);
}

static LminCode assemble(Backend *backend, double *diagonal) {
  Sparse *sparse = (Sparse *)backend;
  const int64_t m = backend->terms->order, *start = sparse->pattern.start, *row = sparse->pattern.row;
  if (!sparse->values) {
    sparse->matrix.x = sparse->values = POOL_NEW(&backend->pool, double, start[m]);
    sparse->matrix.xtype = CHOLMOD_REAL;
    sparse->panel = POOL_NEW(&backend->pool, double, m *GRAM_PANEL);
    sparse->u = POOL_NEW(&backend->pool, double, m * sparse->aside);
    sparse->z = POOL_NEW(&backend->pool, double, m * sparse->aside);
    sparse->capacitance = POOL_NEW(&backend->pool, double, (int64_t)sparse->aside * sparse->aside);
    sparse->coefficients = POOL_NEW(&backend->pool, double, sparse->aside);
    sparse->signs = POOL_NEW(&backend->pool, double, sparse->aside);
    sparse->interchanges = POOL_NEW(&backend->pool, int, sparse->aside);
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
  if (sparse->aside > 0) assemble_aside(sparse, diagonal);
  return LMIN_OK;
}

static void note_cholmod(Sparse *sparse) {
  if (sparse->common.status < CHOLMOD_OK)
    team_fail(sparse->base.team,
              sparse->common.status == CHOLMOD_INVALID ? LMIN_ERROR_INTERNAL : LMIN_ERROR_MEMORY,
              "the sparse Cholesky factor does not fit on rank %d (CHOLMOD status %d): set a memory limit, "
              "or gram = cg",
              sparse->base.team->rank, sparse->common.status);
}

static void solve_sparse_part(Sparse *sparse, double *rhs) {
  const size_t m = sparse->matrix.nrow;
  cholmod_dense right = {
      .nrow = m, .ncol = 1, .nzmax = m, .d = m, .x = rhs, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
  if (cholmod_l_solve2(CHOLMOD_A, sparse->factor, &right, NULL, &sparse->solution, NULL, &sparse->scratch[0],
                       &sparse->scratch[1], &sparse->common))
    vector_copy((int64_t)m, sparse->solution->x, rhs);
  else
    vector_scale((int64_t)m, NAN, rhs);
}

static bool factor_aside(Sparse *sparse, const double *scale) {
  const int m = (int)sparse->matrix.nrow, count = sparse->aside;
  for (int64_t k = 0; k < count; k++) {
    for (int i = 0; i < m; i++) sparse->z[i + k * m] = sparse->u[i + k * m] *= scale[i];
    solve_sparse_part(sparse, sparse->z + k * m);
  }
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
    sparse->values[start[j]] += scale[j] == 0 ? 1 : sparse->aside > 0 ? shift + SHIFT_WITH_ASIDE : shift;
  }
  factorize_on_one_thread(&sparse->matrix, sparse->factor, &sparse->common);
  note_cholmod(sparse);
  return sparse->common.status == CHOLMOD_OK && sparse->factor->minor == sparse->factor->n &&
         (sparse->aside == 0 || factor_aside(sparse, scale));
}

/* CHOLMOD cannot be interrupted, so it is not begun unless it can end in time. */
static bool factor(Backend *backend, const double *scale, double shift) {
  Sparse *sparse = (Sparse *)backend;
  Team *team = backend->team;
  if (team->rank == 0 && sparse->seconds == 0 && sparse->common.fl > FLOPS_WORTH_FORESEEING)
    sparse->seconds = sparse->common.fl / dense_product_speed();
  if (stop_point(team, sparse->seconds) != LMIN_OK) return false;
  const double start = MPI_Wtime();
  const bool factored = team->rank == 0 && factor_whole(sparse, scale, shift);
  sparse->seconds = MPI_Wtime() - start;
  return share_flag(team, factored);
}

static void solve_whole(Sparse *sparse, double *rhs) {
  const int m = (int)sparse->base.terms->order, *count = &sparse->aside;
  solve_sparse_part(sparse, rhs);
  if (*count == 0) return;
  dgemv_("T", &m, count, &PLUS_ONE, sparse->u, &m, rhs, &FIRST, &NOUGHT, sparse->coefficients, &FIRST, 1);
  int info = 0;
  dsytrs_("L", count, &FIRST, sparse->capacitance, count, sparse->interchanges, sparse->coefficients, count,
          &info, 1);
  dgemv_("N", &m, count, &MINUS_ONE, sparse->z, &m, sparse->coefficients, &FIRST, &PLUS_ONE, rhs, &FIRST, 1);
}

static void solve(Backend *backend, double *rhs) {
  if (backend->team->rank == 0) solve_whole((Sparse *)backend, rhs);
  share_bytes(backend->team, rhs, backend->terms->order * (int64_t)sizeof *rhs);
}

static void pivots(Backend *backend, double *out) {
  if (backend->team->rank > 0) return;
  const cholmod_factor *l = ((Sparse *)backend)->factor;
  const int64_t *permutation = l->Perm, *super = l->super, *row_start = l->pi, *value_start = l->px,
                *start = l->p;
  const double *x = l->x;
  for (size_t j = 0; j < l->n && !l->is_super; j++) out[permutation[j]] = x[start[j]];
  for (size_t node = 0; l->is_super && node < l->nsuper; node++)
    for (int64_t j = super[node]; j < super[node + 1]; j++)
      out[permutation[j]] =
          x[value_start[node] + (j - super[node]) * (row_start[node + 1] - row_start[node] + 1)];
  for (size_t j = 0; j < l->n; j++) out[j] *= out[j];
}

static void close_cholmod(Backend *backend) {
  Sparse *sparse = (Sparse *)backend;
  cholmod_l_free_factor(&sparse->factor, &sparse->common);
  cholmod_l_free_dense(&sparse->solution, &sparse->common);
  cholmod_l_free_dense(&sparse->scratch[0], &sparse->common);
  cholmod_l_free_dense(&sparse->scratch[1], &sparse->common);
  cholmod_l_finish(&sparse->common);
}

static void analyse(Sparse *sparse) {
  const GramTerms *terms = sparse->base.terms;
  const size_t m = (size_t)terms->order;
  const double entries = (double)sparse->pattern.start[m];
  sparse->matrix = (cholmod_sparse){.nrow = m,
                                    .ncol = m,
                                    .nzmax = (size_t)entries,
                                    .p = sparse->pattern.start,
                                    .i = sparse->pattern.row,
                                    .stype = -1,
                                    .itype = CHOLMOD_LONG,
                                    .xtype = CHOLMOD_PATTERN,
                                    .dtype = CHOLMOD_DOUBLE,
                                    .packed = true};
  sparse->factor = cholmod_l_analyze(&sparse->matrix, &sparse->common);
  note_cholmod(sparse);
  if (!sparse->factor) return;
  const double fill = sparse->common.lnz, aside = (double)sparse->aside, rows = (double)m;
  GramFacts *facts = &sparse->base.facts;
  facts->dense_columns = sparse->aside;
  facts->solve_flops = 60 * fill + 400 * rows + 16 * aside * rows;
  facts->factor_flops = terms->assembly_flops - sparse->spared_flops +
                        (sparse->factor->is_super ? 2.5 : 16) * sparse->common.fl + 300 * fill +
                        aside * facts->solve_flops;
  facts->bytes = (sparse->factor->is_super ? 12 : 16) * fill + 48 * entries + 16 * aside * rows + 200 * rows;
}

static LminCode analyse_for_all(Sparse *sparse) {
  Team *team = sparse->base.team;
  TRY(stop_point(team, 0));
  if (team->rank == 0) analyse(sparse);
  share_bytes(team, &sparse->base.facts, sizeof sparse->base.facts);
  return team_agree(team);
}

LminCode sparse_backend_create(GramTerms *terms, double most_entries, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, pivots, close_cholmod};
  Sparse *sparse = (Sparse *)(*out = backend_allocate(terms, sizeof *sparse, &ops, GRAM_SPARSE));
  if (!sparse) return terms->conic->team->code;
  cholmod_l_start(&sparse->common);
  sparse->common.print = 0;
  sparse->common.final_ll = true; /* so that a negative pivot is reported */
  sparse->common.quick_return_if_not_posdef = true;
  set_dense_columns_aside(sparse);
  TRY(gram_pattern_find(terms, most_entries, &sparse->base.pool, &sparse->pattern));
  if (sparse->pattern.row) return analyse_for_all(sparse);
  backend_destroy(*out);
  *out = NULL;
  return LMIN_OK;
}
