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

/* On owners->scratch. */
static void fold(const RowOwners *owners, MPI_Op operation) {
  forest_collect(owners->halo, operation, owners->scratch + owners->owned, owners->scratch);
  forest_spread(owners->halo, owners->scratch, owners->scratch + owners->owned);
}

void model_fold_rows(const Model *model, MPI_Op operation, int width, double *values) {
  const RowOwners *owners = model->owners;
  if (!owners) reduce_array(model->team, values, width * model->rows, MPI_DOUBLE, operation);
  for (int part = 0; owners && owners->halo && part < width; part++) {
    for (int64_t i = 0; i < model->rows; i++) owners->scratch[i] = values[i * width + part];
    fold(owners, operation);
    for (int64_t i = 0; i < model->rows; i++) values[i * width + part] = owners->scratch[i];
  }
}

/* Doubles add the halves of a count exactly. The high one goes first, and leaves the low one in place. */
void model_sum_row_counts(const Model *model, int width, uint64_t *counts) {
  const RowOwners *owners = model->owners;
  if (!owners) reduce_array(model->team, counts, width * model->rows, MPI_UINT64_T, MPI_SUM);
  for (int part = 0; owners && owners->halo && part < width; part++) {
    uint64_t *count = counts + part;
    for (int64_t i = 0; i < model->rows; i++) owners->scratch[i] = (double)(count[i * width] >> 32);
    fold(owners, MPI_SUM);
    for (int64_t i = 0; i < model->rows; i++) {
      const uint64_t high = (uint64_t)owners->scratch[i] << 32;
      owners->scratch[i] = (double)(count[i * width] & UINT32_MAX);
      count[i * width] = high;
    }
    fold(owners, MPI_SUM);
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
  fold(owners, MPI_SUM);
  for (int64_t i = 0; i < model->rows; i++) {
    const double rest = (double)values[i];
    values[i] = owners->scratch[i];
    owners->scratch[i] = rest;
  }
  fold(owners, MPI_SUM);
  for (int64_t i = 0; i < model->rows; i++) values[i] += owners->scratch[i];
}
