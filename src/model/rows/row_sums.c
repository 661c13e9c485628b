#include "model/rows/row_sums.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"

typedef struct {
  int64_t number, row;
} Query;

void model_find_rows(const Model *model, int64_t count, int64_t *rows) {
  if (!model->owners || !model->owners->number || count == 0) return;
  SCRATCH_POOL(scratch, model->team);
  Query *queries = POOL_NEW(&scratch, Query, count);
  if (!queries) {
    for (int64_t k = 0; k < count; k++) rows[k] = -1;
    return;
  }
  for (int64_t k = 0; k < count; k++) queries[k] = (Query){rows[k], -1};
  qsort(queries, (size_t)count, sizeof *queries, by_key);
  for (int64_t row = 0; row < model->rows; row++) {
    const int64_t number = model->owners->number[row];
    const int64_t place = LAST_AT_MOST(Query, number, queries, count, number);
    if (place >= 0 && queries[place].number == number) queries[place].row = row;
  }
  for (int64_t k = 0; k < count; k++)
    rows[k] = queries[LAST_AT_MOST(Query, number, queries, count, rows[k])].row;
}

LminCode row_subset_create(const Model *view, const double *marks, RowSubset *subset) {
  Team *team = view->team;
  const int64_t owned = view->owners->owned;
  *subset = (RowSubset){0};
  for (int64_t i = 0; i < view->rows; i++) {
    subset->count += marks[i] != 0;
    subset->owned += marks[i] != 0 && i < owned;
  }
  if (!view->owners->halo) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  Root *roots = POOL_NEW(&scratch, Root, view->rows);
  TRY(team_agree(team));
  for (int32_t i = 0, place = 0; i < owned; i++)
    if (marks[i] != 0) roots[i] = (Root){team->rank, place++};
  model_share_rows(view, sizeof *roots, roots);
  int64_t ghosts = 0;
  for (int64_t i = owned; i < view->rows; i++)
    if (marks[i] != 0) roots[ghosts++] = roots[i];
  return forest_create(team, subset->owned, ghosts, roots, &subset->halo);
}

void row_subset_destroy(RowSubset *subset) {
  forest_destroy(subset->halo);
  subset->halo = NULL;
}

void row_subset_fold(const RowSubset *subset, MPI_Op operation, int width, double *values) {
  if (!subset->halo) return;
  const size_t size = (size_t)width * sizeof *values;
  double *ghosts = values + width * subset->owned;
  forest_collect_items(subset->halo, operation, size, ghosts, values);
  forest_spread_items(subset->halo, size, values, ghosts);
}

void model_fold_rows(const Model *model, MPI_Op operation, int width, double *values) {
  const RowOwners *owners = model->owners;
  if (owners)
    row_subset_fold(&(RowSubset){model->rows, owners->owned, owners->halo}, operation, width, values);
  else
    reduce_array(model->team, values, width * model->rows, MPI_DOUBLE, operation);
}

void model_share_rows(const Model *view, size_t size, void *items) {
  const RowOwners *owners = view->owners;
  if (owners->halo)
    forest_spread_items(owners->halo, size, items, (char *)items + (size_t)owners->owned * size);
}

/* Doubles add the halves of a count exactly. The high one goes first, and leaves the low one in place. */
void model_sum_row_counts(const Model *model, int width, uint64_t *counts) {
  const RowOwners *owners = model->owners;
  if (!owners) reduce_array(model->team, counts, width * model->rows, MPI_UINT64_T, MPI_SUM);
  for (int part = 0; owners && owners->halo && part < width; part++) {
    uint64_t *count = counts + part;
    for (int64_t i = 0; i < model->rows; i++) owners->scratch[i] = (double)(count[i * width] >> 32);
    model_fold_rows(model, MPI_SUM, 1, owners->scratch);
    for (int64_t i = 0; i < model->rows; i++) {
      const uint64_t high = (uint64_t)owners->scratch[i] << 32;
      owners->scratch[i] = (double)(count[i * width] & UINT32_MAX);
      count[i * width] = high;
    }
    model_fold_rows(model, MPI_SUM, 1, owners->scratch);
    for (int64_t i = 0; i < model->rows; i++) count[i * width] += (uint64_t)owners->scratch[i];
  }
}

/* The parts are rounded to a grid on which doubles add them exactly, and what that leaves is added apart. */
void model_sum_rows_finely(const Model *model, const double *terms, int stride, long double *values) {
  const RowOwners *owners = model->owners;
  if (!owners) reduce_array(model->team, values, model->rows, MPI_LONG_DOUBLE, MPI_SUM);
  if (!owners || !owners->halo) return;
  for (int64_t i = 0; i < model->rows; i++) {
    const double bound = terms[i * stride];
    const long double grid = isnormal(bound) ? ldexpl(1, ilogb(bound) + 3 - DBL_MANT_DIG) : 1;
    owners->scratch[i] = (double)(rintl(values[i] / grid) * grid);
    values[i] -= owners->scratch[i];
  }
  model_fold_rows(model, MPI_SUM, 1, owners->scratch);
  for (int64_t i = 0; i < model->rows; i++) {
    const double rest = (double)values[i];
    values[i] = owners->scratch[i];
    owners->scratch[i] = rest;
  }
  model_fold_rows(model, MPI_SUM, 1, owners->scratch);
  for (int64_t i = 0; i < model->rows; i++) values[i] += owners->scratch[i];
}
