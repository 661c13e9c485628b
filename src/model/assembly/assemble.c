/* From a Draft to a Model. */
#include <inttypes.h>
#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/assembly/assemble.h"
#include "model/assembly/twin.h"

static void check_contributions(const Draft *draft) {
  const char *source = draft_source(draft);
  for (int64_t k = 0; k < draft->entry_count; k++) {
    const Entry *entry = &draft->entries[k];
    const int64_t columns = entry->row < OBJECTIVE_ROW ? draft->shape.scalars : draft->shape.coordinates;
    const bool is_inside = entry->row > quadratic_row(draft->shape.scalars) && entry->row < draft->rows &&
                           entry->coordinate >= 0 && entry->coordinate < columns;
    if (is_inside && isfinite(entry->value)) continue;
    team_fail(draft->team, LMIN_ERROR_INPUT, "%s: the entry in row %" PRId64 " and column %" PRId64 " is %s",
              source, entry->row, entry->coordinate, is_inside ? "not finite" : "out of range");
    return;
  }
  for (int64_t k = 0; k < draft->bounds_count; k++) {
    const Bounds *bounds = &draft->bounds[k];
    const bool is_inside = bounds->scalar >= 0 && bounds->scalar < draft->shape.scalars;
    if (is_inside && !isnan(bounds->lo) && !isnan(bounds->up)) continue;
    team_fail(draft->team, LMIN_ERROR_INPUT, "%s: column %" PRId64 " %s", source, bounds->scalar,
              is_inside ? "has a bound that is not a number" : "has bounds, and is out of range");
    return;
  }
}

/* Collective. All the numbers that the columns do not hold. */
static void copy_limits(Model *model, const Draft *draft) {
  const Layout *layout = model->layout;
  model->offset = draft->offset;
  model->nonzeros = reduce_count(model->team, model->columns.start[model->columns.count]);
  vector_copy(model_held_rows(model).count, draft->row_lo, model_held_lo(model));
  vector_copy(model_held_rows(model).count, draft->row_up, model_held_up(model));
  for (int64_t k = 0; k < layout->scalars; k++) {
    model->lo[k] = 0;
    model->up[k] = INFINITY;
  }
  for (int64_t k = 0; k < draft->bounds_count; k++) {
    const Bounds *bounds = &draft->bounds[k];
    model->lo[bounds->scalar - layout->first_scalar] = bounds->lo;
    model->up[bounds->scalar - layout->first_scalar] = bounds->up;
  }
}

static LminCode fill_model(Model *model, Draft *draft, int64_t grid_order) {
  model->team = draft->team;
  model->rows = draft->rows;
  TRY(delivery_plan(draft, grid_order, &model->layout));
  TRY(delivery_run(draft, model->layout));
  columns_build(model, draft);
  const bool is_sliced = draft->is_sliced && model->team->size > 1;
  const int64_t held = is_sliced ? row_slice(draft->rows, model->team).count : draft->rows;
  *(is_sliced ? &model->slice_lo : &model->row_lo) = POOL_NEW(&model->pool, double, held);
  *(is_sliced ? &model->slice_up : &model->row_up) = POOL_NEW(&model->pool, double, held);
  model->lo = POOL_NEW(&model->pool, double, model->layout->scalars);
  model->up = POOL_NEW(&model->pool, double, model->layout->scalars);
  model->statement = statement_copy(&draft->statement, &model->pool);
  TRY(team_agree(model->team));
  copy_limits(model, draft);
  if (draft->term_count == 0) return LMIN_OK;
  TRY(rank_ones_create(&model->pool, &draft->shape, draft->terms, draft->term_count, draft->term_entries,
                       draft->term_entry_count, draft_source(draft), &model->rank_ones));
  return model_absorb_short_terms(model);
}

LminCode draft_assemble(Draft *draft, int64_t grid_order, Model **out) {
  Team *team = draft->team;
  Model *model = POOL_OBJECT(team, Model);
  if (team->code == LMIN_OK) {
    shape_number(&draft->shape);
    check_contributions(draft);
  }
  LminCode code = team_agree(team);
  if (code == LMIN_OK && model) code = fill_model(model, draft, grid_order);
  draft_release(draft);
  if (code != LMIN_OK) model_destroy(model);
  *out = code == LMIN_OK ? model : NULL;
  return code;
}

static LminCode replace_columns(Model *model, Draft *draft, ModelTest *test) {
  if (model->team->code == LMIN_OK) check_contributions(draft);
  TRY(team_agree(model->team));
  TRY(delivery_run(draft, model->layout));
  Columns unwanted = model->columns;
  Quadratic unwanted_q = model->quadratic;
  model->columns = (Columns){0};
  model->quadratic = (Quadratic){0};
  columns_build(model, draft);
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK && test) code = test(model, draft_source(draft));
  if (code != LMIN_OK) {
    const Columns before = unwanted;
    const Quadratic q_before = unwanted_q;
    unwanted = model->columns, unwanted_q = model->quadratic;
    model->columns = before, model->quadratic = q_before;
  }
  columns_drop(&model->pool, &unwanted);
  quadratic_release(&model->pool, &unwanted_q);
  return code;
}

LminCode draft_replace(Draft *draft, Model *model, ModelTest *test) {
  const LminCode code = replace_columns(model, draft, test);
  if (code == LMIN_OK) {
    copy_limits(model, draft);
    model->statement.rounding = draft->statement.rounding;
  }
  draft_release(draft);
  return code;
}
