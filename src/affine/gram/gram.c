#include "affine/gram/gram.h"

#include <math.h>

#include "affine/matrix.h"
#include "dist/reduce.h"
#include "dist/stop.h"

/* Added to the unit diagonal, in turn, until the factorisation succeeds. Refinement removes the effect. */
static const double SHIFTS[] = {2e-15, 1e-13, 1e-11, 1e-9, 1e-6};
/* A dependent row's pivot is the shift and the rounding, times the squared size of its coefficients. */
static const double SMALL_PIVOT = 1e-8;

static bool is_boxed(const Conic *conic, int64_t column) {
  return column >= space_boxed_offset(conic->space) && column < conic->matrix->scalars;
}

/* Each column's first row of one entry is a singleton. A second such row is then empty, and so dependent. */
static void find_singletons(Gram *gram, int64_t *row_length, bool *is_singleton, bool *is_fixed) {
  const Conic *conic = gram->conic;
  const Matrix *matrix = conic->matrix;
  for (int64_t k = 0; k < matrix->start[matrix->columns]; k++) row_length[matrix->row[k]]++;
  reduce_array(conic->team, row_length, conic->rows, MPI_INT64_T, MPI_SUM);
  for (int64_t column = 0; column < matrix->columns; column++)
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1] && !is_fixed[column]; k++) {
      if (row_length[matrix->row[k]] != 1 || is_boxed(conic, column)) continue;
      is_fixed[column] = true;
      gram->singleton_entry[matrix->row[k]] = matrix->value[k];
      if (matrix->start[column + 1] - matrix->start[column] == 1) continue;
      gram->shared_column[gram->shared_count] = column;
      gram->shared_singleton[gram->shared_count++] = matrix->row[k];
    }
  reduce_sums(conic->team, gram->singleton_entry, conic->rows);
  gram->has_shared = reduce_any(conic->team, gram->shared_count > 0);
  for (int64_t i = 0; i < conic->rows; i++) is_singleton[i] = gram->singleton_entry[i] != 0;
}

static LminCode build(Gram *gram, const Metric *metric, Pool *scratch) {
  Conic *conic = gram->conic;
  const int64_t m = conic->rows;
  int64_t *row_length = POOL_NEW(scratch, int64_t, m);
  bool *is_singleton = POOL_NEW(scratch, bool, m),
       *is_fixed = POOL_NEW(scratch, bool, conic->matrix->columns);
  gram->singleton_entry = POOL_NEW(&gram->pool, double, m);
  gram->shared_column = POOL_NEW(&gram->pool, int64_t, m);
  gram->shared_singleton = POOL_NEW(&gram->pool, int64_t, m);
  gram->spill = POOL_NEW(&gram->pool, double, m);
  gram->scale = POOL_NEW(&gram->pool, double, m);
  gram->rhs = POOL_NEW(&gram->pool, double, m);
  TRY(team_agree(conic->team));
  if (!metric) find_singletons(gram, row_length, is_singleton, is_fixed);
  TRY(gram_terms_create(conic, metric, is_singleton, is_fixed, &gram->terms));
  TRY(stop_point(conic->team, 0));
  TRY(backend_choose(gram->terms, &gram->backend));
  gram->backend->facts.singletons = m - gram->terms->order;
  return LMIN_OK;
}

LminCode gram_create(Conic *conic, const Metric *metric, Gram **out) {
  Gram *gram = *out = POOL_OBJECT(conic->team, Gram);
  if (team_agree(conic->team) != LMIN_OK || !gram) return conic->team->code;
  gram->conic = conic;
  const Phase before = team_enter(conic->team, PHASE_FACTOR);
  Pool scratch = {.team = conic->team};
  const LminCode code = build(gram, metric, &scratch);
  pool_release(&scratch);
  team_enter(conic->team, before);
  return code;
}

void gram_destroy(Gram *gram) {
  if (!gram) return;
  backend_destroy(gram->backend);
  gram_terms_destroy(gram->terms);
  pool_release(&gram->pool);
}

static LminCode factor_with_shift(Gram *gram, const Metric *metric, double shift, bool *is_finite,
                                  bool *factored) {
  Backend *backend = gram->backend;
  const GramTerms *terms = gram->terms;
  TRY(stop_point(backend->team, 0));
  gram_terms_weigh(gram->terms, metric);
  TRY(backend->ops->assemble(backend, gram->scale));
  *is_finite = isfinite(vector_largest(terms->order, gram->scale));
  for (int64_t g = 0; g < terms->order; g++)
    gram->scale[g] =
        gram->scale[g] > 0 && !gram->conic->dependent[terms->conic_row[g]] ? 1 / sqrt(gram->scale[g]) : 0;
  TRY(stop_point(backend->team, 0));
  *factored = *is_finite && backend->ops->factor(backend, gram->scale, shift);
  return team_agree(backend->team);
}

LminCode gram_factor(Gram *gram, const Metric *metric, bool *factored) {
  Team *team = gram->conic->team;
  const Phase before = team_enter(team, PHASE_FACTOR);
  LminCode code = LMIN_OK;
  bool is_finite = true;
  *factored = false;
  for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS && code == LMIN_OK && is_finite && !*factored; k++)
    code = factor_with_shift(gram, metric, SHIFTS[k], &is_finite, factored);
  team_enter(team, before);
  return code;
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
  reduce_sums(gram->conic->team, gram->spill, matrix->rows);
  vector_add(matrix->rows, -1, gram->spill, rows);
}

void gram_solve(Gram *gram, double *rows) {
  const GramTerms *terms = gram->terms;
  if (gram->has_shared) spill(gram, false, rows);
  for (int64_t g = 0; g < terms->order; g++) gram->rhs[g] = gram->scale[g] * rows[terms->conic_row[g]];
  gram->backend->ops->solve(gram->backend, gram->rhs);
  for (int64_t g = 0; g < terms->order; g++) rows[terms->conic_row[g]] = gram->scale[g] * gram->rhs[g];
  for (int64_t i = 0; i < gram->conic->rows && terms->order < gram->conic->rows; i++)
    if (gram->singleton_entry[i] != 0) rows[i] /= gram->singleton_entry[i] * gram->singleton_entry[i];
  if (gram->has_shared) spill(gram, true, rows);
}

int64_t gram_mark_small_pivots(Gram *gram) {
  const GramTerms *terms = gram->terms;
  Backend *backend = gram->backend;
  double *pivots = gram->rhs;
  for (int64_t g = 0; g < terms->order; g++) pivots[g] = 1;
  if (backend->ops->pivots) backend->ops->pivots(backend, pivots);
  share_bytes(backend->team, pivots, terms->order * (int64_t)sizeof *pivots);
  int64_t marked = 0;
  for (int64_t g = 0; g < terms->order; g++)
    marked += gram->conic->dependent[terms->conic_row[g]] = pivots[g] < SMALL_PIVOT || gram->scale[g] == 0;
  return marked;
}
