#define _GNU_SOURCE
#include "linalg/sparse_cholesky.h"

#include <math.h>

#include "linalg/ldl/ordering.h"
#include "linalg/vector.h"

int omp_get_max_active_levels(void) __attribute__((weak));
void omp_set_max_active_levels(int levels) __attribute__((weak));
int omp_get_max_threads(void) __attribute__((weak));
void omp_set_num_threads(int threads) __attribute__((weak));

enum { FEW_FACTORISATIONS = 5 };
static const double LIKELY_SAVING = 0.25; /* of the factorisations' work, by METIS's ordering */

cholmod_sparse cholmod_view_of(LowerPattern pattern) {
  return (cholmod_sparse){.nrow = (size_t)pattern.order,
                          .ncol = (size_t)pattern.order,
                          .nzmax = (size_t)pattern.start[pattern.order],
                          .p = pattern.start,
                          .i = pattern.row,
                          .stype = -1,
                          .itype = CHOLMOD_LONG,
                          .xtype = CHOLMOD_PATTERN,
                          .dtype = CHOLMOD_DOUBLE,
                          .packed = true};
}

/* CHOLMOD's own dissection asks METIS for separators alone. METIS's whole ordering is no better, and replaces
 * the process's handlers of SIGTERM and SIGABRT. METIS also seeds and draws from rand(), whose state is that
 * of random(), so it is lent another. */
bool cholmod_dissect(cholmod_sparse *matrix, int64_t *order, int64_t *scratch, int64_t *more_scratch,
                     cholmod_common *common) {
  int32_t lent[32]; /* the size of the C library's own state, which gives the usual sequence */
  char *hosts = initstate(1, (char *)lent, sizeof lent);
  common->metis_memory = 1; /* test for METIS's memory first, since it aborts without */
  const bool is_found =
      cholmod_l_nested_dissection(matrix, NULL, 0, order, scratch, more_scratch, common) >= 0;
  setstate(hosts);
  return is_found;
}

/* With five solves. */
static double cost_of_use(double operations, double fill) {
  return 2.5 * operations + 600 * fill;
}

/* Takes this order, or AMD's for NULL, if it is the first or cheaper than the one before. */
static void try_ordering(SparseCholesky *cholesky, cholmod_sparse *upper, int64_t *order) {
  cholmod_common *common = &cholesky->common;
  common->nmethods = 1;
  common->method[0].ordering = order ? CHOLMOD_GIVEN : CHOLMOD_AMD;
  cholmod_factor *factor = cholmod_l_analyze_p(upper, order, NULL, 0, common);
  if (factor && (!cholesky->factor ||
                 cost_of_use(common->fl, common->lnz) < cost_of_use(cholesky->operations, cholesky->fill))) {
    cholmod_l_free_factor(&cholesky->factor, common);
    cholesky->factor = factor;
    cholesky->operations = common->fl;
    cholesky->fill = common->lnz;
  } else {
    cholmod_l_free_factor(&factor, common);
  }
}

/* No ordering saves the work on the matrix's own entries, which is least if they are spread evenly. */
static bool is_worth_dissecting(const SparseCholesky *cholesky, double spare_flops) {
  const double order = (double)cholesky->pattern.order;
  const double entries = (double)cholesky->pattern.start[cholesky->pattern.order];
  const double avoidable = cost_of_use(cholesky->operations, cholesky->fill) * (1 - entries / cholesky->fill);
  return fmin(spare_flops, LIKELY_SAVING * FEW_FACTORISATIONS * avoidable) >
             dissection_flops(order, entries) &&
         DISSECTION_PAIR_BYTES * (entries + order) <= pool_spare_bytes(cholesky->pool.team);
}

/* The transpose has its rows in order, whatever order the pattern's are in. */
static void analyse(SparseCholesky *cholesky, double spare_flops) {
  SCRATCH_POOL(scratch, cholesky->pool.team);
  const int64_t n = cholesky->pattern.order;
  if (MINIMUM_DEGREE_PAIR_BYTES * (double)(cholesky->pattern.start[n] + n) > pool_spare_bytes(scratch.team))
    return;
  cholmod_sparse lower = cholmod_view_of(cholesky->pattern);
  cholmod_sparse *upper = cholmod_l_transpose(&lower, 0, &cholesky->common);
  if (!upper) return;
  try_ordering(cholesky, upper, NULL);
  int64_t *order = cholesky->factor && is_worth_dissecting(cholesky, spare_flops)
                       ? POOL_NEW(&scratch, int64_t, 3 * n)
                       : NULL;
  if (order && cholmod_dissect(upper, order, order + n, order + 2 * n, &cholesky->common))
    try_ordering(cholesky, upper, order);
  cholmod_l_free_sparse(&upper, &cholesky->common);
}

static SparseCholesky *create_by_supernodes(Team *team, LowerPattern pattern, double spare_flops) {
  SparseCholesky *cholesky = POOL_OBJECT(team, SparseCholesky);
  if (!cholesky) return NULL;
  cholmod_common *common = &cholesky->common;
  cholmod_l_start(common);
  common->print = 0;
  common->supernodal = CHOLMOD_SUPERNODAL;
  common->quick_return_if_not_posdef = true;
  cholesky->pattern = pattern;
  analyse(cholesky, spare_flops);
  const cholmod_factor *factor = cholesky->factor;
  if (!factor || !factor->is_super) {
    team_fail(team, LMIN_ERROR_MEMORY, "a sparse Cholesky factor cannot be analysed (CHOLMOD status %d)",
              common->status);
    sparse_cholesky_destroy(cholesky);
    return NULL;
  }
  const double nodes = (double)factor->nsuper, fill = cholesky->fill;
  cholesky->flops = 2.5 * cholesky->operations + 300 * fill + 1e4 * nodes;
  cholesky->solve_flops = 60 * fill + 4e3 * nodes;
  cholesky->bytes =
      8 * ((double)factor->xsize + (double)factor->maxcsize) + 24 * (double)pattern.start[pattern.order];
  return cholesky;
}

/* CHOLMOD spends microseconds on each supernode, and in a diagonal matrix each entry would be one. */
SparseCholesky *sparse_cholesky_create(Team *team, LowerPattern pattern, double spare_flops) {
  if (pattern.order == 0 || pattern.start[pattern.order] != pattern.order)
    return create_by_supernodes(team, pattern, spare_flops);
  SparseCholesky *cholesky = POOL_OBJECT(team, SparseCholesky);
  if (!cholesky) return NULL;
  cholmod_l_start(&cholesky->common);
  cholesky->pattern = pattern;
  cholesky->fill = (double)pattern.order;
  cholesky->flops = cholesky->solve_flops = 60 * cholesky->fill;
  cholesky->roots = POOL_NEW(&cholesky->pool, double, pattern.order);
  if (cholesky->roots) return cholesky;
  sparse_cholesky_destroy(cholesky);
  return NULL;
}

static void drop_permuted(SparseCholesky *cholesky) {
  const size_t entries = cholesky->permuted ? cholesky->permuted->nzmax : 0;
  cholesky->place = cholmod_l_free(entries, sizeof *cholesky->place, cholesky->place, &cholesky->common);
  cholmod_l_free_sparse(&cholesky->permuted, &cholesky->common);
}

void sparse_cholesky_destroy(SparseCholesky *cholesky) {
  if (!cholesky) return;
  pool_charge(cholesky->pool.team, -cholesky->charged_bytes);
  drop_permuted(cholesky);
  cholmod_l_free_factor(&cholesky->factor, &cholesky->common);
  cholmod_l_free_dense(&cholesky->solution, &cholesky->common);
  cholmod_l_free_dense(&cholesky->scratch[0], &cholesky->common);
  cholmod_l_free_dense(&cholesky->scratch[1], &cholesky->common);
  cholmod_l_finish(&cholesky->common);
  pool_release(&cholesky->pool);
}

/* Of column j in the factor's order. The search for its supernode goes on from *node. */
static double diagonal_entry(const cholmod_factor *factor, int64_t j, size_t *node) {
  const int64_t *first = factor->super, *row_start = factor->pi, *value_start = factor->px;
  const double *values = factor->x;

  while (first[*node + 1] <= j) ++*node;
  const int64_t height = row_start[*node + 1] - row_start[*node];
  return values[value_start[*node] + (j - first[*node]) * (height + 1)];
}

/* The kernel reads the lower triangle. */
static void find_places(SparseCholesky *cholesky, int64_t *position) {
  const LowerPattern pattern = cholesky->pattern;
  const int64_t *index = cholesky->factor->Perm;

  int64_t *start = cholesky->permuted->p, *row = cholesky->permuted->i, *place = cholesky->place;
  for (int64_t j = 0; j < pattern.order; j++) position[index[j]] = j;
  for (int64_t j = 0; j < pattern.order; j++)
    for (int64_t k = pattern.start[j]; k < pattern.start[j + 1]; k++) {
      const int64_t one = position[pattern.row[k]], other = position[j];
      start[one < other ? one : other]++;
    }
  for (int64_t j = 0; j < pattern.order; j++) start[j + 1] += start[j];
  /* Each column is filled from its end, which leaves `start` at its beginning. */
  for (int64_t j = pattern.order - 1; j >= 0; j--)
    for (int64_t k = pattern.start[j + 1] - 1; k >= pattern.start[j]; k--) {
      const int64_t one = position[pattern.row[k]], other = position[j];
      const int64_t column = one < other ? one : other;
      place[k] = --start[column];
      row[place[k]] = one + other - column;
    }
}

/* cholmod_l_factorize would find the permuted matrix anew each time, by two transposes. */
static bool permute_pattern(SparseCholesky *cholesky) {
  cholmod_common *common = &cholesky->common;
  const size_t n = cholesky->factor->n, entries = (size_t)cholesky->pattern.start[n];
  cholesky->permuted = cholmod_l_allocate_sparse(n, n, entries, false, true, -1, CHOLMOD_REAL, common);
  if (!cholesky->permuted) return false;
  cholesky->place = cholmod_l_malloc(cholesky->permuted->nzmax, sizeof *cholesky->place, common);
  int64_t *position = cholmod_l_malloc(n, sizeof *position, common);
  const bool fits = cholesky->place && position;
  if (fits)
    find_places(cholesky, position);
  else
    drop_permuted(cholesky);
  cholmod_l_free(n, sizeof *position, position, common);
  return fits;
}

/* CHOLMOD may start OpenMP threads whatever the environment says, on cores that other ranks use. The thread
 * count goes down too: an OpenMP build of OpenBLAS would wait for ever for threads that it counts on. */
static void factor_on_one_thread(SparseCholesky *cholesky) {
  cholmod_factor *factor = cholesky->factor;
  const bool has_openmp = omp_get_max_active_levels && omp_set_max_active_levels;
  const int levels = has_openmp ? omp_get_max_active_levels() : 0;
  const int threads = has_openmp ? omp_get_max_threads() : 1;
  double no_shift[2] = {0, 0};
  if (has_openmp) omp_set_max_active_levels(0), omp_set_num_threads(1);
  cholmod_l_super_numeric(cholesky->permuted, NULL, no_shift, factor, &cholesky->common);

  if (has_openmp) omp_set_max_active_levels(levels), omp_set_num_threads(threads);
}

static bool factor_diagonal(SparseCholesky *cholesky, const double *values) {
  bool is_positive = true;
  for (int64_t j = 0; j < cholesky->pattern.order; j++) {
    is_positive = is_positive && values[j] > 0 && isfinite(values[j]);
    cholesky->roots[j] = sqrt(values[j]);
  }
  return is_positive;
}

bool sparse_cholesky_factor(SparseCholesky *cholesky, const double *values) {
  if (cholesky->roots) return factor_diagonal(cholesky, values);
  if (!pool_charge(cholesky->pool.team, cholesky->bytes - cholesky->charged_bytes)) return false;
  cholesky->charged_bytes = cholesky->bytes;
  if (!cholesky->permuted && !permute_pattern(cholesky)) return false;
  const cholmod_factor *factor = cholesky->factor;
  double *permuted = cholesky->permuted->x;
  const int64_t entries = cholesky->pattern.start[factor->n];
  for (int64_t k = 0; k < entries; k++) permuted[cholesky->place[k]] = values[k];
  factor_on_one_thread(cholesky);
  if (cholesky->common.status != CHOLMOD_OK || factor->minor != factor->n) return false;
  /* Some BLAS let a NaN pivot pass. Any entry that is not finite ends up in the pivot of its row. */
  size_t node = 0;
  for (int64_t j = 0; j < cholesky->pattern.order; j++)
    if (!isfinite(diagonal_entry(factor, j, &node))) return false;
  return true;
}

bool sparse_cholesky_fits(const SparseCholesky *cholesky) {
  Team *team = cholesky->pool.team;
  const int status = cholesky->common.status;
  if (status < CHOLMOD_OK)
    team_fail(team, status == CHOLMOD_INVALID ? LMIN_ERROR_INTERNAL : LMIN_ERROR_MEMORY,
              "the sparse Cholesky factor does not fit on rank %d (CHOLMOD status %d): set a memory limit, "
              "or gram = cg",
              team->rank, status);
  return status >= CHOLMOD_OK;
}

void sparse_cholesky_solve(SparseCholesky *cholesky, double *rhs) {
  const size_t n = (size_t)cholesky->pattern.order;
  if (cholesky->roots) {
    for (size_t j = 0; j < n; j++) rhs[j] = rhs[j] / cholesky->roots[j] / cholesky->roots[j];
    return;
  }
  cholmod_dense right = {
      .nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = rhs, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
  if (cholmod_l_solve2(CHOLMOD_A, cholesky->factor, &right, NULL, &cholesky->solution, NULL,
                       &cholesky->scratch[0], &cholesky->scratch[1], &cholesky->common))
    vector_copy((int64_t)n, cholesky->solution->x, rhs);
  else
    vector_scale((int64_t)n, NAN, rhs);
}

void sparse_cholesky_pivots(const SparseCholesky *cholesky, double *pivots) {
  if (cholesky->roots) {
    for (int64_t j = 0; j < cholesky->pattern.order; j++) pivots[j] = cholesky->roots[j] * cholesky->roots[j];
    return;
  }
  const int64_t *index = cholesky->factor->Perm;
  size_t node = 0;
  for (int64_t j = 0; j < cholesky->pattern.order; j++) {
    const double root = diagonal_entry(cholesky->factor, j, &node);
    pivots[index[j]] = root * root;
  }
}

void sparse_cholesky_counts(const SparseCholesky *cholesky, int64_t *in_row, int64_t *in_column) {
  if (cholesky->roots) {
    for (int64_t j = 0; j < cholesky->pattern.order; j++) in_row[j] = in_column[j] = 1;
    return;
  }
  const cholmod_factor *factor = cholesky->factor;
  const int64_t *index = factor->Perm, *first = factor->super, *row_start = factor->pi, *row = factor->s;
  for (size_t j = 0; j < factor->n; j++) in_row[j] = 0;
  for (size_t node = 0; node < factor->nsuper; node++) {
    const int64_t width = first[node + 1] - first[node], height = row_start[node + 1] - row_start[node];
    for (int64_t k = 0; k < height; k++) in_row[index[row[row_start[node] + k]]] += k < width ? k + 1 : width;
    for (int64_t k = 0; k < width; k++) in_column[index[first[node] + k]] = height - k;
  }
}
