#include "path/pdhg/steps/column_blocks.h"

#include <math.h>

#include "linalg/vector.h"
#include "model/interval.h"

enum {
  BLOCK_ENTRIES = 1024, /* so that a block's rows are still in the cache when it is scattered */
  LONG_COLUMN = 32,     /* from here on, a loop's one wrong guess costs little, and columns are not sorted */
  CLASS_KEYS = STAGE_COUNT * (LONG_COLUMN + 1), /* of the plain scalars, and of the others */
  CACHED_ROWS = 1 << 15,                        /* whose two numbers take 0.5 MB */
  LEAST_REUSE = 3 /* entries for a row: with fewer, copying it to and from the stride 2 does not pay */
};

static int64_t length_of(const Columns *columns, int64_t column) {
  return column < 0 ? 0 : column_length(columns, column);
}

static bool is_plain(const Model *model, int64_t scalar) {
  return model->lo[scalar] == 0 && model->up[scalar] == INFINITY &&
         !quadratic_curves(&model->quadratic, scalar);
}

/* Half of the scalars that touch no ghost wait for each of the two exchanges. */
static Stage stage_of(const Model *model, int64_t column) {
  const RowOwners *owners = model->owners;
  if (!owners || !owners->halo || column < 0 || column >= model->layout->scalars) return STAGE_BOUNDARY;
  for (int64_t k = model->columns.start[column]; k < model->columns.start[column + 1]; k++)
    if (model->columns.row[k] >= owners->owned) return STAGE_BOUNDARY;
  return 2 * column < model->layout->scalars ? STAGE_RECEIVING : STAGE_SENDING;
}

static int64_t sort_key(const Model *model, int64_t scalar) {
  const int64_t length = length_of(&model->columns, scalar);
  return (is_plain(model, scalar) ? 0 : CLASS_KEYS) + (int64_t)stage_of(model, scalar) * (LONG_COLUMN + 1) +
         (length < LONG_COLUMN ? length : LONG_COLUMN);
}

static int64_t *sort_scalars(const Model *model, Pool *pool) {
  const int64_t scalars = model->layout->scalars;
  int64_t next[2 * CLASS_KEYS + 1] = {0}, *scalar_at = POOL_NEW(pool, int64_t, scalars);
  if (!scalar_at) return NULL;
  for (int64_t k = 0; k < scalars; k++) next[sort_key(model, k) + 1]++;
  for (int key = 0; key < 2 * CLASS_KEYS; key++) next[key + 1] += next[key];
  for (int64_t k = 0; k < scalars; k++) scalar_at[next[sort_key(model, k)]++] = k;
  return scalar_at;
}

LminCode blocks_create_owners(const Model *model, RowOwners **owners) {
  SCRATCH_POOL(scratch, model->team);
  return row_owners_create_in_order(model, model->team->size > 1 ? sort_scalars(model, &scratch) : NULL,
                                    owners);
}

void blocks_append(ColumnBlocks *matrix, ColumnBlock column) {
  ColumnBlock *last = matrix->block_count > 0 ? &matrix->blocks[matrix->block_count - 1] : NULL;
  if (last && last->length == column.length && last->stage == column.stage && last->count < BLOCK_COLUMNS &&
      column.entry - last->entry < BLOCK_ENTRIES && column.first != matrix->plain &&
      column.first != matrix->scalars)
    last->count++;
  else
    matrix->blocks[matrix->block_count++] = column;
  if (column.first < matrix->scalars) matrix->scalar_blocks = matrix->block_count;
}

/* The Model has no column for a cone's coordinate that neither A nor c touches. */
static void copy_columns(ColumnBlocks *matrix, const Model *view) {
  const Columns *columns = &view->columns;
  int64_t entry = 0, next = matrix->scalars;
  for (int64_t column = 0; column < matrix->columns; column++) {
    int64_t source = column < matrix->scalars ? matrix->scalar_at[column] : -1;
    if (next < columns->count && columns->local[next] == column) source = next++;
    const int64_t length = length_of(columns, source);
    blocks_append(matrix, (ColumnBlock){column, entry, 1, (int32_t)length, stage_of(view, source)});
    for (int64_t k = 0; k < length; k++, entry++) {
      matrix->row[entry] = (int32_t)(matrix->stride * columns->row[columns->start[source] + k]);
      matrix->value[entry] = columns->value[columns->start[source] + k];
    }
  }
}

ColumnBlocks blocks_of(const RowOwners *owners, Pool *pool) {
  const Model *view = &owners->view;
  const int64_t entries = view->columns.start[view->columns.count], rows = view->rows;
  ColumnBlocks matrix = {.owners = owners,
                         .columns = view->layout->size,
                         .scalars = view->layout->scalars,
                         .is_large = rows > CACHED_ROWS};
  if (rows >= INT32_MAX)
    team_fail(view->team, LMIN_ERROR_MEMORY, "one rank would have over 2^31 rows: use more ranks");
  const bool repays_copies =
      entries > LEAST_REUSE * owners->ghosts && rows > CACHED_ROWS + owners->ghosts / 2;
  matrix.stride = repays_copies && rows < INT32_MAX / 2 ? 2 : 1;
  matrix.scalar_at = sort_scalars(view, pool);
  matrix.blocks = POOL_NEW(pool, ColumnBlock, matrix.columns); /* most of it is never written */
  matrix.row = POOL_NEW(pool, int32_t, entries + LOOKAHEAD);
  matrix.value = POOL_NEW(pool, double, entries);
  matrix.y = POOL_NEW(pool, double, 2 * rows + 1);
  if (view->team->code != LMIN_OK) return matrix;
  matrix.sum = matrix.y + (matrix.stride == 1 ? rows : 1);
  while (matrix.plain < matrix.scalars && is_plain(view, matrix.scalar_at[matrix.plain])) matrix.plain++;
  copy_columns(&matrix, view);
  return matrix;
}

/* Sets the y of a run of rows, which with the stride 1 may be in place already, and clears their sums. */
static void load_rows(ColumnBlocks *matrix, Span rows, const double *y) {
  double *to = matrix->y + matrix->stride * rows.first;
  if (matrix->stride == 2) {
    for (int64_t i = 0; i < rows.count; i++) to[2 * i] = y[i], to[2 * i + 1] = 0;
    return;
  }
  if (y != to) vector_copy(rows.count, y, to);
  vector_zero(rows.count, matrix->sum + rows.first);
}

/* Where the ghosts' part of matrix->y or matrix->sum travels from. */
static double *message_of(const ColumnBlocks *matrix, double *by_row) {
  return matrix->stride == 1 ? by_row + matrix->owners->owned : matrix->owners->scratch;
}

void blocks_begin_receiving(ColumnBlocks *matrix, const double *y) {
  const RowOwners *owners = matrix->owners;
  if (owners->halo) forest_begin_spread(owners->halo, sizeof *y, y, message_of(matrix, matrix->y));
  load_rows(matrix, (Span){0, owners->owned}, y);
}

void blocks_end_receiving(ColumnBlocks *matrix) {
  const RowOwners *owners = matrix->owners;
  if (!owners->halo) return;
  forest_end(owners->halo);
  load_rows(matrix, (Span){owners->owned, owners->ghosts}, message_of(matrix, matrix->y));
}

void blocks_begin(ColumnBlocks *matrix, const double *y) {
  if (!y) {
    vector_zero(matrix->stride * matrix->owners->view.rows, matrix->sum);
    return;
  }
  blocks_begin_receiving(matrix, y);
  blocks_end_receiving(matrix);
}

void blocks_begin_sending(ColumnBlocks *matrix, MPI_Op operation, double *sums) {
  const RowOwners *owners = matrix->owners;
  if (!owners->halo) return;
  double *message = message_of(matrix, matrix->sum);
  for (int64_t i = 0; matrix->stride == 2 && i < owners->ghosts; i++)
    message[i] = matrix->sum[2 * (owners->owned + i)];
  vector_zero(owners->owned, sums);
  forest_begin_collect(owners->halo, operation, sizeof *sums, message, sums);
}

void blocks_end_sending(ColumnBlocks *matrix, MPI_Op operation, double *sums) {
  const RowOwners *owners = matrix->owners;
  const double *own = matrix->sum;
  const int64_t stride = matrix->stride;
  if (owners->halo) forest_end(owners->halo);
  if (!owners->halo)
    for (int64_t i = 0; i < owners->owned; i++) sums[i] = own[stride * i];
  else if (operation == MPI_SUM)
    for (int64_t i = 0; i < owners->owned; i++) sums[i] += own[stride * i];
  else
    for (int64_t i = 0; i < owners->owned; i++) sums[i] = larger(sums[i], own[stride * i]);
}

void blocks_end(ColumnBlocks *matrix, MPI_Op operation, double *sums) {
  blocks_begin_sending(matrix, operation, sums);
  blocks_end_sending(matrix, operation, sums);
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

/* Fetches as many of a row's two numbers as lie apart, or none. GCC takes a function that only prefetches to
 * have no effect, and drops its calls unless they are inlined first. */
__attribute__((always_inline)) static inline void fetch(const double *y, const double *sum, int32_t row,
                                                        int fetches) {
  if (fetches > 0) __builtin_prefetch(&y[row]);
  if (fetches > 1) __builtin_prefetch(&sum[row]);
}

static inline void gather_columns(const ColumnBlocks *matrix, const ColumnBlock *block, double *out,
                                  int length, int fetches) {
  const int32_t *row = matrix->row + block->entry;
  const double *value = matrix->value + block->entry, *y = matrix->y, *sum = matrix->sum;
  for (int j = 0; j < block->count; j++, row += length, value += length) {
    if (length % 2) fetch(y, sum, row[length - 1 + LOOKAHEAD], fetches);
    double even = length % 2 ? value[length - 1] * y[row[length - 1]] : 0, odd = 0;
    for (int k = 0; k + 1 < length; k += 2) {
      fetch(y, sum, row[k + LOOKAHEAD], fetches);
      fetch(y, sum, row[k + 1 + LOOKAHEAD], fetches);
      even += value[k] * y[row[k]];
      odd += value[k + 1] * y[row[k + 1]];
    }
    out[j] = even + odd;
  }
}

static inline void gather(const ColumnBlocks *matrix, const ColumnBlock *block, double *out, int length) {
  if (!matrix->is_large)
    gather_columns(matrix, block, out, length, 0);
  else if (matrix->stride == 2)
    gather_columns(matrix, block, out, length, 1);
  else
    gather_columns(matrix, block, out, length, 2);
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
  double *sum = matrix->sum;
  for (int at = 0; at < count; at++) {
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): all below `count` are listed */
    const int64_t entry = block->entry + (int64_t)listed[at] * length;
    const int32_t *row = matrix->row + entry;
    const double *value = matrix->value + entry, factor = x[listed[at]];
    for (int k = 0; k < length; k++) sum[row[k]] += value[k] * factor;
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
      matrix->sum[matrix->row[entry + k]] += matrix->value[entry + k] * x[j];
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
