#include "model/assembly/draft.h"

#include <math.h>
#include <string.h>

Draft draft_begin(Team *team) {
  return (Draft){.pool = {.team = team}, .team = team, .statement = {.family = FAMILY_MPS, .sign = 1}};
}

/* The array with twice the room, or as it was if that fails. */
static void *enlarge(Draft *draft, void *array, int64_t *capacity, size_t size) {
  if (draft->team->code != LMIN_OK) return array;
  const int64_t wanted = 2 * *capacity + 256;
  void *larger = pool_resize(&draft->pool, array, wanted, size);
  if (!larger) return array;
  *capacity = wanted;
  return larger;
}

void draft_add_entry(Draft *draft, Entry entry) {
  if (draft->entry_count == draft->entry_capacity)
    draft->entries = enlarge(draft, draft->entries, &draft->entry_capacity, sizeof entry);
  if (draft->entry_count < draft->entry_capacity) draft->entries[draft->entry_count++] = entry;
}

void draft_add_bounds(Draft *draft, Bounds bounds) {
  if (draft->bounds_count == draft->bounds_capacity)
    draft->bounds = enlarge(draft, draft->bounds, &draft->bounds_capacity, sizeof bounds);
  if (draft->bounds_count < draft->bounds_capacity) draft->bounds[draft->bounds_count++] = bounds;
}

void draft_release(Draft *draft) {
  pool_release(&draft->pool);
  *draft = draft_begin(draft->team);
}

static void add_columns(Draft *draft, const Model *model) {
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t coordinate = layout_global(model->layout, columns->local[k]);
    if (columns->cost[k] != 0)
      draft_add_entry(draft, (Entry){OBJECTIVE_ROW, coordinate, columns->cost[k], 0});
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++)
      draft_add_entry(draft, (Entry){columns->row[at], coordinate, columns->value[at], 0});
    if (k < model->layout->scalars && (model->lo[k] != 0 || model->up[k] != INFINITY))
      draft_add_bounds(draft, (Bounds){coordinate, model->lo[k], model->up[k]});
  }
}

Draft draft_from_model(const Model *model) {
  Draft draft = draft_begin(model->team);
  const Shape *shape = &model->layout->shape;
  draft.statement = statement_copy(&model->statement, &draft.pool);
  draft.offset = model->offset;
  draft.rows = model->rows;
  draft.shape = *shape;
  draft.shape.blocks = POOL_NEW(&draft.pool, Block, shape->block_count);
  draft.is_sliced = model_is_sliced(model);
  const int64_t rows = model_held_rows(model).count;
  draft.row_lo = POOL_NEW(&draft.pool, double, rows);
  draft.row_up = POOL_NEW(&draft.pool, double, rows);
  if (!draft.shape.blocks || !draft.row_lo || !draft.row_up) return draft;
  memcpy(draft.shape.blocks, shape->blocks, (size_t)shape->block_count * sizeof(Block));
  memcpy(draft.row_lo, draft.is_sliced ? model->slice_lo : model->row_lo, (size_t)rows * sizeof(double));
  memcpy(draft.row_up, draft.is_sliced ? model->slice_up : model->row_up, (size_t)rows * sizeof(double));
  add_columns(&draft, model);
  return draft;
}
