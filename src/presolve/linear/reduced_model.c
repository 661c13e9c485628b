#include "presolve/linear/reduced_model.h"

#include "dist/reduce.h"
#include "model/assembly/builder.h"
#include "presolve/linear/lp_presolve.h"

static LminCode state_rows(ReducedModel *reduced, const int64_t *new_row, int64_t total, Draft *draft) {
  const ReducedProblem *problem = &reduced->problem;
  const int64_t rows = problem->model->rows;
  SCRATCH_POOL(scratch, problem->team);
  int64_t count = 0;
  for (int64_t i = 0; i < rows; i++) count += !problem->row_gone[i];
  int64_t *numbers = POOL_NEW(&scratch, int64_t, count);
  reduced->left = POOL_NEW(&reduced->pool, double, count);
  draft->is_sliced = true;
  draft_new_rows(draft, total);
  TRY(team_agree(problem->team));
  for (int64_t i = 0, k = 0; i < rows; i++)
    if (!problem->row_gone[i]) numbers[k++] = new_row[i];
  TRY(forest_to_slices(problem->team, total, numbers, count, &reduced->rows));
  for (int is_upper = 0; is_upper < 2; is_upper++) {
    for (int64_t i = 0, k = 0; i < rows; i++)
      if (!problem->row_gone[i])
        reduced->left[k++] = is_upper ? problem->limits[i].up : problem->limits[i].lo;
    forest_collect(reduced->rows, MPI_REPLACE, reduced->left, is_upper ? draft->row_up : draft->row_lo);
  }
  return team_agree(problem->team);
}

static Output count_output(const ReducedProblem *problem) {
  const Layout *layout = problem->model->layout;
  const Columns *columns = &problem->model->columns;
  Output output = {.in_order = !quadratic_exists(&problem->model->quadratic)}; /* Q needs a Draft */
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    output.scalars += j < layout->scalars;
    output.most_columns++;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      output.most_entries += !problem->row_gone[columns->row[k]];
  }
  return output;
}

/* Fills in the new coordinate of each of this rank's, or -1. It keeps this many scalars. */
static void number_coordinates(const ReducedProblem *problem, int64_t scalars, Shape *shape,
                               int64_t *coordinate) {
  const Layout *layout = problem->model->layout;
  int64_t next = reduce_count_before(problem->team, scalars);
  shape->scalars = reduce_count(problem->team, scalars);
  shape_number(shape);
  for (int64_t j = 0; j < layout->scalars; j++) coordinate[j] = problem->scalar_gone[j] ? -1 : next++;
  for (int64_t k = layout->scalars; k < layout->size; k++)
    coordinate[k] = layout_global(layout, k) - layout->shape.scalars + shape->scalars;
}

static void add_columns(const ReducedProblem *problem, const int64_t *new_row, const int64_t *coordinate,
                        ModelBuilder *builder) {
  const Columns *columns = &problem->model->columns;
  for (int64_t j = 0; j < columns->count; j++) {
    if (!reduced_problem_has_column(problem, j)) continue;
    builder_column(builder, coordinate[columns->local[j]], problem->cost[j],
                   j < problem->block_index.scalars ? problem->bounds[j] : (Interval){0, 0});
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      if (!problem->row_gone[columns->row[k]])
        builder_entry(builder, new_row[columns->row[k]], columns->value[k]);
  }
}

static LminCode add_quadratic(const ReducedProblem *problem, const int64_t *coordinate, Draft *draft) {
  const Quadratic *q = &problem->model->quadratic;
  SCRATCH_POOL(scratch, problem->team);
  int64_t *of_partner = POOL_NEW(&scratch, int64_t, q->partners);
  TRY(team_agree(problem->team));
  if (q->forest) forest_spread_items(q->forest, sizeof *coordinate, coordinate, of_partner);
  for (int64_t j = 0; j < q->scalars; j++) {
    if (coordinate[j] < 0 || q->diagonal[j] == 0) continue;
    draft_add_quadratic(draft, coordinate[j], coordinate[j], q->diagonal[j], 0);
    FOR_EACH_COUPLING (at, q, j)
      if (of_partner[q->partner[at]] >= 0)
        draft_add_entry(draft,
                        (Entry){quadratic_row(of_partner[q->partner[at]]), coordinate[j], q->value[at], 0});
  }
  return LMIN_OK;
}

static LminCode build(ReducedModel *reduced, Output output, ModelBuilder *builder) {
  ReducedProblem *problem = &reduced->problem;
  const Layout *layout = problem->model->layout;
  SCRATCH_POOL(scratch, problem->team);
  int64_t *new_row = POOL_NEW(&scratch, int64_t, problem->model->rows), rows = 0;
  int64_t *coordinate = POOL_NEW(&scratch, int64_t, layout->size);
  builder->draft.shape = shape_copy(&layout->shape, &builder->draft.pool);
  TRY(reduced_problem_shift_quadratic(problem, false));
  builder->draft.offset = reduce_sum(problem->team, problem->offset);
  TRY(reduced_problem_number_rows(problem, new_row, &rows));
  TRY(state_rows(reduced, new_row, rows, &builder->draft));
  number_coordinates(problem, output.scalars, &builder->draft.shape, coordinate);
  TRY(builder_open(builder, output, layout->grid_order));
  add_columns(problem, new_row, coordinate, builder);
  TRY(add_quadratic(problem, coordinate, &builder->draft));
  void *const spent[] = {problem->cost, problem->limits, problem->limit_terms, problem->sums};
  for (size_t k = 0; k < sizeof spent / sizeof *spent; k++) pool_drop(problem->pool, spent[k]);
  problem->cost = problem->limit_terms = NULL;
  problem->limits = NULL;
  problem->sums = NULL;
  TRY(builder_close(builder, &reduced->model));
  return transfer_create(&reduced->pool, reduced->model->layout, coordinate, layout->size,
                         &reduced->coordinates);
}

static LminCode presolve(ReducedModel *reduced, const Model *given, double least_share) {
  TRY(row_owners_create(given, &reduced->owners));
  TRY(reduced_problem_create(&reduced->pool, &reduced->owners->view, &reduced->problem));
  if (reduced->problem.crossed) return LMIN_OK;
  TRY(postsolve_stack_create(&reduced->pool, &reduced->owners->view, &reduced->stack));
  TRY(lp_presolve_run(&reduced->problem, &reduced->stack));
  const Output output = count_output(&reduced->problem);
  const int64_t nonzeros = reduce_count(given->team, output.most_entries);
  const double left = linear_size((double)reduced_problem_size(&reduced->problem), (double)nonzeros);
  if (left > (1 - least_share) * model_linear_size(given)) return LMIN_OK;
  ModelBuilder builder = {.draft = draft_begin(given->team)};
  const LminCode code = build(reduced, output, &builder);
  builder_release(&builder);
  return code;
}

LminCode reduced_model_create(const Model *given, double least_share, ReducedModel **out) {
  IN_PHASE(given->team, PHASE_PRESOLVE);
  ReducedModel *reduced = *out = POOL_OBJECT(given->team, ReducedModel);
  LminCode code = team_agree(given->team);
  if (code == LMIN_OK && reduced) code = presolve(reduced, given, least_share);
  if (code != LMIN_OK || !reduced || !reduced->model) {
    reduced_model_destroy(reduced);
    *out = NULL;
  }
  return code;
}

void reduced_model_destroy(ReducedModel *reduced) {
  if (!reduced) return;
  forest_destroy(reduced->rows);
  model_destroy(reduced->model);
  postsolve_stack_destroy(&reduced->stack);
  row_owners_destroy(reduced->owners);
  pool_release(&reduced->pool);
}

void reduced_model_expand(ReducedModel *reduced, Side side, VectorRole role, const double *vector,
                          double *point) {
  const ReducedProblem *problem = &reduced->problem;
  if (side == SIDE_DUAL) {
    forest_spread(reduced->rows, vector, reduced->left);
    for (int64_t i = 0, k = 0; i < problem->model->rows; i++)
      point[i] = problem->row_gone[i] ? 0 : reduced->left[k++];
    return;
  }
  transfer_pull(reduced->coordinates, vector, point);
  for (int64_t j = 0; j < problem->block_index.scalars; j++)
    if (problem->scalar_gone[j]) point[j] = role == AS_RAY ? 0 : problem->bounds[j].lo;
}

void reduced_model_reduce(ReducedModel *reduced, Side side, double *point, double *vector) {
  const ReducedProblem *problem = &reduced->problem;
  postsolve_stack_redo(&reduced->stack, side, point);
  if (side == SIDE_PRIMAL) {
    transfer_push(reduced->coordinates, point, vector);
    return;
  }
  for (int64_t i = 0, k = 0; i < problem->model->rows; i++)
    if (!problem->row_gone[i]) reduced->left[k++] = point[i];
  forest_collect(reduced->rows, MPI_REPLACE, reduced->left, vector);
  /* A limit that presolve has dropped is implied by the bounds, which take over its multiplier. */
  const double *lo = model_held_lo(reduced->model), *up = model_held_up(reduced->model);
  for (int64_t k = 0; k < model_side_size(reduced->model, side); k++)
    vector[k] = interval_clip(multiplier_signs((Interval){lo[k], up[k]}), vector[k]);
}
