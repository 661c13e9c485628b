#include "presolve/linear/reduced_problem.h"

#include <string.h>

#include "dist/reduce.h"

LminCode reduced_problem_create(Pool *pool, const Model *model, ReducedProblem *problem) {
  *problem = (ReducedProblem){pool, model->team, model, block_index_of(model, pool),
                              .offset = model->team->rank == 0 ? model->offset : 0};
  problem->row_gone = POOL_NEW(pool, bool, model->rows);
  problem->limits = POOL_NEW(pool, Interval, model->rows);
  problem->limit_terms = POOL_NEW(pool, double, model->rows);
  problem->scalar_gone = POOL_NEW(pool, bool, model->layout->scalars);
  problem->bounds = POOL_NEW(pool, Interval, model->layout->scalars);
  problem->cost = POOL_COPY(pool, model->columns.cost, model->columns.count);
  problem->sums = POOL_NEW(pool, Sum, model->rows);
  TRY(team_agree(model->team));
  bool crossed = false;
  for (int64_t i = 0; i < model->rows; i++) {
    const bool empty = interval_is_empty(model_limits(model, i));
    problem->limits[i] = empty ? (Interval){-INFINITY, INFINITY} : model_limits(model, i);
    crossed = crossed || empty;
  }
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    const bool empty = interval_is_empty(model_bounds(model, j));
    const double stand_in = finite_part(model->lo[j]);
    problem->bounds[j] = empty ? (Interval){stand_in, stand_in} : model_bounds(model, j);
    crossed = crossed || empty;
  }
  problem->crossed = reduce_any(model->team, crossed);
  reduced_problem_sweep(problem);
  return LMIN_OK;
}

static void shift_limits(ReducedProblem *problem) {
  const int64_t rows = problem->model->rows;
  model_fold_rows(problem->model, MPI_SUM, 2, (double *)problem->sums);
  for (int64_t i = 0; i < rows; i++) {
    const Sum shift = problem->sums[i];
    if (shift.terms == 0) continue;
    const double terms = problem->limit_terms[i] += shift.terms;
    Interval *limits = &problem->limits[i];
    *limits = (Interval){clean_difference(limits->lo, shift.value, terms),
                         clean_difference(limits->up, shift.value, terms)};
  }
}

void reduced_problem_sweep(ReducedProblem *problem) {
  const Columns *columns = &problem->model->columns;
  const int64_t rows = problem->model->rows;
  memset(problem->sums, 0, (size_t)rows * sizeof(Sum));
  bool shifts = false;
  double objective = 0;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const double value = problem->bounds[j].lo;
    if (value != problem->bounds[j].up || problem->scalar_gone[j]) continue;
    problem->scalar_gone[j] = true;
    if (value == 0) continue;
    shifts = true;
    objective += problem->cost[j] * value;
    column_add_to(columns, j, value, problem->sums);
  }
  problem->offset += objective;
  if (reduce_any(problem->team, shifts)) shift_limits(problem);
  for (int64_t i = 0; i < rows; i++)
    if (interval_is_free(problem->limits[i])) problem->row_gone[i] = true;
}

/* The caller adds cost times origin for those that are left, which by then has Q o in it. */
LminCode reduced_problem_shift_quadratic(ReducedProblem *problem, bool from_origins) {
  const Quadratic *q = &problem->model->quadratic;
  if (!quadratic_exists(q)) return LMIN_OK;
  SCRATCH_POOL(scratch, problem->team);
  double *origin = POOL_NEW(&scratch, double, q->scalars), *gradient = POOL_NEW(&scratch, double, q->scalars);
  TRY(team_agree(problem->team));
  for (int64_t j = 0; j < q->scalars; j++)
    origin[j] = from_origins || problem->scalar_gone[j] ? scalar_origin(problem, j) : 0;
  quadratic_apply(q, origin, gradient);
  for (int64_t j = 0; j < q->scalars; j++) {
    problem->cost[j] += gradient[j];
    problem->offset += (problem->scalar_gone[j] ? 0.5 : -0.5) * origin[j] * gradient[j];
  }
  return LMIN_OK;
}

int64_t reduced_problem_size(const ReducedProblem *problem) {

  int64_t size = 0;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) size += !problem->scalar_gone[j];
  for (int64_t i = 0; i < problem->model->owners->owned; i++) size += !problem->row_gone[i];
  return reduce_count(problem->team, size);
}

/* They are counted off in the slices, as doubles, which hold such numbers exactly. */
LminCode reduced_problem_number_rows(const ReducedProblem *problem, int64_t *numbers, int64_t *total) {
  const RowOwners *owners = problem->model->owners;
  const int64_t count = row_slice(owners->model->rows, problem->team).count;
  SCRATCH_POOL(scratch, problem->team);
  double *viewed = POOL_NEW(&scratch, double, problem->model->rows),
         *slice = POOL_NEW(&scratch, double, count);
  TRY(team_agree(problem->team));
  for (int64_t i = 0; i < owners->owned; i++) viewed[i] = !problem->row_gone[i];
  row_owners_to_slice(owners, viewed, slice);
  int64_t left = 0;
  for (int64_t k = 0; k < count; k++) left += slice[k] != 0;
  int64_t next = reduce_count_before(problem->team, left);
  *total = reduce_count(problem->team, left);
  for (int64_t k = 0; k < count; k++) slice[k] = slice[k] != 0 ? (double)next++ : -1;
  row_owners_from_slice(owners, slice, viewed);
  model_share_rows(problem->model, sizeof *viewed, viewed);
  for (int64_t i = 0; i < problem->model->rows; i++) numbers[i] = (int64_t)viewed[i];
  return team_agree(problem->team);
}
