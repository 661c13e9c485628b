/* Rows that are multiples of each other become one range or equation, under the first of them. */

#include "presolve/linear/lp_presolve.h"

/* The multiplier goes to the row whose limit it presses on. */
static void undo_merge(const Pass *pass, const Model *model, VectorRole role, double *y) {
  (void)model, (void)role;
  for (int64_t k = pass->merger_count - 1; k >= 0; k--) {
    const Merger *merger = &pass->mergers[k];
    if (!ends_take(merger->ends, y[merger->leader])) continue;
    y[merger->twin] = y[merger->leader] / merger->factor;
    y[merger->leader] = 0;
  }
}

static void redo_merge(const Pass *pass, double *y) {
  for (const Merger *merger = pass->mergers; merger < pass->mergers + pass->merger_count; merger++)
    y[merger->leader] += merger->factor * y[merger->twin];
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
  model_fold_rows(problem->model, MPI_MAX, 1, largest);
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j) || columns->start[j] == columns->start[j + 1]) continue;
    const int64_t coordinate = layout_global(layout, columns->local[j]);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      const int64_t i = columns->row[k];
      if (!problem->row_gone[i])
        signatures[i] += signature_of_entry(coordinate, columns->value[k], largest[i]);
    }
  }
  model_sum_row_counts(problem->model, 1, signatures);
}

static LminCode find_twin_rows(LpPresolve *presolve, double *largest, Pool *pool, Twins *twins) {
  const Model *model = presolve->problem->model;
  const int64_t owned = model->owners->owned;
  SCRATCH_POOL(scratch, presolve->team);
  uint64_t *signatures = POOL_NEW(&scratch, uint64_t, presolve->rows);
  Twin *own = POOL_NEW(&scratch, Twin, owned);
  TRY(team_agree(presolve->team));
  sign_rows(presolve, largest, signatures);
  int64_t count = 0;
  for (int64_t i = 0; i < owned; i++)
    if (signatures[i] != 0)
      own[count++] = (Twin){model_row_number(model, i), signatures[i], {presolve->team->rank, (int32_t)i}};
  return twins_find(pool, own, count, owned, twins);
}

/* What a row brings to its meeting. */
typedef struct {
  Interval limits;
  double limit_terms, largest;
} Range;

/* The twin loses its limits. False if the two rows contradict each other. */
static bool merge_row(Range *leader, Range *twin, Merger *merger) {
  const double both_terms = leader->limit_terms + twin->limit_terms / fabs(merger->factor);
  if (!narrow_interval(&leader->limits, interval_over(twin->limits, merger->factor), SAME_NUMBER * both_terms,
                       &merger->ends))
    return false;
  if (merger->ends.lo || merger->ends.up) leader->limit_terms = both_terms;
  twin->limits = ALL_NUMBERS;
  return true;
}

static void merge_rows(const Twins *twins, Range *met, Pass *pass) {
  for (int64_t k = 1, leader = 0; k < twins->count; k++) {
    if (!twins_share_key(twins, leader, k)) leader = k;
    if (leader == k) continue;
    const double sign = twins->list[k].signature == twins->list[leader].signature ? 1 : -1;
    Merger merger = {k, leader, .factor = sign * met[k].largest / met[leader].largest};
    if (merge_row(&met[leader], &met[k], &merger)) pass->mergers[pass->merger_count++] = merger;
  }
}

LminCode lp_presolve_parallel_rows(LpPresolve *presolve) {
  ReducedProblem *problem = presolve->problem;
  SCRATCH_POOL(pool, presolve->team);
  SCRATCH_TWINS(twins);
  double *largest = presolve->values;
  TRY(find_twin_rows(presolve, largest, &pool, &twins));
  if (!twins.meeting) return LMIN_OK;

  Pass *pass = NULL;
  Range *ranges = POOL_NEW(&pool, Range, presolve->rows), *met = POOL_NEW(&pool, Range, twins.count);
  TRY(postsolve_stack_add_mergers(presolve->stack, SIDE_DUAL, undo_merge, redo_merge, &twins, &pass));
  for (int64_t i = 0; i < presolve->rows; i++)
    ranges[i] = (Range){problem->limits[i], problem->limit_terms[i], largest[i]};

  forest_spread_items(pass->meeting, sizeof(Range), ranges, met);
  merge_rows(&twins, met, pass);
  forest_collect_items(pass->meeting, MPI_REPLACE, sizeof(Range), met, ranges);
  model_share_rows(problem->model, sizeof(Range), ranges);
  for (int64_t i = 0; i < presolve->rows; i++) {
    problem->limits[i] = ranges[i].limits;
    problem->limit_terms[i] = ranges[i].limit_terms;
    problem->row_gone[i] |= interval_is_free(ranges[i].limits);
  }
  return postsolve_stack_trim(presolve->stack);
}
