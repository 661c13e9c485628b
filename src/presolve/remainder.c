#include "presolve/remainder.h"

#include <string.h>

#include "dist/reduce.h"

static void copy_data(Remainder *remainder) {
  const Model *model = remainder->model;
  bool crossed = false;
  for (int64_t i = 0; i < model->rows; i++) {
    const bool empty = interval_is_empty(model_limits(model, i));
    remainder->limits[i] = empty ? (Interval){-INFINITY, INFINITY} : model_limits(model, i);
    crossed = crossed || empty;
  }
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    const bool empty = interval_is_empty(model_bounds(model, j));
    const double stand_in = finite_part(model->lo[j]);
    remainder->bounds[j] = empty ? (Interval){stand_in, stand_in} : model_bounds(model, j);
    crossed = crossed || empty;
  }
  for (int64_t j = 0; j < model->columns.count; j++) remainder->cost[j] = model->columns.cost[j];
  remainder->offset = model->offset;
  remainder->crossed = reduce_any(model->team, crossed);
}

LminCode remainder_create(const Model *model, Remainder **out) {
  Remainder *remainder = *out = POOL_OBJECT(model->team, Remainder);
  if (remainder) {
    Pool *pool = &remainder->pool;
    remainder->team = model->team;
    remainder->model = model;
    remainder->sites = sites_of(model, pool);
    remainder->row_gone = POOL_NEW(pool, bool, model->rows);
    remainder->limits = POOL_NEW(pool, Interval, model->rows);
    remainder->limit_terms = POOL_NEW(pool, double, model->rows);
    remainder->scalar_gone = POOL_NEW(pool, bool, model->layout->scalars);
    remainder->bounds = POOL_NEW(pool, Interval, model->layout->scalars);
    remainder->cost = POOL_NEW(pool, double, model->columns.count);
    remainder->sums = POOL_NEW(pool, Sum, model->rows + 1);
  }
  const LminCode code = team_agree(model->team);
  if (code != LMIN_OK || !remainder) {
    remainder_destroy(remainder);
    *out = NULL;
    return code;
  }
  copy_data(remainder);
  remainder_sweep(remainder);
  return LMIN_OK;
}

void remainder_destroy(Remainder *remainder) {
  if (remainder) pool_release(&remainder->pool);
}

static void shift_limits(Remainder *remainder) {
  const int64_t rows = remainder->model->rows;
  reduce_array(remainder->team, remainder->sums, 2 * (rows + 1), MPI_DOUBLE, MPI_SUM);
  for (int64_t i = 0; i < rows; i++) {
    const Sum shift = remainder->sums[i];
    if (shift.terms == 0) continue;
    const double terms = remainder->limit_terms[i] += shift.terms;
    Interval *limits = &remainder->limits[i];
    *limits = (Interval){clean_difference(limits->lo, shift.value, terms),
                         clean_difference(limits->up, shift.value, terms)};
  }
  remainder->offset += remainder->sums[rows].value;
}

int64_t remainder_sweep(Remainder *remainder) {
  const Columns *columns = &remainder->model->columns;
  const int64_t rows = remainder->model->rows;
  memset(remainder->sums, 0, ((size_t)rows + 1) * sizeof(Sum));
  int64_t fixed = 0;
  for (int64_t j = 0; j < remainder->sites.scalars; j++) {
    const double value = remainder->bounds[j].lo;
    if (value != remainder->bounds[j].up || remainder->scalar_gone[j]) continue;
    remainder->scalar_gone[j] = true;
    fixed++;
    sum_add(&remainder->sums[rows], remainder->cost[j] * value);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      sum_add(&remainder->sums[columns->row[k]], columns->value[k] * value);
  }
  fixed = reduce_count(remainder->team, fixed);
  if (fixed > 0) shift_limits(remainder);
  for (int64_t i = 0; i < rows; i++)
    if (interval_is_free(remainder->limits[i])) remainder->row_gone[i] = true;
  return fixed;
}
