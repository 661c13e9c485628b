/* Rows that are multiples of each other become one range or equation, under the first of them. */
#include "dist/reduce.h"
#include "presolve/linear/lp_presolve.h"
#include "presolve/linear/signature.h"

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

static void sign_rows(LpPresolve *presolve, double *largest, uint64_t *signatures) {
  const ReducedProblem *problem = presolve->problem;
  const Columns *columns = presolve->columns;
  const Layout *layout = problem->model->layout;
  memset(largest, 0, (size_t)presolve->rows * sizeof *largest);
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      largest[columns->row[k]] = larger(largest[columns->row[k]], fabs(columns->value[k]));
  }
  reduce_maxima(presolve->team, largest, presolve->rows);
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j) || columns->start[j] == columns->start[j + 1]) continue;
    const int64_t coordinate = layout_global(layout, columns->local[j]);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t i = columns->row[k];
      if (!problem->row_gone[i])
        signatures[i] += signature_of_entry(coordinate, columns->value[k], largest[i]);
    }
  }
  reduce_array(presolve->team, signatures, presolve->rows, MPI_UINT64_T, MPI_SUM);
}

/* False if the two rows contradict each other. */
static bool merge_row(ReducedProblem *problem, RowNote *note) {
  double *terms = problem->limit_terms;
  const double both_terms = terms[note->partner] + terms[note->row] / fabs(note->factor);
  if (!narrow_interval(&problem->limits[note->partner],
                       interval_over(problem->limits[note->row], note->factor), SAME_NUMBER * both_terms,
                       &note->ends))
    return false;
  if (note->ends.lo || note->ends.up) terms[note->partner] = both_terms;
  problem->row_gone[note->row] = true;
  return true;
}

LminCode lp_presolve_parallel_rows(LpPresolve *presolve) {
  SCRATCH_POOL(pool, presolve->team);
  uint64_t *signatures = POOL_NEW(&pool, uint64_t, presolve->rows);
  TRY(team_agree(presolve->team));
  double *largest = presolve->values;
  sign_rows(presolve, largest, signatures);
  const int64_t *leader = signatures_match(signatures, presolve->rows, &pool);
  TRY(team_agree(presolve->team));
  int64_t duplicates = 0;
  for (int64_t i = 0; i < presolve->rows; i++) duplicates += leader[i] != i;
  if (duplicates == 0) return LMIN_OK;

  Pass *pass = NULL;
  TRY(postsolve_stack_add(presolve->stack, SIDE_DUAL, undo_merge, duplicates, 0, &pass));
  pass->redo = redo_merge;
  pass->row_count = 0;
  for (int64_t i = 0; i < presolve->rows; i++) {
    if (leader[i] == i) continue;
    const double sign = signature_sign(signatures[i]) * signature_sign(signatures[leader[i]]);
    RowNote note = {.row = i, .partner = leader[i], .factor = sign * largest[i] / largest[leader[i]]};
    if (merge_row(presolve->problem, &note)) pass->rows[pass->row_count++] = note;
  }
  return LMIN_OK;
}
