#include "io/gather.h"

#include <stdlib.h>

#include "dist/reduce.h"
#include "dist/slices.h"

LminCode gather_names(Pool *pool, const Names *names, NameCursor *cursor, int64_t first, int64_t count,
                      Token **window) {
  const NameCursor from = *cursor;
  for (; cursor->position < names->count && names->index[cursor->position] < first + count;
       cursor->position++)
    cursor->offset += (int64_t)strlen(names->text + cursor->offset) + 1;
  const bool has_any = cursor->position > from.position;
  *window = POOL_NEW(pool, Token, count);
  int64_t total = 0, bytes = 0;
  const int64_t *index = gather_on_root(pool, has_any ? names->index + from.position : NULL,
                                        cursor->position - from.position, sizeof *index, &total);
  const char *text = gather_on_root(pool, has_any ? names->text + from.offset : NULL,
                                    cursor->offset - from.offset, 1, &bytes);
  TRY(pool->team->code);
  for (int64_t k = 0; k < total; k++) {
    const Token name = token_of(text);
    (*window)[index[k] - first] = name;
    text += name.length + 1;
  }
  return LMIN_OK;
}

static int64_t coordinate_of(const Model *model, int64_t column) {
  return column < model->columns.count ? layout_global(model->layout, model->columns.local[column])
                                       : INT64_MAX;
}

/* The first coordinate that some rank has no room for. Scalars are on one rank after the other, but all ranks
 * may have a part of a block. */
static int64_t window_end(const Model *model, int64_t first) {
  const Columns *columns = &model->columns;
  const int64_t capacity = first < model->layout->scalars ? WINDOW_SIZE : WINDOW_SIZE / model->team->size + 1;
  int64_t column = first;
  while (column < columns->count &&
         column - first + columns->start[column] - columns->start[first] < capacity)
    column++;
  int64_t end = coordinate_of(model, column);
  if (first < model->layout->scalars && column >= model->layout->scalars)
    end = model->layout->first_scalar + model->layout->scalars;
  reduce_array(model->team, &end, 1, MPI_INT64_T, MPI_MIN);
  return end;
}

static int by_place(const void *left, const void *right) {
  const Entry *a = left, *b = right;
  if (a->coordinate != b->coordinate) return a->coordinate < b->coordinate ? -1 : 1;
  return (a->row > b->row) - (a->row < b->row);
}

static void add_column(Draft *own, const Model *model, int64_t column) {
  const Columns *columns = &model->columns;
  const int64_t coordinate = coordinate_of(model, column);
  const bool is_scalar = column < model->layout->scalars;
  if (is_scalar) draft_add_bounds(own, (Bounds){coordinate, model->lo[column], model->up[column]});
  if (is_scalar && columns->cost[column] == 0)
    draft_add_entry(own, (Entry){OBJECTIVE_ROW, coordinate, columns->cost[column], 0});
  draft_add_column(own, columns, column, coordinate);
}

bool gather_columns(const Model *model, ColumnWindow *window) {
  Team *team = model->team;
  pool_release(&window->pool);
  if (team_agree(team) != LMIN_OK || !reduce_any(team, window->next_column < model->columns.count))
    return false;
  const int64_t end = window_end(model, window->next_column);
  Draft own = draft_begin(team);
  while (coordinate_of(model, window->next_column) < end) add_column(&own, model, window->next_column++);
  window->first_scalar += window->scalar_count;
  window->entries =
      gather_on_root(&window->pool, own.entries, own.entry_count, sizeof(Entry), &window->entry_count);
  window->bounds =
      gather_on_root(&window->pool, own.bounds, own.bounds_count, sizeof(Bounds), &window->scalar_count);
  draft_release(&own);
  broadcast_bytes(team, &window->scalar_count, sizeof window->scalar_count);
  if (team->rank > 0) window->bounds = NULL;
  if (gather_names(&window->pool, &model->statement.column_names, &window->cursor, window->first_scalar,
                   window->scalar_count, &window->names) != LMIN_OK) {
    pool_release(&window->pool);
    return false;
  }
  if (team->size > 1 && team->rank == 0)
    qsort(window->entries, (size_t)window->entry_count, sizeof(Entry), by_place);
  return true;
}
