#include "io/cbf/cbf_form.h"

#include <inttypes.h>

#include "io/size_limits.h"

/* The matrices, then the nonlinear cones. */
static bool add_blocks(Draft *draft, const CbfGroup *group) {
  Shape *shape = &draft->shape;
  for (int64_t k = 0; k < group->matrix_count; k++)
    if (!APPEND(&draft->pool, shape->blocks, shape->block_count,
                (Block){BLOCK_PSD, .order = group->matrices[k].order}))
      return false;
  for (int64_t k = 0; k < group->cone_count; k++) {
    const CbfCone *cone = &group->cones[k];
    const Block block = draft->statement.is_dual ? block_dual(&cone->block) : cone->block;
    if (!domain_is_linear(cone->domain) && !APPEND(&draft->pool, shape->blocks, shape->block_count, block))
      return false;
  }
  return true;
}

static void place_columns(CbfForm *form, CbfGroup *group) {
  Draft *draft = form->draft;
  int64_t scalar = 0, block = 0;
  for (int64_t k = 0; k < group->matrix_count; k++)
    group->matrices[k].first = draft->shape.blocks[block++].first;
  for (int64_t k = 0; k < group->cone_count; k++) {
    CbfCone *cone = &group->cones[k];
    const Domain domain = draft->statement.is_dual ? domain_dual(cone->domain) : cone->domain;
    cone->first = domain_is_linear(domain) ? scalar : draft->shape.blocks[block++].first;
    draft->statement.runs[k] = (Stretch){cone->start, cone->first};
    if (!domain_is_linear(domain)) continue;
    scalar += cone->size;
    const double lo = domain_has_lower(domain) ? 0 : -INFINITY, up = domain_has_upper(domain) ? 0 : INFINITY;
    for (int64_t at = cone->first; domain != DOMAIN_PLUS && at < scalar; at++)
      dealer_add_bounds(&form->dealer, (Bounds){at, lo, up});
  }
}

static void add_slack(CbfForm *form, const Block *block, int64_t first_row) {
  const double value = form->draft->statement.is_dual ? 1 : -1;
  for (int64_t k = 0; k < block_size(block); k++)
    dealer_add_entry(&form->dealer, (Entry){first_row + k, block->first + k, value, 0});
}

static void place_rows(CbfForm *form) {
  Draft *draft = form->draft;
  CbfGroup *group = form->rows;
  int64_t row = group->scalars, block = draft->shape.block_count - draft->statement.slack_blocks;
  for (int64_t k = 0; k < group->matrix_count; k++) {
    draft->statement.sizes[k] = group->matrices[k].order;
    group->matrices[k].first = row;
    add_slack(form, &draft->shape.blocks[block], row);
    row += block_size(&draft->shape.blocks[block++]);
  }
  for (int64_t k = 0; k < group->cone_count; k++) {
    CbfCone *cone = &group->cones[k];
    cone->first = cone->start;
    if (!domain_is_linear(cone->domain)) add_slack(form, &draft->shape.blocks[block++], cone->first);
  }
}

bool cbf_form_begin(CbfForm *form) {
  Draft *draft = form->draft;
  Statement *statement = &draft->statement;
  statement->family = FAMILY_CBF;
  statement->is_dual = form->variables.scalars + form->variables.triangles <
                       form->constraints.scalars + form->constraints.triangles;
  statement->sign = statement->is_dual ? -form->sense : form->sense;
  const CbfGroup *rows = form->rows = statement->is_dual ? &form->variables : &form->constraints;
  CbfGroup *columns = statement->is_dual ? &form->constraints : &form->variables;
  draft->rows = rows->scalars + rows->triangles;
  for (int64_t k = 0; k < columns->cone_count; k++)
    if (domain_is_linear(columns->cones[k].domain)) draft->shape.scalars += columns->cones[k].size;
  if (!add_blocks(draft, columns)) return false;
  const int64_t user_blocks = draft->shape.block_count;
  if (!add_blocks(draft, rows)) return false;
  statement->slack_blocks = draft->shape.block_count - user_blocks;
  const char *fault = size_fault(draft);
  if (fault) return text_fail(form->input, "the problem declared above is too large: %s", fault);

  shape_number(&draft->shape);
  statement->size_count = rows->matrix_count;
  statement->run_count = columns->cone_count;
  statement->sizes = POOL_NEW(&draft->pool, int64_t, statement->size_count);
  statement->runs = POOL_NEW(&draft->pool, Stretch, statement->run_count);
  form->limit_line = POOL_NEW(&form->input->pool, int64_t, draft->rows);
  if (!draft_new_rows(draft, draft->rows)) return false;
  place_columns(form, columns);
  place_rows(form);
  return true;
}

bool cbf_form_add(CbfForm *form, CbfElement variable, CbfElement constraint, double value) {
  Draft *draft = form->draft;
  const bool is_dual = draft->statement.is_dual;
  const CbfElement row = is_dual ? variable : constraint, column = is_dual ? constraint : variable;
  value *= row.weight * (constraint.index < 0 ? form->sense : 1);
  if (isinf(value)) return text_fail(form->input, "the value is too large");
  if (column.index >= 0) {
    dealer_add_entry(&form->dealer, (Entry){row.index < 0 ? OBJECTIVE_ROW : row.index, column.index, value,
                                            form->input->line});
    return true;
  }
  if (form->limit_line[row.index] > 0)
    return text_fail(form->input, "duplicate of the entry in line %" PRId64, form->limit_line[row.index]);
  form->limit_line[row.index] = form->input->line;
  draft->row_lo[row.index] = draft->row_up[row.index] = is_dual ? value : -value;
  return true;
}

void cbf_form_end(CbfForm *form) {
  Draft *draft = form->draft;
  const CbfGroup *group = form->rows;
  const bool is_dual = draft->statement.is_dual;
  for (int64_t k = 0; k < group->cone_count; k++) {
    const CbfCone *cone = &group->cones[k];
    if (!domain_is_linear(cone->domain)) continue;
    /* A variable's lower bound leaves its row of the dual without a lower limit. */
    const bool has_lo = domain_has_lower(cone->domain) != is_dual,
               has_up = domain_has_upper(cone->domain) != is_dual;
    for (int64_t row = cone->first; row < cone->first + cone->size; row++) {
      if (!has_lo) draft->row_lo[row] = -INFINITY;
      if (!has_up) draft->row_up[row] = INFINITY;
    }
  }
}
