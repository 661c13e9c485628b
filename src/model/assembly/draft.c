#include "model/assembly/draft.h"

#include <math.h>

#include "linalg/vector.h"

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

void draft_add_quadratic(Draft *draft, int64_t i, int64_t j, double value, int64_t line) {
  draft_add_entry(draft, (Entry){quadratic_row(i), j, value, line});
  if (i != j) draft_add_entry(draft, (Entry){quadratic_row(j), i, value, line});
}

void draft_release(Draft *draft) {
  pool_release(&draft->pool);
  *draft = draft_begin(draft->team);
}

bool draft_new_rows(Draft *draft, int64_t rows) {
  draft->rows = rows;
  draft->row_lo = POOL_NEW(&draft->pool, double, draft_held_rows(draft).count);
  draft->row_up = POOL_NEW(&draft->pool, double, draft_held_rows(draft).count);
  return draft->team->code == LMIN_OK;
}

void draft_add_column(Draft *draft, const Columns *columns, int64_t column, int64_t coordinate) {
  if (columns->cost[column] != 0)
    draft_add_entry(draft, (Entry){OBJECTIVE_ROW, coordinate, columns->cost[column], 0});
  for (int64_t at = columns->start[column]; at < columns->start[column + 1]; at++)
    draft_add_entry(draft, (Entry){columns->row[at], coordinate, columns->value[at], 0});
}

Draft draft_with_limits(const Model *model, const Shape *shape) {
  Draft draft = draft_begin(model->team);
  draft.offset = model->offset;
  draft.shape = shape_copy(shape, &draft.pool);
  draft.is_sliced = model_is_sliced(model);
  if (!draft_new_rows(&draft, model->rows)) return draft;
  vector_copy(model_held_rows(model).count, model_held_lo(model), draft.row_lo);
  vector_copy(model_held_rows(model).count, model_held_up(model), draft.row_up);
  for (int64_t k = 0; k < model->layout->scalars; k++)
    if (model->lo[k] != 0 || model->up[k] != INFINITY)
      draft_add_bounds(&draft, (Bounds){model->layout->first_scalar + k, model->lo[k], model->up[k]});
  const Quadratic *q = &model->quadratic;
  for (int64_t k = 0, j = model->layout->first_scalar; k < q->scalars; k++, j++) {
    if (q->diagonal[k] != 0) draft_add_quadratic(&draft, j, j, q->diagonal[k], 0);
    FOR_EACH_COUPLING (at, q, k)
      draft_add_entry(&draft, (Entry){quadratic_row(q->number[q->partner[at]]), j, q->value[at], 0});
  }
  return draft;
}

Draft draft_from_model(const Model *model) {
  Draft draft = draft_with_limits(model, &model->layout->shape);
  draft.statement = statement_copy(&model->statement, &draft.pool);
  for (int64_t k = 0; k < model->columns.count; k++)
    draft_add_column(&draft, &model->columns, k, layout_global(model->layout, model->columns.local[k]));
  return draft;
}
