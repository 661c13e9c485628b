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

static RowSubset all_rows(const Model *model) {
  return (RowSubset){model->team, model->rows, model_counted_rows(model), !model->owners,
                     model->owners ? model->owners->halo : NULL};
}

LminCode row_subset_create(const Model *model, const double *marks, RowSubset *subset) {
  Team *team = model->team;
  const RowSubset all = all_rows(model);
  *subset = (RowSubset){team, .is_whole = all.is_whole};
  for (int64_t i = 0; i < model->rows; i++) {
    if (marks[i] == 0) continue;
    subset->count++;
    subset->counted.first += i < all.counted.first;
    subset->counted.count += span_has(all.counted, i);
  }
  if (!all.halo) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  Root *roots = POOL_NEW(&scratch, Root, model->rows);
  TRY(team_agree(team));
  for (int32_t i = 0, place = 0; i < all.counted.count; i++)
    if (marks[i] != 0) roots[i] = (Root){team->rank, place++};
  model_share_rows(model, sizeof *roots, roots);
  int64_t ghosts = 0;
  for (int64_t i = all.counted.count; i < model->rows; i++)
    if (marks[i] != 0) roots[ghosts++] = roots[i];
  return forest_create(team, subset->counted.count, ghosts, roots, &subset->halo);
}

void row_subset_destroy(RowSubset *subset) {
  forest_destroy(subset->halo);
  subset->halo = NULL;
}

void row_subset_fold(const RowSubset *subset, MPI_Op operation, int width, double *values) {
  if (subset->is_whole) reduce_array(subset->team, values, width * subset->count, MPI_DOUBLE, operation);
  if (!subset->halo) return;
  const size_t size = (size_t)width * sizeof *values;
  double *ghosts = values + width * subset->counted.count;
  forest_collect_items(subset->halo, operation, size, ghosts, values);
  forest_spread_items(subset->halo, size, values, ghosts);
}

void model_fold_rows(const Model *model, MPI_Op operation, int width, double *values) {
  const RowSubset all = all_rows(model);
  row_subset_fold(&all, operation, width, values);
}

void model_share_rows(const Model *model, size_t size, void *items) {
  const RowSubset all = all_rows(model);
  if (all.is_whole) share_slices(model->team, items, all.counted.count, size);
  if (all.halo) forest_spread_items(all.halo, size, items, (char *)items + (size_t)all.counted.count * size);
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
