#include "linalg/sparse_cholesky.h"

#include <math.h>

#include "linalg/vector.h"

int omp_get_max_active_levels(void) __attribute__((weak));
void omp_set_max_active_levels(int levels) __attribute__((weak));

void factorize_on_one_thread(cholmod_sparse *matrix, cholmod_factor *factor, cholmod_common *common) {
  const bool has_openmp = omp_get_max_active_levels && omp_set_max_active_levels;
  const int levels = has_openmp ? omp_get_max_active_levels() : 0;
  if (has_openmp) omp_set_max_active_levels(0);
  cholmod_l_factorize(matrix, factor, common);
  if (has_openmp) omp_set_max_active_levels(levels);
}

static cholmod_sparse matrix_of(LowerPattern pattern, const double *values) {
  return (cholmod_sparse){.nrow = (size_t)pattern.order,
                          .ncol = (size_t)pattern.order,
                          .nzmax = (size_t)pattern.start[pattern.order],
                          .p = pattern.start,
                          .i = pattern.row,
                          .x = (void *)values,
                          .stype = -1,
                          .itype = CHOLMOD_LONG,
                          .xtype = values ? CHOLMOD_REAL : CHOLMOD_PATTERN,
                          .dtype = CHOLMOD_DOUBLE,
                          .packed = true};
}

SparseCholesky *sparse_cholesky_create(Team *team, LowerPattern pattern) {
  SparseCholesky *cholesky = POOL_OBJECT(team, SparseCholesky);
  if (!cholesky) return NULL;
  cholmod_common *common = &cholesky->common;
  cholmod_l_start(common);
  common->print = 0;
  common->supernodal = CHOLMOD_SUPERNODAL; /* always L L', with a structure that is known beforehand */
  common->quick_return_if_not_posdef = true;
  cholmod_sparse matrix = matrix_of(pattern, NULL);
  const cholmod_factor *factor = cholesky->factor = cholmod_l_analyze(&matrix, common);
  if (!factor || !factor->is_super) {
    team_fail(team, LMIN_ERROR_MEMORY, "a sparse Cholesky factor cannot be analysed (CHOLMOD status %d)",
              common->status);
    sparse_cholesky_destroy(cholesky);
    return NULL;
  }
  const double nodes = (double)factor->nsuper;
  cholesky->pattern = pattern;
  cholesky->fill = common->lnz;
  cholesky->flops = 2.5 * common->fl + 300 * common->lnz + 1e4 * nodes;
  cholesky->solve_flops = 60 * common->lnz + 4e3 * nodes;
  cholesky->bytes = 8 * ((double)factor->xsize + (double)factor->maxcsize) + 32 * (double)matrix.nzmax;
  return cholesky;
}

void sparse_cholesky_destroy(SparseCholesky *cholesky) {
  if (!cholesky) return;
  cholmod_l_free_factor(&cholesky->factor, &cholesky->common);
  cholmod_l_free_dense(&cholesky->solution, &cholesky->common);
  cholmod_l_free_dense(&cholesky->scratch[0], &cholesky->common);
  cholmod_l_free_dense(&cholesky->scratch[1], &cholesky->common);
  cholmod_l_finish(&cholesky->common);
  pool_release(&cholesky->pool);
}

/* Of column j, in the factor's order, which belongs to this supernode. */
static double diagonal_entry(const cholmod_factor *factor, size_t node, int64_t j) {
  const int64_t *first = factor->super, *row_start = factor->pi, *value_start = factor->px;
  const int64_t height = row_start[node + 1] - row_start[node];
  return ((const double *)factor->x)[value_start[node] + (j - first[node]) * (height + 1)];
}

bool sparse_cholesky_factor(SparseCholesky *cholesky, const double *values) {
  cholmod_sparse matrix = matrix_of(cholesky->pattern, values);
  cholmod_factor *factor = cholesky->factor;
  factorize_on_one_thread(&matrix, factor, &cholesky->common);
  if (cholesky->common.status != CHOLMOD_OK || factor->minor != factor->n || !factor->is_super) return false;
  /* Some BLAS let a NaN pivot pass. Any entry that is not finite ends up in the pivot of its row. */
  const int64_t *first = factor->super;
  for (size_t node = 0; node < factor->nsuper; node++)
    for (int64_t j = first[node]; j < first[node + 1]; j++)
      if (!isfinite(diagonal_entry(factor, node, j))) return false;
  return true;
}

void sparse_cholesky_solve(SparseCholesky *cholesky, double *rhs) {
  const size_t n = (size_t)cholesky->pattern.order;
  cholmod_dense right = {
      .nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = rhs, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
  if (cholmod_l_solve2(CHOLMOD_A, cholesky->factor, &right, NULL, &cholesky->solution, NULL,
                       &cholesky->scratch[0], &cholesky->scratch[1], &cholesky->common))
    vector_copy((int64_t)n, cholesky->solution->x, rhs);
  else
    vector_scale((int64_t)n, NAN, rhs);
}

void sparse_cholesky_pivots(const SparseCholesky *cholesky, double *pivots) {
  const cholmod_factor *factor = cholesky->factor;
  const int64_t *index = factor->Perm, *first = factor->super;
  for (size_t node = 0; node < factor->nsuper; node++)
    for (int64_t j = first[node]; j < first[node + 1]; j++) {
      const double root = diagonal_entry(factor, node, j);
      pivots[index[j]] = root * root;
    }
}

void sparse_cholesky_counts(const SparseCholesky *cholesky, int64_t *in_row, int64_t *in_column) {
  const cholmod_factor *factor = cholesky->factor;
  const int64_t *index = factor->Perm, *first = factor->super, *row_start = factor->pi, *row = factor->s;
  for (size_t j = 0; j < factor->n; j++) in_row[j] = 0;
  for (size_t node = 0; node < factor->nsuper; node++) {
    const int64_t width = first[node + 1] - first[node], height = row_start[node + 1] - row_start[node];
    for (int64_t k = 0; k < height; k++) in_row[index[row[row_start[node] + k]]] += k < width ? k + 1 : width;
    for (int64_t k = 0; k < width; k++) in_column[index[first[node] + k]] = height - k;
  }
}
