#include "affine/gram/gram.h"

#include <math.h>

#include "affine/matrix.h"
#include "dist/reduce.h"
#include "dist/stop.h"

/* Added to the unit diagonal, in turn, until the factorisation succeeds. Refinement removes the effect. */
static const double SHIFTS[] = {2e-15, 1e-13, 1e-11, 1e-9, 1e-6};
/* A dependent row's pivot is the shift and the rounding, times the squared size of its coefficients. */
static const double SMALL_PIVOT = 1e-8;

/* Each column's first row of one entry is a singleton. A second such row is then empty, and so dependent.
 * A linking column has none. */
static void find_singletons(Gram *gram, double *row_length, bool *is_singleton, bool *is_fixed) {
  const Conic *conic = gram->conic;
  const Matrix *matrix = conic->matrix;
  for (int64_t k = 0; k < matrix->start[matrix->columns]; k++) row_length[matrix->row[k]]++;
  for (int64_t k = 0; k < conic->linking.entry_count; k++) row_length[conic->linking.entries[k].row] += 2;
  conic_fold_rows(conic, row_length);
  for (int64_t column = 0; column < matrix->columns; column++)
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1] && !is_fixed[column]; k++) {
      const bool is_boxed = column >= space_boxed_offset(conic->space) && column < matrix->scalars;
      if (row_length[matrix->row[k]] != 1 || is_boxed) continue;
      is_fixed[column] = true;
      gram->singleton_entry[matrix->row[k]] = matrix->value[k];
      if (matrix->start[column + 1] - matrix->start[column] == 1) continue;
      gram->shared_column[gram->shared_count] = column;
      gram->shared_singleton[gram->shared_count++] = matrix->row[k];
    }
  conic_fold_rows(conic, gram->singleton_entry);
  gram->has_shared = reduce_any(conic->team, gram->shared_count > 0);
  for (int64_t i = 0; i < conic->rows; i++) is_singleton[i] = gram->singleton_entry[i] != 0;
}

LminCode gram_create(Pool *pool, Conic *conic, const Metric *metric, Gram *gram) {
  IN_PHASE(conic->team, PHASE_FACTOR);
  SCRATCH_POOL(scratch, conic->team);
  *gram = (Gram){.conic = conic};
  const int64_t m = conic->rows;
  double *row_length = POOL_NEW(&scratch, double, m);
  bool *is_singleton = POOL_NEW(&scratch, bool, m),
       *is_fixed = POOL_NEW(&scratch, bool, conic->matrix->columns);
  gram->singleton_entry = POOL_NEW(pool, double, m);
  gram->shared_column = POOL_NEW(pool, int64_t, m);
  gram->shared_singleton = POOL_NEW(pool, int64_t, m);
  gram->spill = POOL_NEW(pool, double, m);
  gram->scale = POOL_NEW(pool, double, m);
  gram->rhs = POOL_NEW(pool, double, m);
  TRY(team_agree(conic->team));
  if (!metric && !conic->matrix->terms) find_singletons(gram, row_length, is_singleton, is_fixed);
  TRY(gram_terms_create(pool, conic, metric, is_singleton, is_fixed, &gram->terms));
  TRY(stop_point(conic->team, 0));
  TRY(backend_choose(&gram->terms, &gram->backend));
  gram->backend->facts.singletons = conic->total_rows - gram->terms.total_order;
  return LMIN_OK;
}

LminCode gram_factor(Gram *gram, const Metric *metric, bool *factored) {
  Backend *backend = gram->backend;
  GramTerms *terms = &gram->terms;
  IN_PHASE(backend->team, PHASE_FACTOR);
  bool is_finite = true;
  *factored = false;
  for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS && is_finite && !*factored; k++) {
    TRY(stop_point(backend->team, 0));
    gram_terms_weigh(terms, metric);
    TRY(backend->ops->assemble(backend, gram->scale));
    is_finite = isfinite(reduce_max(backend->team, vector_largest(terms->order, gram->scale)));
    for (int64_t g = 0; g < terms->order; g++)
      gram->scale[g] =
          gram->scale[g] > 0 && !gram->conic->dependent[terms->conic_row[g]] ? 1 / sqrt(gram->scale[g]) : 0;
    TRY(stop_point(backend->team, 0));
    *factored = is_finite && backend->ops->factor(backend, gram->scale, SHIFTS[k]);
    TRY(team_agree(backend->team));
  }
  return LMIN_OK;
}

/* A singleton moves its entry by rows[singleton] / entry, which spills into the other rows of that column; on
 * the way back, their multipliers spill into the singleton's. */
static void spill(Gram *gram, bool into_singletons, double *rows) {
  const Matrix *matrix = gram->conic->matrix;
  vector_zero(matrix->rows, gram->spill);
  for (int64_t s = 0; s < gram->shared_count; s++) {
    const int64_t column = gram->shared_column[s], singleton = gram->shared_singleton[s];
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++) {
      const int64_t other = matrix->row[k];
      if (other == singleton) continue;
      gram->spill[into_singletons ? singleton : other] +=
          matrix->value[k] / gram->singleton_entry[singleton] * rows[into_singletons ? other : singleton];
    }
  }
  conic_fold_rows(gram->conic, gram->spill);
  vector_add(matrix->rows, -1, gram->spill, rows);
}

void gram_solve(Gram *gram, double *rows) {
  const GramTerms *terms = &gram->terms;
  if (gram->has_shared) spill(gram, false, rows);
  for (int64_t g = 0; g < terms->order; g++) gram->rhs[g] = gram->scale[g] * rows[terms->conic_row[g]];
  gram->backend->ops->solve(gram->backend, gram->rhs);
  for (int64_t g = 0; g < terms->order; g++) rows[terms->conic_row[g]] = gram->scale[g] * gram->rhs[g];
  for (int64_t i = 0; i < gram->conic->rows && terms->order < gram->conic->rows; i++)
    if (gram->singleton_entry[i] != 0) rows[i] /= gram->singleton_entry[i] * gram->singleton_entry[i];
  if (gram->has_shared) spill(gram, true, rows);
}

void gram_mark_small_pivots(Gram *gram) {
  const GramTerms *terms = &gram->terms;
  Backend *backend = gram->backend;
  double *pivots = gram->rhs;
  for (int64_t g = 0; g < terms->order; g++) pivots[g] = 1;
  if (backend->ops->pivots) backend->ops->pivots(backend, pivots);
  gram_terms_share(terms, pivots);
  for (int64_t g = 0; g < terms->order; g++)
    gram->conic->dependent[terms->conic_row[g]] = pivots[g] < SMALL_PIVOT || gram->scale[g] == 0;
}
