#include "linalg/square_root.h"

#include <math.h>

#include "linalg/search.h"

/* Of the diagonal: the shifts that are tried, for rounding must not make a pivot negative. A pivot within
 * LEFT_OVER times the shift is taken for zero, so that directions without curvature keep none. */
static const double SHIFTS[] = {1e-14, 1e-11};
static const double LEFT_OVER = 100;

static void take_columns(Pool *pool, const cholmod_sparse *lower, const int64_t *order, const double *least,
                         SquareRoot *root) {
  const int64_t n = (int64_t)lower->ncol, *start = lower->p, *row = lower->i;
  const double *value = lower->x;
  root->row = POOL_NEW(pool, int64_t, start[n]);
  root->value = POOL_NEW(pool, double, start[n]);
  for (int lists = 0; lists < 2 && root->row && root->value; lists++) {
    for (int64_t j = 0; j < n; j++)
      for (int64_t k = start[j]; k < start[j + 1] && value[start[j]] * value[start[j]] > least[order[j]];
           k++) {
        if (value[k] == 0) continue;
        const int64_t at = root->start[order[j] + 2 - lists]++;
        if (lists) root->row[at] = order[row[k]], root->value[at] = value[k];
      }
    if (!lists) counts_to_cursors(root->start, n);
  }
}

static void factor_shifted(Pool *pool, LowerPattern pattern, const double *values, double shift,
                           cholmod_common *common, SquareRoot *root) {
  SCRATCH_POOL(scratch, pool->team);
  double *shifted = POOL_COPY(&scratch, values, pattern.start[pattern.order]);
  double *least = POOL_NEW(&scratch, double, pattern.order);
  if (!shifted || !least) return;
  for (int64_t j = 0; j < pattern.order; j++) {
    least[j] = LEFT_OVER * shift * values[pattern.start[j]];
    if (pattern.start[pattern.order] > pattern.order) shifted[pattern.start[j]] *= 1 + shift;
  }
  cholmod_sparse matrix = cholmod_view_of(pattern);
  matrix.x = shifted, matrix.xtype = CHOLMOD_REAL;
  cholmod_factor *factor = cholmod_l_analyze(&matrix, common);
  cholmod_sparse *lower = NULL;
  const bool has_run = factor && cholmod_l_factorize(&matrix, factor, common);
  root->indefinite_at = has_run && factor->minor < factor->n ? ((int64_t *)factor->Perm)[factor->minor] : -1;
  if (has_run && root->indefinite_at < 0) lower = cholmod_l_factor_to_sparse(factor, common);
  if (lower) take_columns(pool, lower, factor->Perm, least, root);
  if (!lower && root->indefinite_at < 0)
    team_fail(pool->team, LMIN_ERROR_MEMORY, "there is no memory to factor the quadratic constraints");
  cholmod_l_free_sparse(&lower, common);
  cholmod_l_free_factor(&factor, common);
}

SquareRoot square_root_of(Pool *pool, LowerPattern pattern, const double *values) {
  SquareRoot root = {POOL_NEW(pool, int64_t, pattern.order + 2), .indefinite_at = -1,
                     .is_diagonal = pattern.start[pattern.order] == pattern.order};
  cholmod_common common;
  cholmod_l_start(&common);
  common.print = 0;
  common.final_asis = false, common.final_ll = true;
  common.nmethods = 1, common.method[0].ordering = CHOLMOD_AMD;
  for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS && !root.value && pool->team->code == LMIN_OK; k++)
    factor_shifted(pool, pattern, values, SHIFTS[k], &common, &root);
  cholmod_l_finish(&common);
  return root;
}
