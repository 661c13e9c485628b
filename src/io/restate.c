#include "io/formats.h"

#include "dist/reduce.h"
#include "io/domain.h"

LminCode restate_check_dual(const Model *model, const char *path, const char *refusal) {
  bool is_plain = true;
  for (int64_t row = 0; row < model->rows; row++)
    is_plain &=
        isinf(model->row_lo[row]) || isinf(model->row_up[row]) || model->row_lo[row] == model->row_up[row];
  for (int64_t k = 0; k < model->layout->scalars; k++)
    is_plain &= (model->lo[k] == 0 || isinf(model->lo[k])) && (model->up[k] == 0 || isinf(model->up[k]));
  if (!is_plain) team_fail(model->team, LMIN_ERROR_ARGUMENT, "%s: %s", path, refusal);
  return team_agree(model->team);
}

/* The variables are v = -y, and each coordinate gives a row: c + A'v lies in the dual of its domain. */
static void transpose(const Model *model, Draft *draft) {
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t row = layout_global(model->layout, columns->local[k]);
    const bool is_scalar = k < model->layout->scalars;
    const Domain domain =
        is_scalar ? domain_dual(domain_with(model->lo[k] == 0, model->up[k] == 0)) : DOMAIN_PLUS;
    draft->row_lo[row] = domain_has_lower(domain) ? -columns->cost[k] : -INFINITY;
    if (is_scalar) draft->row_up[row] = domain_has_upper(domain) ? -columns->cost[k] : INFINITY;
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++)
      draft_add_entry(draft, (Entry){row, columns->row[at], columns->value[at], 0});
  }
  reduce_sums(model->team, draft->row_lo, draft->rows);
  reduce_sums(model->team, draft->row_up, draft->rows);
  for (int64_t row = model->layout->shape.scalars; row < draft->rows; row++) draft->row_up[row] = INFINITY;
  for (int64_t k = model->team->rank; k < model->rows; k += model->team->size) {
    const Domain domain = domain_of_negated_multiplier(model->row_lo[k], model->row_up[k]);
    draft_add_entry(draft, (Entry){OBJECTIVE_ROW, k, only_limit(model->row_lo[k], model->row_up[k]), 0});
    draft_add_bounds(draft, (Bounds){k, domain_has_lower(domain) ? 0 : -INFINITY,
                                     domain_has_upper(domain) ? 0 : INFINITY});
  }
}

LminCode restate_for_mps(const Model *model, const char *path, Model **restated) {
  Team *team = model->team;
  const Shape *shape = &model->layout->shape;
  if (!model->statement.is_dual && shape->block_count == 0) return LMIN_OK;
  for (const Block *block = shape->blocks; block < shape->blocks + shape->block_count; block++)
    if (block->order > (block_is_matrix(block) ? 1 : block_heads(block))) /* the smallest ones are orthants */
      return team_fail(team, LMIN_ERROR_ARGUMENT, "%s: MPS cannot state %s %s cone; use .cbf%s or .h5", path,
                       block_traits(block)->name[0] == 'e' ? "an" : "a",
                       block_is_matrix(block) ? "semidefinite" : block_traits(block)->name,
                       block_is_symmetric(block) ? ", .dat-s" : "");
  if (!model->statement.is_dual) {
    Draft draft = draft_from_model(model);
    draft.shape = (Shape){.scalars = shape->coordinates};
    draft.statement = (Statement){.family = FAMILY_MPS, .sign = model->statement.sign};
    return draft_assemble(&draft, 0, restated);
  }
  TRY(restate_check_dual(model, path,
                         "MPS cannot state the dual of a problem with ranges or nonzero bounds"));
  Draft draft = draft_begin(team);
  draft.shape.scalars = model->rows;
  draft.statement.sign = -model->statement.sign;
  draft.offset = -model->offset;
  draft_new_rows(&draft, shape->coordinates);
  if (team_agree(team) == LMIN_OK) transpose(model, &draft);
  return draft_assemble(&draft, 0, restated);
}
