#include "presolve/linear/reduced_problem.h"

#include <string.h>

#include "dist/reduce.h"

LminCode reduced_problem_create(Pool *pool, const Model *model, ReducedProblem *problem) {
  *problem = (ReducedProblem){pool, model->team, model, block_index_of(model, pool), .offset = model->offset};
  problem->row_gone = POOL_NEW(pool, bool, model->rows);
  problem->limits = POOL_NEW(pool, Interval, model->rows);
  problem->limit_terms = POOL_NEW(pool, double, model->rows);
  problem->scalar_gone = POOL_NEW(pool, bool, model->layout->scalars);
  problem->bounds = POOL_NEW(pool, Interval, model->layout->scalars);
  problem->cost = POOL_COPY(pool, model->columns.cost, model->columns.count);
  problem->sums = POOL_NEW(pool, Sum, model->rows + 1);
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
  reduce_array(problem->team, problem->sums, 2 * (rows + 1), MPI_DOUBLE, MPI_SUM);
  for (int64_t i = 0; i < rows; i++) {
    const Sum shift = problem->sums[i];
    if (shift.terms == 0) continue;
    const double terms = problem->limit_terms[i] += shift.terms;
    Interval *limits = &problem->limits[i];
    *limits = (Interval){clean_difference(limits->lo, shift.value, terms),
                         clean_difference(limits->up, shift.value, terms)};
  }
  problem->offset += problem->sums[rows].value;
}

int64_t reduced_problem_sweep(ReducedProblem *problem) {
  const Columns *columns = &problem->model->columns;
  const int64_t rows = problem->model->rows;
  memset(problem->sums, 0, ((size_t)rows + 1) * sizeof(Sum));
  int64_t fixed = 0;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const double value = problem->bounds[j].lo;
    if (value != problem->bounds[j].up || problem->scalar_gone[j]) continue;
    problem->scalar_gone[j] = true;
    fixed++;
    sum_add(&problem->sums[rows], problem->cost[j] * value);
    column_add_to(columns, j, value, problem->sums);
  }
  fixed = reduce_count(problem->team, fixed);
  if (fixed > 0) shift_limits(problem);
  for (int64_t i = 0; i < rows; i++)
    if (interval_is_free(problem->limits[i])) problem->row_gone[i] = true;
  return fixed;
}
