#include "linalg/row_matrix.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/search.h"

enum { WINDOW = 256 };        /* rows that are sorted by length together: their vectors stay in the cache */
enum { LENGTH_CLASSES = 32 }; /* longer rows count as the last class */

/* Gives each entry to the owners of its two indices. */
static LminCode deliver(Pool *pool, const int64_t *cut, MatrixEntry **list, int64_t *count) {
  Team *team = pool->team;
  SCRATCH_POOL(scratch, team);
  int *owners = POOL_NEW(&scratch, int, 2 * *count);
  MatrixEntry *entries = pool_resize(pool, *list, 2 * *count, sizeof *entries);
  TRY(team_agree(team));
  int64_t total = *count;
  for (int64_t k = 0; k < *count; k++) {
    owners[k] = (int)last_at_most(cut, team->size, entries[k].i);
    const int other = (int)last_at_most(cut, team->size, entries[k].j);
    if (other != owners[k]) owners[total] = other, entries[total++] = entries[k];
  }
  *list = deal_items(pool, entries, owners, total, sizeof *entries, count);
  pool_drop(pool, entries);
  return team->code;
}

/* Gives each index its place in a vector, and lists the ghosts. */
static void number_ghosts(RowMatrix *matrix, int64_t order, const MatrixEntry *entries, int64_t count,
                          int32_t *place, int32_t *wanted) {
  for (int64_t k = 0; matrix->team->size > 1 && k < count; k++) place[entries[k].i] = place[entries[k].j] = 1;
  for (int32_t index = 0; index < order; index++) {
    if (index >= matrix->first && index < matrix->first + matrix->rows) {
      place[index] = (int32_t)(index - matrix->first);
    } else if (place[index]) {
      place[index] = (int32_t)(matrix->rows + matrix->ghosts);
      wanted[matrix->ghosts++] = index;
    }
  }
}

/* Takes each row's length, and leaves the start of its list in its place. */
static void arrange_lists(RowMatrix *matrix, int64_t *length) {
  for (int64_t first = 0; first < matrix->rows; first += WINDOW) {
    const int64_t end = first + WINDOW < matrix->rows ? first + WINDOW : matrix->rows;
    int64_t next[LENGTH_CLASSES + 2] = {first};
    for (int64_t row = first; row < end; row++)
      next[(length[row] < LENGTH_CLASSES ? length[row] : LENGTH_CLASSES) + 1]++;
    for (int kind = 0; kind < LENGTH_CLASSES; kind++) next[kind + 1] += next[kind];
    for (int64_t row = first; row < end; row++)
      matrix->row_at[next[length[row] < LENGTH_CLASSES ? length[row] : LENGTH_CLASSES]++] = (int32_t)row;
  }
  for (int64_t k = 0; k < matrix->rows; k++) {
    int64_t *own = &length[matrix->row_at[k]];
    matrix->start[k + 1] = matrix->start[k] + *own;
    *own = matrix->start[k];
  }
}

/* Takes the diagonal of this rank's rows, and leaves the factors of those and of its ghosts. */
static void find_scale(RowMatrix *matrix, double *scale, double *buffer) {
  bool is_positive = true;
  for (int64_t row = 0; row < matrix->rows; row++) is_positive &= scale[row] > 0 && isfinite(scale[row]);
  matrix->has_positive_diagonal = !reduce_any(matrix->team, !is_positive);
  for (int64_t row = 0; row < matrix->rows; row++)
    scale[row] = matrix->has_positive_diagonal ? 1 / sqrt(scale[row]) : 1;
  halo_exchange(&matrix->halo, scale, scale + matrix->rows, sizeof *scale, buffer);
}

LminCode row_matrix_create(int64_t order, MatrixEntry *entries, int64_t count, Pool *pool,
                           RowMatrix *matrix) {
  Team *team = pool->team;
  const Span own = even_slice(order, team->rank, team->size);
  *matrix = (RowMatrix){team, own.first, .rows = own.count};
  SCRATCH_POOL(scratch, team);
  int64_t *cut = POOL_NEW(&scratch, int64_t, team->size + 1);
  TRY(team_agree(team));
  for (int rank = 0; rank <= team->size; rank++) cut[rank] = order * rank / team->size;
  if (team->size > 1) TRY(deliver(pool, cut, &entries, &count));

  int64_t *next = POOL_NEW(&scratch, int64_t, matrix->rows);
  int32_t *place = POOL_NEW(&scratch, int32_t, order), *wanted = POOL_NEW(&scratch, int32_t, order);
  matrix->row_at = POOL_NEW(pool, int32_t, matrix->rows);
  matrix->start = POOL_NEW(pool, int64_t, matrix->rows + 1);
  TRY(team_agree(team));
  number_ghosts(matrix, order, entries, count, place, wanted);
  TRY(halo_create(pool, team, cut, wanted, matrix->ghosts, &matrix->halo));

  double *scale = POOL_NEW(&scratch, double, matrix->rows + matrix->ghosts);
  double *buffer = POOL_NEW(&scratch, double, matrix->halo.sent_count);
  TRY(team_agree(team));
  for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
    const int32_t i = place[entry->i], j = place[entry->j];
    if (i == j) scale[i] += entry->value;
    if (i != j && i < matrix->rows) next[i]++;
    if (i != j && j < matrix->rows) next[j]++;
  }
  find_scale(matrix, scale, buffer);
  arrange_lists(matrix, next);

  matrix->column = POOL_NEW(pool, int32_t, matrix->start[matrix->rows] + ROW_MATRIX_PADDING);
  matrix->value = POOL_NEW(pool, double, matrix->start[matrix->rows]);
  TRY(team_agree(team));
  for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
    const int32_t i = place[entry->i], j = place[entry->j];
    const double value = entry->value * scale[i] * scale[j];
    if (i != j && i < matrix->rows) matrix->column[next[i]] = j, matrix->value[next[i]++] = value;
    if (i != j && j < matrix->rows) matrix->column[next[j]] = i, matrix->value[next[j]++] = value;
  }
  pool_drop(pool, entries);
  return LMIN_OK;
}
