/* Rows that are multiples of each other become one range or equation, under the first of them. */
#include "dist/reduce.h"
#include "presolve/sieve.h"
#include "presolve/signature.h"

/* The multiplier goes to the row whose limit it presses on. */
static void undo_merge(const Pass *pass, const Model *model, VectorRole role, double *y) {
  (void)model, (void)role;
  for (int64_t k = pass->row_count - 1; k >= 0; k--) {
    const RowNote *note = &pass->rows[k];
    if (!ends_take(note->ends, y[note->partner])) continue;
    y[note->row] = y[note->partner] / note->factor;
    y[note->partner] = 0;
  }
}

static void redo_merge(const Pass *pass, double *y) {
  for (const RowNote *note = pass->rows; note < pass->rows + pass->row_count; note++)
    y[note->partner] += note->factor * y[note->row];
}

static void sign_rows(Sieve *sieve, double *largest, uint64_t *signatures) {
  const Remainder *remainder = sieve->remainder;
  const Columns *columns = sieve->columns;
  const Layout *layout = remainder->model->layout;
  memset(largest, 0, (size_t)sieve->rows * sizeof *largest);
  for (int64_t j = 0; j < columns->count; j++) {
    if (!remainder_has_column(remainder, j)) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      largest[columns->row[k]] = larger(largest[columns->row[k]], fabs(columns->value[k]));
  }
  reduce_maxima(sieve->team, largest, sieve->rows);
  for (int64_t j = 0; j < columns->count; j++) {
    if (!remainder_has_column(remainder, j) || columns->start[j] == columns->start[j + 1]) continue;
    const int64_t coordinate = layout_global(layout, columns->local[j]);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t i = columns->row[k];
      if (!remainder->row_gone[i])
        signatures[i] += signature_of_entry(coordinate, columns->value[k], largest[i]);
    }
  }
  reduce_array(sieve->team, signatures, sieve->rows, MPI_UINT64_T, MPI_SUM);
}

/* False if the two rows contradict each other. */
static bool merge_row(Remainder *remainder, RowNote *note) {
  double *terms = remainder->limit_terms;
  const double both_terms = terms[note->partner] + terms[note->row] / fabs(note->factor);
  if (!narrow_interval(&remainder->limits[note->partner],
                       interval_over(remainder->limits[note->row], note->factor), SAME_NUMBER * both_terms,
                       &note->ends))
    return false;
  if (note->ends.lo || note->ends.up) terms[note->partner] = both_terms;
  remainder->row_gone[note->row] = true;
  return true;
}

static LminCode merge_rows(Sieve *sieve, Pool *pool) {
  uint64_t *signatures = POOL_NEW(pool, uint64_t, sieve->rows);
  TRY(team_agree(sieve->team));
  double *largest = sieve->values;
  sign_rows(sieve, largest, signatures);
  const int64_t *leader = signatures_match(signatures, sieve->rows, pool);
  TRY(team_agree(sieve->team));
  int64_t duplicates = 0;
  for (int64_t i = 0; i < sieve->rows; i++) duplicates += leader[i] != i;
  if (duplicates == 0) return LMIN_OK;

  Pass *pass = NULL;
  TRY(journal_add(sieve->journal, SIDE_DUAL, undo_merge, duplicates, 0, &pass));
  pass->redo = redo_merge;
  pass->row_count = 0;
  for (int64_t i = 0; i < sieve->rows; i++) {
    if (leader[i] == i) continue;
    const double sign = signature_sign(signatures[i]) * signature_sign(signatures[leader[i]]);
    RowNote note = {.row = i, .partner = leader[i], .factor = sign * largest[i] / largest[leader[i]]};
    if (merge_row(sieve->remainder, &note)) pass->rows[pass->row_count++] = note;
  }
  return LMIN_OK;
}

LminCode sieve_parallel_rows(Sieve *sieve) {
  Pool pool = {.team = sieve->team};
  const LminCode code = merge_rows(sieve, &pool);
  pool_release(&pool);
  return code;
}
