#include "path/pdhg/steps/column_blocks.h"

#include <math.h>

enum {
  BLOCK_ENTRIES = 1024, /* so that a block's rows are still in the cache when it is scattered */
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

static void sort_scalars(ColumnBlocks *matrix, const Model *model) {
  int64_t next[SORT_KEYS + 1] = {0};
  for (int64_t k = 0; k < matrix->scalars; k++) next[sort_key(model, k) + 1]++;
  for (int key = 0; key < SORT_KEYS; key++) next[key + 1] += next[key];
  matrix->plain = next[LONG_COLUMN + 1];
  for (int64_t k = 0; k < matrix->scalars; k++) matrix->scalar_at[next[sort_key(model, k)]++] = k;
}

void blocks_append(ColumnBlocks *matrix, int64_t column, int64_t entry, int64_t length) {
  ColumnBlock *last = matrix->block_count > 0 ? &matrix->blocks[matrix->block_count - 1] : NULL;
  if (last && last->length == length && last->count < BLOCK_COLUMNS && entry - last->entry < BLOCK_ENTRIES &&
      column != matrix->plain && column != matrix->scalars)
    last->count++;
  else
    matrix->blocks[matrix->block_count++] = (ColumnBlock){column, entry, 1, (int32_t)length};
  if (column < matrix->scalars) matrix->scalar_blocks = matrix->block_count;
}

/* The Model has no column for a cone's coordinate that neither A nor c touches. */
static void copy_columns(ColumnBlocks *matrix, const Columns *columns) {
  int64_t entry = 0, next = matrix->scalars;
  for (int64_t column = 0; column < matrix->columns; column++) {
    int64_t source = column < matrix->scalars ? matrix->scalar_at[column] : -1;
    if (next < columns->count && columns->local[next] == column) source = next++;
    const int64_t length = length_of(columns, source);
    blocks_append(matrix, column, entry, length);
    for (int64_t k = 0; k < length; k++, entry++) {
      matrix->row[entry] = (int32_t)matrix->owners->view.columns.row[columns->start[source] + k];
      matrix->value[entry] = columns->value[columns->start[source] + k];
    }
  }
}

ColumnBlocks blocks_of(const RowOwners *owners, Pool *pool) {
  const Model *model = owners->model;
  const int64_t entries = model->columns.start[model->columns.count];
  ColumnBlocks matrix = {.owners = owners, .columns = model->layout->size, .scalars = model->layout->scalars};
  if (owners->owned >= INT32_MAX)
    team_fail(model->team, LMIN_ERROR_MEMORY, "one rank would have over 2^31 rows: use more ranks");
  matrix.scalar_at = POOL_NEW(pool, int64_t, matrix.scalars);
  matrix.blocks = POOL_NEW(pool, ColumnBlock, matrix.columns); /* most of it is never written */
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

void blocks_begin(ColumnBlocks *matrix, const double *y) {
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

void blocks_end(ColumnBlocks *matrix, MPI_Op operation, double *sums) {
  const RowOwners *owners = matrix->owners;
  const RowCell *cells = matrix->cells;
  for (int64_t i = 0; i < owners->owned; i++) sums[i] = cells[i].sum;
  for (int64_t i = 0; i < owners->ghosts; i++) matrix->ghosts[i] = cells[owners->owned + i].sum;
  row_owners_collect(owners, operation, matrix->ghosts, sums);
}

/* Calls `kernel` with the block's length, as a constant where it is short, so that its loop is unrolled. */
#define WITH_LENGTH(kernel, matrix, block, vector)                                                           \
  switch ((block)->length) {                                                                                 \
  case 1:                                                                                                    \
    kernel(matrix, block, vector, 1);                                                                        \
    break;                                                                                                   \
  case 2:                                                                                                    \
    kernel(matrix, block, vector, 2);                                                                        \
    break;                                                                                                   \
  case 3:                                                                                                    \
    kernel(matrix, block, vector, 3);                                                                        \
    break;                                                                                                   \
  case 4:                                                                                                    \
    kernel(matrix, block, vector, 4);                                                                        \
    break;                                                                                                   \
  default:                                                                                                   \
    kernel(matrix, block, vector, (block)->length);                                                          \
  }

static inline void gather_columns(const ColumnBlocks *matrix, const ColumnBlock *block, double *out,
                                  int length, bool fetches) {
  const int32_t *row = matrix->row + block->entry;
  const double *value = matrix->value + block->entry;
  const RowCell *cells = matrix->cells;
  for (int j = 0; j < block->count; j++, row += length, value += length) {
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

static inline void gather(const ColumnBlocks *matrix, const ColumnBlock *block, double *out, int length) {
  if (matrix->is_large)
    gather_columns(matrix, block, out, length, true);
  else
    gather_columns(matrix, block, out, length, false);
}

void block_gather(const ColumnBlocks *matrix, const ColumnBlock *block, double *out) {
  WITH_LENGTH(gather, matrix, block, out)
}

/* Most of an LP's x is zero. The others are listed first, without a branch. */
static inline void scatter(ColumnBlocks *matrix, const ColumnBlock *block, const double *x, int length) {
  int listed[BLOCK_COLUMNS], count = 0;
  for (int j = 0; j < block->count; j++) {
    listed[count] = j;
    count += x[j] != 0;
  }
  RowCell *cells = matrix->cells;
  for (int at = 0; at < count; at++) {
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): all below `count` are listed */
    const int64_t entry = block->entry + (int64_t)listed[at] * length;
    const int32_t *row = matrix->row + entry;
    const double *value = matrix->value + entry, factor = x[listed[at]];
    for (int k = 0; k < length; k++) cells[row[k]].sum += value[k] * factor;
  }
}

void block_scatter(ColumnBlocks *matrix, const ColumnBlock *block, const double *x) {
  WITH_LENGTH(scatter, matrix, block, x)
}

/* For a block that has not just been gathered. */
static void scatter_cold(ColumnBlocks *matrix, const ColumnBlock *block, const double *x) {
  int64_t entry = block->entry;
  for (int j = 0; j < block->count; j++, entry += block->length)
    for (int k = 0; x[j] != 0 && k < block->length; k++) {
      blocks_fetch_ahead(matrix, entry + k);
      matrix->cells[matrix->row[entry + k]].sum += matrix->value[entry + k] * x[j];
    }
}

void blocks_apply(ColumnBlocks *matrix, const double *x, double *rows) {
  blocks_begin(matrix, NULL);
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->block_count; block++)
    (matrix->is_large ? scatter_cold : block_scatter)(matrix, block, x + block->first);
  blocks_end(matrix, MPI_SUM, rows);
}

void blocks_adjoint(ColumnBlocks *matrix, const double *y, double *x) {
  blocks_begin(matrix, y);
  for (const ColumnBlock *block = matrix->blocks; block < matrix->blocks + matrix->block_count; block++)
    block_gather(matrix, block, x + block->first);
}
