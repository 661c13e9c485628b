#include "dist/reduce.h"
#include "io/domain.h"
#include "io/formats.h"
#include "io/size_limits.h"

/* An SDPA problem being built: "sum of variable * coefficient, plus a constant, is semidefinite". It is made
 * twice; the first time only counts this rank's linear inequalities, which form the diagonal block. */
typedef struct {
  const Model *model;
  Draft draft;
  bool is_counting;
  int64_t next_slot; /* of the diagonal block */
} Lmi;

enum { CONSTANT = OBJECTIVE_ROW };

static void add_term(Lmi *lmi, int64_t variable, int64_t coordinate, double value) {
  if (!lmi->is_counting && value != 0) draft_add_entry(&lmi->draft, (Entry){variable, coordinate, value, 0});
}

static void bound_variable(Lmi *lmi, int64_t variable, double lo, double up) {
  for (int side = 1; side >= -1; side -= 2) {
    const double limit = side > 0 ? lo : up;
    if (isinf(limit)) continue;
    add_term(lmi, variable, lmi->next_slot, side);
    add_term(lmi, CONSTANT, lmi->next_slot++, -side * limit);
  }
}

/* A term of a coordinate of the Model's blocks. A second-order cone becomes an arrow: [x0 z'; z x0 I], or
 * [2 x0 z'; z x1 I] for the rotated one. */
static void add_block_term(Lmi *lmi, int64_t variable, int64_t coordinate, double value) {
  const Shape *shape = &lmi->model->layout->shape;
  const int64_t number = shape_block_of(shape, coordinate), index = coordinate - shape->blocks[number].first;
  const int heads = block_heads(&shape->blocks[number]);
  const Block *matrix = &lmi->draft.shape.blocks[number];
  const int64_t shift = heads == 2;
  if (heads == 0 || index > shift)
    add_term(lmi, variable, matrix->first + index - shift, value);
  else if (index < shift)
    add_term(lmi, variable, matrix->first, 2 * value);
  else
    for (int64_t k = shift; k < matrix->order; k++)
      add_term(lmi, variable, matrix->first + triangle_index(matrix->order, k, k), value);
}

static void add_scalar_constraint(Lmi *lmi, int64_t column, double side) {
  const Columns *columns = &lmi->model->columns;
  add_term(lmi, CONSTANT, lmi->next_slot, side * columns->cost[column]);
  for (int64_t at = columns->start[column]; at < columns->start[column + 1]; at++)
    add_term(lmi, columns->row[at], lmi->next_slot, side * columns->value[at]);
  lmi->next_slot++;
}

/* The variables are the Model's multipliers, negated. The last rank adds what belongs to no column. */
static void state_by_multipliers(Lmi *lmi) {
  const Model *model = lmi->model;
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < model->layout->scalars; k++) {
    if (isinf(model->up[k])) add_scalar_constraint(lmi, k, 1);
    if (isinf(model->lo[k])) add_scalar_constraint(lmi, k, -1);
  }
  for (int64_t k = model->layout->scalars; k < columns->count; k++) {
    const int64_t coordinate = layout_global(model->layout, columns->local[k]);
    add_block_term(lmi, CONSTANT, coordinate, columns->cost[k]);
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++)
      add_block_term(lmi, columns->row[at], coordinate, columns->value[at]);
  }
  for (int64_t row = 0; model->team->rank == model->team->size - 1 && row < model->rows; row++) {
    const double lo = model->row_lo[row], up = model->row_up[row];
    bound_variable(lmi, row, isinf(lo) ? 0 : -INFINITY, isinf(up) ? 0 : INFINITY);
    lmi->draft.row_lo[row] = only_limit(lo, up);
  }
}

/* The variables are the Model's coordinates. The rows' limits have the first slots, from row_slot[row] on. */
static void state_by_coordinates(Lmi *lmi, const int64_t *row_slot) {
  const Model *model = lmi->model;
  const Layout *layout = model->layout;
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t variable = layout_global(layout, columns->local[k]);
    const double weight = layout_is_off_diagonal(layout, columns->local[k]) ? 2 : 1;
    lmi->draft.row_lo[variable] = weight * columns->cost[k];
    if (k < layout->scalars) bound_variable(lmi, variable, model->lo[k], model->up[k]);
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++) {
      const int64_t row = columns->row[at];
      if (isfinite(model->row_lo[row])) add_term(lmi, variable, row_slot[row], weight * columns->value[at]);
      if (isfinite(model->row_up[row]))
        add_term(lmi, variable, row_slot[row + 1] - 1, -weight * columns->value[at]);
    }
  }
  for (int64_t row = model->team->rank; row < model->rows; row += model->team->size) {
    if (isfinite(model->row_lo[row])) add_term(lmi, CONSTANT, row_slot[row], -model->row_lo[row]);
    if (isfinite(model->row_up[row])) add_term(lmi, CONSTANT, row_slot[row + 1] - 1, model->row_up[row]);
  }
  for (int64_t k = layout->shape.scalars + model->team->rank; k < layout->shape.coordinates;
       k += model->team->size)
    add_block_term(lmi, k, k, 1);
}

/* The objective's constant is one more variable, with cost 1 and that lower bound. */
static void state_problem(Lmi *lmi, const int64_t *row_slot) {
  const Model *model = lmi->model;
  if (model->statement.sign < 0)
    state_by_multipliers(lmi);
  else
    state_by_coordinates(lmi, row_slot);
  if (model->offset == 0 || model->team->rank < model->team->size - 1) return;
  bound_variable(lmi, lmi->draft.rows - 1, model->statement.sign * model->offset, INFINITY);
  lmi->draft.row_lo[lmi->draft.rows - 1] = 1;
}

static void build_lmi(Lmi *lmi, int64_t *row_slot) {
  const Model *model = lmi->model;
  Draft *draft = &lmi->draft;
  for (int64_t row = 0; model->statement.sign > 0 && row < model->rows; row++)
    row_slot[row + 1] =
        row_slot[row] + (isinf(model->row_lo[row]) ? 0 : 1) + (isinf(model->row_up[row]) ? 0 : 1);
  state_problem(lmi, row_slot);
  draft->shape.scalars = row_slot[model->rows] + reduce_count(model->team, lmi->next_slot);
  shape_number(&draft->shape);
  lmi->next_slot = row_slot[model->rows] + reduce_count_before(model->team, lmi->next_slot);
  lmi->is_counting = false;
  state_problem(lmi, row_slot);
  reduce_sums(model->team, draft->row_lo, draft->rows);
  Statement *statement = &draft->statement;
  if (draft->shape.scalars > 0) statement->sizes[statement->size_count++] = -draft->shape.scalars;
  for (int64_t k = 0; k < draft->shape.block_count; k++)
    statement->sizes[statement->size_count++] = draft->shape.blocks[k].order;
}

LminCode restate_for_sdpa(const Model *model, const char *path, Model **restated) {
  if (model->statement.family == FAMILY_SDPA && model->offset == 0) return LMIN_OK;
  Team *team = model->team;
  const Shape *shape = &model->layout->shape;
  const Block *curved = shape_nonsymmetric_block(shape);
  if (curved)
    return team_fail(team, LMIN_ERROR_ARGUMENT, "%s: SDPA cannot state %s cones; use .cbf or .h5", path,
                     block_traits(curved)->name);
  if (model->statement.sign < 0)
    TRY(restate_check_dual(
        model, path, "SDPA cannot state a maximum over ranges or nonzero bounds; use .mps, .cbf or .h5"));
  Lmi lmi = {.model = model, .draft = draft_begin(team), .is_counting = true};
  Draft *draft = &lmi.draft;
  draft->statement = (Statement){.family = FAMILY_SDPA, .is_dual = true, .sign = -1};
  draft->rows = (model->statement.sign < 0 ? model->rows : shape->coordinates) + (model->offset != 0);
  draft->statement.sizes = POOL_NEW(&draft->pool, int64_t, shape->block_count + 1);
  draft->shape.blocks = POOL_NEW(&draft->pool, Block, shape->block_count);
  bool is_too_large = false;
  for (const Block *block = shape->blocks; draft->shape.blocks && block < shape->blocks + shape->block_count;
       block++) {
    const int64_t order = block->order - (block_heads(block) == 2 && block->order > 2);
    draft->shape.blocks[draft->shape.block_count++] = (Block){BLOCK_PSD, .order = order};
    is_too_large |= order > LARGEST_ORDER;
  }
  if (is_too_large || size_fault(draft))
    team_fail(team, LMIN_ERROR_ARGUMENT, "%s: in SDPA's form the problem would be too large; use .cbf or .h5",
              path);
  else
    draft->row_lo = draft->row_up = POOL_NEW(&draft->pool, double, draft->rows);
  int64_t *row_slot = POOL_NEW(&draft->pool, int64_t, model->rows + 1);
  if (team_agree(team) == LMIN_OK) build_lmi(&lmi, row_slot);
  return draft_assemble(draft, 0, restated);
}
