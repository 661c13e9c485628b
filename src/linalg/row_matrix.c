#include "linalg/row_matrix.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/search.h"

enum { WINDOW = 256 };        /* rows that are sorted by length together: their vectors stay in the cache */
enum { LENGTH_CLASSES = 32 }; /* longer rows count as the last class */

typedef struct {
  RowMatrix *matrix;
  Pool scratch;
  int64_t order, *cut;
  MatrixEntry *entries;
  int64_t count;
  double *scale;
} Build;

static bool is_own(const RowMatrix *matrix, int64_t index) {
  return index >= matrix->first && index < matrix->first + matrix->rows;
}

/* Gives each entry to the owners of its two indices. */
static LminCode deliver(Build *build, Pool *their_pool) {
  Team *team = build->matrix->team;
  if (team->size == 1) return LMIN_OK;
  int *owners = POOL_NEW(&build->scratch, int, 2 * build->count);
  MatrixEntry *entries = pool_resize(their_pool, build->entries, 2 * build->count, sizeof *entries);
  if (entries) build->entries = entries;
  TRY(team_agree(team));
  int64_t total = build->count;
  for (int64_t k = 0; k < build->count; k++) {
    owners[k] = (int)last_at_most(build->cut, team->size, build->entries[k].i);
    const int other = (int)last_at_most(build->cut, team->size, build->entries[k].j);
    if (other != owners[k]) owners[total] = other, build->entries[total++] = build->entries[k];
  }
  entries = deal_items(their_pool, build->entries, owners, total, sizeof *entries, &build->count);
  pool_drop(their_pool, build->entries);
  pool_drop(&build->scratch, owners);
  build->entries = entries;
  return team->code;
}

/* Returns each index's place in a vector. */
static int32_t *number_ghosts(Build *build) {
  RowMatrix *matrix = build->matrix;
  int32_t *place = POOL_NEW(&build->scratch, int32_t, build->order),
          *wanted = POOL_NEW(&build->scratch, int32_t, build->order);
  if (team_agree(matrix->team) != LMIN_OK) return NULL;
  for (int64_t k = 0; matrix->team->size > 1 && k < build->count; k++)
    place[build->entries[k].i] = place[build->entries[k].j] = 1;
  for (int32_t index = 0; index < build->order; index++) {
    if (is_own(matrix, index)) {
      place[index] = (int32_t)(index - matrix->first);
    } else if (place[index]) {
      place[index] = (int32_t)(matrix->rows + matrix->ghosts);
      wanted[matrix->ghosts++] = index;
    }
  }
  return halo_create(&matrix->pool, matrix->team, build->cut, wanted, matrix->ghosts, &matrix->halo) ==
                 LMIN_OK
             ? place
             : NULL;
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

static LminCode find_scale(Build *build, const int32_t *place, int64_t *length) {
  RowMatrix *matrix = build->matrix;
  double *scale = build->scale = POOL_NEW(&build->scratch, double, matrix->rows + matrix->ghosts);
  double *buffer = POOL_NEW(&build->scratch, double, matrix->halo.sent_count);
  TRY(team_agree(matrix->team));
  for (const MatrixEntry *entry = build->entries; entry < build->entries + build->count; entry++) {
    const int32_t i = place[entry->i], j = place[entry->j];
    if (i == j) scale[i] += entry->value;
    if (i != j && i < matrix->rows) length[i]++;
    if (i != j && j < matrix->rows) length[j]++;
  }
  bool is_positive = true;
  for (int64_t row = 0; row < matrix->rows; row++) is_positive &= scale[row] > 0 && isfinite(scale[row]);
  matrix->has_positive_diagonal = !reduce_any(matrix->team, !is_positive);
  for (int64_t row = 0; row < matrix->rows; row++)
    scale[row] = matrix->has_positive_diagonal ? 1 / sqrt(scale[row]) : 1;
  halo_exchange(&matrix->halo, scale, scale + matrix->rows, sizeof *scale, buffer);
  return LMIN_OK;
}

static LminCode fill(Build *build, Pool *their_pool) {
  RowMatrix *matrix = build->matrix;
  Team *team = matrix->team;
  for (int rank = 0; rank <= team->size; rank++) build->cut[rank] = build->order * rank / team->size;
  matrix->first = build->cut[team->rank];
  matrix->rows = build->cut[team->rank + 1] - matrix->first;
  TRY(deliver(build, their_pool));
  int64_t *next = POOL_NEW(&build->scratch, int64_t, matrix->rows);
  matrix->row_at = POOL_NEW(&matrix->pool, int32_t, matrix->rows);
  matrix->start = POOL_NEW(&matrix->pool, int64_t, matrix->rows + 1);
  const int32_t *place = number_ghosts(build);
  if (!place) return team->code;
  TRY(find_scale(build, place, next));
  arrange_lists(matrix, next);
  matrix->column = POOL_NEW(&matrix->pool, int32_t, matrix->start[matrix->rows] + ROW_MATRIX_PADDING);
  matrix->value = POOL_NEW(&matrix->pool, double, matrix->start[matrix->rows]);
  TRY(team_agree(team));
  for (const MatrixEntry *entry = build->entries; entry < build->entries + build->count; entry++) {
    const int32_t i = place[entry->i], j = place[entry->j];
    const double value = entry->value * build->scale[i] * build->scale[j];
    if (i != j && i < matrix->rows) matrix->column[next[i]] = j, matrix->value[next[i]++] = value;
    if (i != j && j < matrix->rows) matrix->column[next[j]] = i, matrix->value[next[j]++] = value;
  }
  return LMIN_OK;
}

LminCode row_matrix_create(int64_t order, MatrixEntry *entries, int64_t count, Pool *their_pool,
                           RowMatrix **out) {
  Team *team = their_pool->team;
  Build build = { *out = POOL_OBJECT(team, RowMatrix),
                  {.team = team},
                  order,
                  .entries = entries,
                  .count = count};
  build.cut = POOL_NEW(&build.scratch, int64_t, team->size + 1);
  LminCode code = team_agree(team);
  if (code == LMIN_OK && build.matrix) {
    build.matrix->team = team;
    code = fill(&build, their_pool);
  }
  pool_drop(their_pool, build.entries);
  pool_release(&build.scratch);
  return code;
}

void row_matrix_destroy(RowMatrix *matrix) {
  if (matrix) pool_release(&matrix->pool);
}
