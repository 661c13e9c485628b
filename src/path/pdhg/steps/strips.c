#include "path/pdhg/steps/strips.h"

#include <math.h>

enum {
  STRIP_ENTRIES = 1024, /* so that a strip's rows are still in the cache when it is scattered */
  LONG_COLUMN = 32,     /* from here on, a loop's one wrong guess costs little, and columns are not sorted */
  SORT_KEYS = 2 * (LONG_COLUMN + 1),
  CACHED_ROWS = 1 << 17 /* whose cells take 2 MB */
};

static int64_t length_of(const Columns *columns, int64_t column) {
  return column < 0 ? 0 : columns->start[column + 1] - columns->start[column];
}

static bool is_plain(const Model *model, int64_t scalar) {
  return model->lo[scalar] == 0 && model->up[scalar] == INFINITY;
}

static int64_t sort_key(const Model *model, int64_t scalar) {
  const int64_t length = length_of(&model->columns, scalar);
  return (is_plain(model, scalar) ? 0 : LONG_COLUMN + 1) + (length < LONG_COLUMN ? length : LONG_COLUMN);
}

static void sort_scalars(Strips *matrix, const Model *model) {
  int64_t next[SORT_KEYS + 1] = {0};
  for (int64_t k = 0; k < matrix->scalars; k++) next[sort_key(model, k) + 1]++;
  for (int key = 0; key < SORT_KEYS; key++) next[key + 1] += next[key];
  matrix->plain = next[LONG_COLUMN + 1];
  for (int64_t k = 0; k < matrix->scalars; k++) matrix->scalar_at[next[sort_key(model, k)]++] = k;
}

void strips_append(Strips *matrix, int64_t column, int64_t entry, int64_t length) {
  Strip *last = matrix->strip_count > 0 ? &matrix->strips[matrix->strip_count - 1] : NULL;
  if (last && last->length == length && last->count < STRIP_COLUMNS && entry - last->entry < STRIP_ENTRIES &&
      column != matrix->plain && column != matrix->scalars)
    last->count++;
  else
    matrix->strips[matrix->strip_count++] = (Strip){column, entry, 1, (int32_t)length};
  if (column < matrix->scalars) matrix->scalar_strips = matrix->strip_count;
}

/* The Model has no column for a cone's coordinate that neither A nor c touches. */
static void copy_columns(Strips *matrix, const Columns *columns) {
  int64_t entry = 0, next = matrix->scalars;
  for (int64_t column = 0; column < matrix->columns; column++) {
    int64_t source = column < matrix->scalars ? matrix->scalar_at[column] : -1;
    if (next < columns->count && columns->local[next] == column) source = next++;
    const int64_t length = length_of(columns, source);
    strips_append(matrix, column, entry, length);
    for (int64_t k = 0; k < length; k++, entry++) {
      matrix->row[entry] = (int32_t)matrix->owners->view.columns.row[columns->start[source] + k];
      matrix->value[entry] = columns->value[columns->start[source] + k];
    }
  }
}

Strips strips_of(const RowOwners *owners, Pool *pool) {
  const Model *model = owners->model;
  const int64_t entries = model->columns.start[model->columns.count];
  Strips matrix = {.owners = owners, .columns = model->layout->size, .scalars = model->layout->scalars};
  if (owners->owned >= INT32_MAX)
    team_fail(model->team, LMIN_ERROR_MEMORY, "one rank would have over 2^31 rows: use more ranks");
  matrix.scalar_at = POOL_NEW(pool, int64_t, matrix.scalars);
  matrix.strips = POOL_NEW(pool, Strip, matrix.columns); /* most of it is never written */
  matrix.row = POOL_NEW(pool, int32_t, entries + LOOKAHEAD);
  matrix.value = POOL_NEW(pool, double, entries);
  matrix.cells = POOL_NEW(pool, RowCell, owners->owned + owners->ghosts);
  matrix.ghosts = owners->scratch;
  matrix.is_large = owners->owned + owners->ghosts > CACHED_ROWS;
  if (model->team->code != LMIN_OK) return matrix;
  sort_scalars(&matrix, model);
  copy_columns(&matrix, &model->columns);
  return matrix;
}

void strips_begin(Strips *matrix, const double *y) {
  const RowOwners *owners = matrix->owners;
  RowCell *cells = matrix->cells;
  if (!y) {
    for (int64_t i = 0; i < owners->owned + owners->ghosts; i++) cells[i] = (RowCell){0, 0};
    return;
  }
  row_owners_spread(owners, y, matrix->ghosts);
  for (int64_t i = 0; i < owners->owned; i++) cells[i] = (RowCell){y[i], 0};
  for (int64_t i = 0; i < owners->ghosts; i++) cells[owners->owned + i] = (RowCell){matrix->ghosts[i], 0};
}

void strips_end(Strips *matrix, MPI_Op operation, double *sums) {
  const RowOwners *owners = matrix->owners;
  const RowCell *cells = matrix->cells;
  for (int64_t i = 0; i < owners->owned; i++) sums[i] = cells[i].sum;
  for (int64_t i = 0; i < owners->ghosts; i++) matrix->ghosts[i] = cells[owners->owned + i].sum;
  row_owners_collect(owners, operation, matrix->ghosts, sums);
}

/* Calls `kernel` with the strip's length, as a constant where it is short, so that its loop is unrolled. */
#define WITH_LENGTH(kernel, matrix, strip, vector)                                                           \
  switch ((strip)->length) {                                                                                 \
  case 1:                                                                                                    \
    kernel(matrix, strip, vector, 1);                                                                        \
    break;                                                                                                   \
  case 2:                                                                                                    \
    kernel(matrix, strip, vector, 2);                                                                        \
    break;                                                                                                   \
  case 3:                                                                                                    \
    kernel(matrix, strip, vector, 3);                                                                        \
    break;                                                                                                   \
  case 4:                                                                                                    \
    kernel(matrix, strip, vector, 4);                                                                        \
    break;                                                                                                   \
  default:                                                                                                   \
    kernel(matrix, strip, vector, (strip)->length);                                                          \
  }

static inline void gather_columns(const Strips *matrix, const Strip *strip, double *out, int length,
                                  bool fetches) {
  const int32_t *row = matrix->row + strip->entry;
  const double *value = matrix->value + strip->entry;
  const RowCell *cells = matrix->cells;
  for (int j = 0; j < strip->count; j++, row += length, value += length) {
    if (fetches && length % 2) __builtin_prefetch(&cells[row[length - 1 + LOOKAHEAD]]);
    double even = length % 2 ? value[length - 1] * cells[row[length - 1]].y : 0, odd = 0;
    for (int k = 0; k + 1 < length; k += 2) {
      if (fetches) __builtin_prefetch(&cells[row[k + LOOKAHEAD]]);
      if (fetches) __builtin_prefetch(&cells[row[k + 1 + LOOKAHEAD]]);
      even += value[k] * cells[row[k]].y;
      odd += value[k + 1] * cells[row[k + 1]].y;
    }
    out[j] = even + odd;
  }
}

static inline void gather(const Strips *matrix, const Strip *strip, double *out, int length) {
  if (matrix->is_large)
    gather_columns(matrix, strip, out, length, true);
  else
    gather_columns(matrix, strip, out, length, false);
}

void strip_gather(const Strips *matrix, const Strip *strip, double *out) {
  WITH_LENGTH(gather, matrix, strip, out)
}

/* Most of an LP's x is zero. The others are listed first, without a branch. */
static inline void scatter(Strips *matrix, const Strip *strip, const double *x, int length) {
  int listed[STRIP_COLUMNS], count = 0;
  for (int j = 0; j < strip->count; j++) {
    listed[count] = j;
    count += x[j] != 0;
  }
  RowCell *cells = matrix->cells;
  for (int at = 0; at < count; at++) {
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): all below `count` are listed */
    const int64_t entry = strip->entry + (int64_t)listed[at] * length;
    const int32_t *row = matrix->row + entry;
    const double *value = matrix->value + entry, factor = x[listed[at]];
    for (int k = 0; k < length; k++) cells[row[k]].sum += value[k] * factor;
  }
}

void strip_scatter(Strips *matrix, const Strip *strip, const double *x) {
  WITH_LENGTH(scatter, matrix, strip, x)
}

/* For a strip that has not just been gathered. */
static void scatter_cold(Strips *matrix, const Strip *strip, const double *x) {
  int64_t entry = strip->entry;
  for (int j = 0; j < strip->count; j++, entry += strip->length)
    for (int k = 0; x[j] != 0 && k < strip->length; k++) {
      strips_fetch_ahead(matrix, entry + k);
      matrix->cells[matrix->row[entry + k]].sum += matrix->value[entry + k] * x[j];
    }
}

void strips_apply(Strips *matrix, const double *x, double *rows) {
  strips_begin(matrix, NULL);
  for (const Strip *strip = matrix->strips; strip < matrix->strips + matrix->strip_count; strip++)
    (matrix->is_large ? scatter_cold : strip_scatter)(matrix, strip, x + strip->first);
  strips_end(matrix, MPI_SUM, rows);
}

void strips_adjoint(Strips *matrix, const double *y, double *x) {
  strips_begin(matrix, y);
  for (const Strip *strip = matrix->strips; strip < matrix->strips + matrix->strip_count; strip++)
    strip_gather(matrix, strip, x + strip->first);
}
