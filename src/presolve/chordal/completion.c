#include "presolve/chordal/completion.h"

#include <float.h>

#include "linalg/lapack.h"
#include "linalg/vector.h"

static const double SHIFTED_FRACTION = 0.5; /* of a positive lambda_min goes into the shift, for a proof */
static const double FIRST_MARGIN = 4 * DBL_EPSILON; /* times lambda_max: by this the shift is lower */
static const double MARGIN_GROWTH = 8;              /* of that margin, until all cliques can be factored */
static const double LEAST_SIZE = 1e-100;            /* that a clique of zeros is taken to have */
enum { MOST_MARGINS = 12, WORK_PER_ORDER = 64 };

typedef struct {
  int width, work_size;
  double *matrix, *basis; /* each of width^2 */
  double *values, *work;
} Scratch;

/* The lower triangle, by columns of `order` numbers. */
static void unpack(int order, const double *packed, double *matrix) {
  for (int64_t j = 0; j < order; j++)
    for (int64_t i = j; i < order; i++) matrix[i + j * order] = *packed++;
}

static void choose_shifts(const CliqueTree *tree, const double *entries, double margin, Scratch *scratch,
                          double *shifts) {
  for (const Clique *clique = tree->cliques; clique < tree->cliques + tree->count; clique++) {
    const int n = (int)clique->order;
    int info = 0;
    unpack(n, entries, scratch->matrix);
    entries += triangle_size(n);
    dsyev_("N", "L", &n, scratch->matrix, &n, scratch->values, scratch->work, &scratch->work_size, &info, 1,
           1);
    const double least = scratch->values[0], size = fmax(fmax(scratch->values[n - 1], -least), LEAST_SIZE),
                 shift = fmin(least, SHIFTED_FRACTION * least) - margin * size;
    for (int p = 0; p < n; p++) {
      double *own = &shifts[clique->members[p]];
      *own = p < clique->separator ? fmin(*own, shift) : shift;
    }
  }
}

/* The separator's rows of V are known, and are L Q with orthonormal rows in Q. The Cholesky factorisation of
 * the clique goes on from that L, and its further rows times a longer Q are the new rows of V. So each entry
 * has the rounding of one factorisation, however ill-conditioned L is, and none is handed down the tree. */
static bool extend_factor(const Clique *clique, const double *packed, const double *shifts, Scratch *scratch,
                          double *v) {
  const int n = (int)clique->order, s = (int)clique->separator, own = n - s, width = scratch->width;
  double *beside = scratch->matrix + s, *corner = beside + (int64_t)s * n, *basis = scratch->basis;
  int info = 0;
  unpack(n, packed, scratch->matrix);
  for (int64_t p = 0; p < own; p++) corner[p + p * n] -= shifts[clique->members[s + p]];
  for (int64_t p = 0; p < s; p++)
    for (int64_t c = 0; c < width; c++) basis[p + c * n] = v[clique->members[p] * width + c];
  if (s > 0) {
    dgelqf_(&s, &width, basis, &n, scratch->values, scratch->work, &scratch->work_size, &info);
    dtrsm_("R", "L", "T", "N", &own, &s, &PLUS_ONE, basis, &n, beside, &n, 1, 1, 1, 1);
    dsyrk_("L", "N", &own, &s, &MINUS_ONE, beside, &n, &PLUS_ONE, corner, &n, 1, 1);
  }
  dpotrf_("L", &own, corner, &n, &info, 1);
  if (info != 0) return false;
  dorglq_(&n, &width, &s, basis, &n, scratch->values, scratch->work, &scratch->work_size, &info);
  dtrmm_("L", "L", "N", "N", &own, &width, &PLUS_ONE, corner, &n, basis + s, &n, 1, 1, 1, 1);
  if (s > 0)
    dgemm_("N", "N", &own, &width, &s, &PLUS_ONE, beside, &n, basis, &n, &PLUS_ONE, basis + s, &n, 1, 1);
  for (int64_t p = s; p < n; p++)
    for (int64_t c = 0; c < width; c++) v[clique->members[p] * width + c] = basis[p + c * n];
  return true;
}

static bool factor_cliques(const CliqueTree *tree, const double *entries, const double *shifts,
                           Scratch *scratch, double *v) {
  for (const Clique *clique = tree->cliques; clique < tree->cliques + tree->count; clique++) {
    if (!extend_factor(clique, entries, shifts, scratch, v)) return false;
    entries += triangle_size(clique->order);
  }
  return true;
}

/* A zero on the diagonal stays exact, as a ray needs it to. */
static void keep_zeros(const CliqueTree *tree, const double *entries, double *v, double *shifts) {
  for (const Clique *clique = tree->cliques; clique < tree->cliques + tree->count; clique++) {
    for (int64_t p = clique->separator; p < clique->order; p++) {
      if (entries[triangle_index(clique->order, p, p)] != 0) continue;
      vector_zero(tree->width, v + clique->members[p] * tree->width);
      shifts[clique->members[p]] = 0;
    }
    entries += triangle_size(clique->order);
  }
}

void complete_cliques(const CliqueTree *tree, const double *entries, double *v, double *shifts) {
  SCRATCH_POOL(pool, tree->pool.team);
  const int64_t width = tree->width;
  Scratch scratch = {.width = (int)width, .work_size = WORK_PER_ORDER * (int)width};
  scratch.matrix = POOL_NEW(&pool, double, width *width);
  scratch.basis = POOL_NEW(&pool, double, width *width);
  scratch.values = POOL_NEW(&pool, double, width);
  scratch.work = POOL_NEW(&pool, double, scratch.work_size);
  const bool may_try =
      pool.team->code == LMIN_OK && isfinite(vector_dot(tree->coordinates, entries, entries));
  bool is_done = false;
  for (int k = 0; may_try && !is_done && k < MOST_MARGINS; k++) {
    choose_shifts(tree, entries, FIRST_MARGIN * pow(MARGIN_GROWTH, k), &scratch, shifts);
    is_done = factor_cliques(tree, entries, shifts, &scratch, v);
  }
  if (is_done) keep_zeros(tree, entries, v, shifts);
  for (int64_t i = 0; !is_done && i < tree->pattern.block_index.indices; i++) shifts[i] = NAN;
}

void eliminate_own_indices(const Clique *clique, double *packed, Pool *scratch) {
  const int n = (int)clique->order, s = (int)clique->separator, own = n - s;
  double *matrix = s > 0 ? POOL_NEW(scratch, double, clique->order * clique->order) : NULL;
  if (!matrix) return;
  double *beside = matrix + s, *corner = beside + (int64_t)s * n;
  int info = 0;
  unpack(n, packed, matrix);
  dpotrf_("L", &own, corner, &n, &info, 1);
  if (info == 0) {
    dtrsm_("L", "L", "N", "N", &own, &s, &PLUS_ONE, corner, &n, beside, &n, 1, 1, 1, 1);
    dsyrk_("L", "T", &s, &own, &MINUS_ONE, beside, &n, &PLUS_ONE, matrix, &n, 1, 1);
    for (int64_t j = 0; j < s; j++)
      for (int64_t i = j; i < s; i++) packed[triangle_index(n, i, j)] = matrix[i + j * n];
  }
  pool_drop(scratch, matrix);
}
