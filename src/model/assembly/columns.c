#include "model/assembly/assemble.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/enclosure.h"
#include "linalg/search.h"

enum { SHORT_LIST = 24 }; /* up to this length, insertion sorts faster than qsort */

/* The indices of the pieces that some entry touches, ascending. Those with (index >> shift) = b start at
 * bucket_start[b], and there are about as many buckets as entries. */
typedef struct {
  int64_t count;
  int64_t *index, *bucket_start;
  int shift;
} Touched;

typedef struct {
  int64_t row;
  double value;
} RowValue;

static void sort_buckets(Touched *touched, int64_t buckets) {
  for (int64_t bucket = 0; bucket < buckets; bucket++) {
    const int64_t from = touched->bucket_start[bucket], to = touched->bucket_start[bucket + 1];
    if (touched->shift > 0 && to - from > 1)
      qsort(touched->index + from, (size_t)(to - from), sizeof(int64_t), by_key);
    touched->bucket_start[bucket] = touched->count;
    for (int64_t k = from; k < to; k++)
      if (touched->count == 0 || touched->index[touched->count - 1] != touched->index[k])
        touched->index[touched->count++] = touched->index[k];
  }
  touched->bucket_start[buckets] = touched->count;
}

/* The entries hold indices of the share, less the number of scalars; `in_pieces` of them are not negative. */
static Touched find_touched(const Draft *draft, int64_t in_pieces, int64_t range, Pool *scratch) {
  Touched touched = {0};
  while (range >> touched.shift > 2 * in_pieces) touched.shift++;
  const int64_t buckets = (range >> touched.shift) + 1;
  touched.index = POOL_NEW(scratch, int64_t, in_pieces);
  touched.bucket_start = POOL_NEW(scratch, int64_t, buckets + 2);
  if (!touched.index || !touched.bucket_start || in_pieces == 0) return touched;
  for (int64_t k = 0; k < draft->entry_count; k++) {
    const int64_t index = draft->entries[k].coordinate;
    if (index >= 0) touched.bucket_start[(index >> touched.shift) + 2]++;
  }
  counts_to_cursors(touched.bucket_start, buckets);
  for (int64_t k = 0; k < draft->entry_count; k++) {
    const int64_t index = draft->entries[k].coordinate;
    if (index >= 0) touched.index[touched.bucket_start[(index >> touched.shift) + 1]++] = index;
  }
  sort_buckets(&touched, buckets);
  return touched;
}

static int64_t place_among(const Touched *touched, int64_t index) {
  const int64_t *range = &touched->bucket_start[index >> touched->shift];
  return range[0] + last_at_most(touched->index + range[0], range[1] - range[0], index);
}

/* Fills in count, local and the cursors, and replaces each entry's coordinate by its column. */
static void number_columns(Model *model, Draft *draft) {
  const Layout *layout = model->layout;
  Columns *columns = &model->columns;
  const int64_t scalars = layout->scalars;
  int64_t in_pieces = 0;
  for (int64_t k = 0; k < draft->entry_count; k++) {
    Entry *entry = &draft->entries[k];
    entry->coordinate = layout_local(layout, entry->coordinate) - scalars;
    in_pieces += entry->coordinate >= 0;
  }
  SCRATCH_POOL(scratch, model->team);
  const Touched touched = find_touched(draft, in_pieces, layout->size - scalars, &scratch);
  columns->count = scalars + touched.count;
  columns->local = POOL_NEW(&model->pool, int64_t, columns->count);
  columns->start = POOL_NEW(&model->pool, int64_t, columns->count + 2);
  if (model->team->code != LMIN_OK) return;
  for (int64_t k = 0; k < columns->count; k++)
    columns->local[k] = k < scalars ? k : scalars + touched.index[k - scalars];
  for (int64_t k = 0; k < draft->entry_count; k++) {
    int64_t *column = &draft->entries[k].coordinate;
    *column = scalars + (*column < 0 ? *column : place_among(&touched, *column));
    columns->start[*column + 2]++;
  }
  counts_to_cursors(columns->start, columns->count);
}

/* Ordering equal rows by value makes a sum independent of the order of arrival. */
static bool precedes(RowValue a, RowValue b) {
  return a.row < b.row || (a.row == b.row && a.value < b.value);
}

static int by_row(const void *left, const void *right) {
  const RowValue a = *(const RowValue *)left, b = *(const RowValue *)right;
  return precedes(b, a) - precedes(a, b);
}

static void sort_long(int64_t *row, double *value, int64_t count, Pool *pool) {
  RowValue *terms = POOL_NEW(pool, RowValue, count);
  if (!terms) return;
  for (int64_t k = 0; k < count; k++) terms[k] = (RowValue){row[k], value[k]};
  qsort(terms, (size_t)count, sizeof *terms, by_row);
  for (int64_t k = 0; k < count; k++) row[k] = terms[k].row, value[k] = terms[k].value;
  pool_drop(pool, terms);
}

static void sort_column(int64_t *row, double *value, int64_t count, Pool *pool) {
  for (int64_t k = 1; k < count; k++) {
    const RowValue term = {row[k], value[k]};
    int64_t at = k;
    for (; at > 0 && k - at < SHORT_LIST && precedes(term, (RowValue){row[at - 1], value[at - 1]}); at--)
      row[at] = row[at - 1], value[at] = value[at - 1];
    row[at] = term.row, value[at] = term.value;
    if (k - at == SHORT_LIST) {
      sort_long(row, value, count, pool);
      return;
    }
  }
}

static void refuse_duplicate(const Model *model, const Draft *draft, int64_t column, int64_t row) {
  int64_t first = INT64_MAX, second = INT64_MAX;
  for (int64_t k = 0; k < draft->entry_count; k++) {
    const Entry *entry = &draft->entries[k];
    if (entry->coordinate != column || entry->row != row || entry->line >= second) continue;
    second = entry->line < first ? first : entry->line;
    first = entry->line < first ? entry->line : first;
  }
  const Shape *shape = &model->layout->shape;
  const int64_t coordinate = layout_global(model->layout, model->columns.local[column]);
  const int64_t block = shape_block_of(shape, coordinate);
  const bool in_matrix = block >= 0 && block_is_matrix(&shape->blocks[block]), in_q = row < OBJECTIVE_ROW;
  const char *hint = in_matrix || in_q ? "; (i, j) and (j, i) are one entry, so give one triangle only" : "";
  const char *source = draft_source(draft);
  if (second > 0) {
    team_fail(model->team, LMIN_ERROR_INPUT,
              "%s: line %" PRId64 ": duplicate of the entry in line %" PRId64 "%s", source, second, first,
              hint);
    return;
  }
  if (in_q) {
    team_fail(model->team, LMIN_ERROR_INPUT, "%s: duplicate entry of Q at (%" PRId64 ", %" PRId64 ")%s",
              source, quadratic_row(row), coordinate, hint);
    return;
  }
  char place[128];
  const int64_t index = block < 0 ? coordinate : coordinate - shape->blocks[block].first;
  const Position at = in_matrix ? triangle_position(shape->blocks[block].order, index) : (Position){index, 0};
  if (block < 0)
    snprintf(place, sizeof place, "column %" PRId64, index);
  else
    snprintf(place, sizeof place, "block %" PRId64 " at (%" PRId64 ", %" PRId64 ")", block, at.i, at.j);
  team_fail(model->team, LMIN_ERROR_INPUT, "%s: duplicate entry in row %" PRId64 "%s, %s%s", source, row,
            row == OBJECTIVE_ROW ? " (the objective)" : "", place, hint);
}

static void sort_columns(Model *model, const Draft *draft) {
  Columns *columns = &model->columns;
  for (int64_t k = 0; k < draft->entry_count; k++) {
    const Entry *entry = &draft->entries[k];
    const int64_t at = columns->start[entry->coordinate + 1]++;
    columns->row[at] = entry->row;
    columns->value[at] = entry->value;
  }
  for (int64_t column = 0; column < columns->count; column++) {
    const int64_t from = columns->start[column], to = columns->start[column + 1];
    sort_column(columns->row + from, columns->value + from, to - from, &model->pool);
    for (int64_t at = from + 1; at < to && !draft->add_duplicates; at++) {
      if (columns->row[at] != columns->row[at - 1]) continue;
      refuse_duplicate(model, draft, column, columns->row[at]);
      return;
    }
  }
}

/* Q's entries lead their columns, by falling partner. */
static void take_quadratic(Model *model, Draft *draft) {
  const Columns *columns = &model->columns;
  SCRATCH_POOL(scratch, model->team);
  QuadraticEntry *entries = NULL;
  int64_t count = 0;
  bool is_rounded = false;
  for (int64_t j = 0; model->team->code == LMIN_OK && j < model->layout->scalars; j++) {
    int64_t at = columns->start[j];
    while (at < columns->start[j + 1] && columns->row[at] < OBJECTIVE_ROW) at++;
    while (at > columns->start[j]) {
      QuadraticEntry entry = {j, quadratic_row(columns->row[at - 1]), 0};
      while (at > columns->start[j] && columns->row[at - 1] == quadratic_row(entry.partner)) {
        const double term = columns->value[--at], sum = entry.value + term;
        is_rounded |= sum_error(entry.value, term, sum) != 0;
        entry.value = sum;
      }
      if (entry.value != 0) (void)APPEND(&scratch, entries, count, entry);
    }
  }
  if (draft->add_duplicates && reduce_any(model->team, is_rounded)) draft->statement.rounding = INFINITY;
  if (team_agree(model->team) == LMIN_OK)
    quadratic_create(&model->pool, model->layout, entries, count, draft_source(draft), &model->quadratic);
}

/* Sums duplicates, moves the costs out, and drops zeros and the pieces' columns that are then empty. */
static void compact_columns(Model *model) {
  Columns *columns = &model->columns;
  int64_t kept = 0, stored = 0, at = 0;
  for (int64_t column = 0; column < columns->count; column++) {
    const int64_t end = columns->start[column + 1], first_stored = stored;
    double cost = 0;
    while (at < end) {
      const int64_t row = columns->row[at];
      double sum = 0;
      while (at < end && columns->row[at] == row) sum += columns->value[at++];
      if (!isfinite(sum)) team_fail(model->team, LMIN_ERROR_INPUT, "a sum of duplicate entries overflows");
      if (row == OBJECTIVE_ROW)
        cost = sum;
      else if (sum != 0 && row >= 0)
        columns->row[stored] = row, columns->value[stored++] = sum;
    }
    if (column >= model->layout->scalars && cost == 0 && stored == first_stored) continue;
    columns->local[kept] = columns->local[column];
    columns->cost[kept] = cost;
    columns->start[kept++] = first_stored;
  }
  columns->count = kept;
  columns->start[kept] = stored;
  columns->row = pool_resize(&model->pool, columns->row, stored, sizeof(int64_t));
  columns->value = pool_resize(&model->pool, columns->value, stored, sizeof(double));
}

void columns_build(Model *model, Draft *draft) {
  Columns *columns = &model->columns;
  number_columns(model, draft);
  columns->row = POOL_NEW(&model->pool, int64_t, draft->entry_count);
  columns->value = POOL_NEW(&model->pool, double, draft->entry_count);
  columns->cost = POOL_NEW(&model->pool, double, columns->count);
  if (model->team->code == LMIN_OK) sort_columns(model, draft);
  pool_drop(&draft->pool, draft->entries);
  draft->entries = NULL;
  draft->entry_count = draft->entry_capacity = 0;
  take_quadratic(model, draft);
  if (model->team->code == LMIN_OK) compact_columns(model);
}
