/* Builds the standard form. */
#include "presolve/standard/standard.h"

#include "dist/reduce.h"
#include "model/assembly/builder.h"

/* The scalars of the standard form, in its order. */
typedef enum {
  CLASS_FREE,
  CLASS_SIGNED,
  CLASS_SIGNED_SLACK,
  CLASS_FAR_SLACK,
  CLASS_BOXED,
  CLASS_BOXED_SLACK,
  CLASS_NONE
} ScalarClass;

typedef struct {
  Standard *standard;
  ReducedProblem *problem;
  ModelBuilder output;
  int64_t next[CLASS_NONE], counts[CLASS_NONE + 1]; /* this rank's next number in each class, and how many */
  int64_t first_far_row, next_far_row;
  int64_t *numbers; /* by entry of the list; -1 for none */
} StandardBuilder;

static ScalarClass scalar_class(const ReducedProblem *problem, int64_t scalar) {
  const Interval bounds = problem->bounds[scalar];
  if (problem->scalar_gone[scalar]) return CLASS_NONE;
  if (bounds_are_far(bounds)) return CLASS_FREE;
  return isfinite(bounds.up - bounds.lo) ? CLASS_BOXED : CLASS_SIGNED;
}

static ScalarClass slack_class(const ReducedProblem *problem, int64_t row) {
  const Interval limits = problem->limits[row];
  if (problem->row_gone[row] || limits.lo == limits.up) return CLASS_NONE;
  return isfinite(limits.up - limits.lo) ? CLASS_BOXED_SLACK : CLASS_SIGNED_SLACK;
}

static void number_scalars_and_rows(StandardBuilder *builder) {
  Standard *standard = builder->standard;
  const ReducedProblem *problem = builder->problem;
  Team *team = problem->team;
  for (int64_t i = 0; i < problem->model->rows; i++)
    standard->new_row[i] = problem->row_gone[i] ? -1 : standard->kept_rows++;

  int64_t *counts = builder->counts;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const ScalarClass kind = scalar_class(problem, j);
    counts[kind]++;
    if (kind == CLASS_FREE)
      counts[CLASS_FAR_SLACK] +=
          (isfinite(problem->bounds[j].lo) != 0) + (isfinite(problem->bounds[j].up) != 0);
  }
  for (int64_t i = standard->first_row; i < standard->end_row; i++) counts[slack_class(problem, i)]++;
  standard->far_bounds = counts[CLASS_FAR_SLACK];

  for (ScalarClass kind = 0; kind < CLASS_NONE; kind++) {
    const int64_t before = reduce_count_before(team, counts[kind]), total = reduce_count(team, counts[kind]);
    builder->next[kind] = builder->output.draft.shape.scalars + before;
    builder->output.draft.shape.scalars += total;
    if (kind != CLASS_FAR_SLACK) continue;
    builder->first_far_row = builder->next_far_row = standard->kept_rows + before;
    standard->rows = standard->kept_rows + total + problem->crossed;
  }
}

/* The right sides, after the scalars' shifts and the rows' factors. */
static void find_right_sides(StandardBuilder *builder, double *b) {
  Standard *standard = builder->standard;
  const ReducedProblem *problem = builder->problem;
  const Columns *columns = &problem->model->columns;
  const int64_t rows = problem->model->rows;
  Sum *shifts = problem->sums;
  memset(shifts, 0, (size_t)rows * sizeof *shifts);
  double objective = 0;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const double origin = bounds_origin(problem->bounds[j]);
    if (origin == 0 || problem->scalar_gone[j]) continue;
    objective += problem->cost[j] * origin;
    column_add_to(columns, j, origin, shifts);
  }
  model_fold_rows(problem->model, MPI_SUM, 2, (double *)shifts);
  standard->value_offset = reduce_sum(problem->team, problem->offset + objective);
  for (int64_t i = 0; i < rows; i++)
    if (!problem->row_gone[i])
      b[standard->new_row[i]] =
          standard->scaling.row[i] * clean_difference(limits_origin(problem->limits[i]), shifts[i].value,
                                                      shifts[i].terms + problem->limit_terms[i]);
}

static void add_column(StandardBuilder *builder, int64_t column, int64_t coordinate, double factor,
                       Interval bounds) {
  const Standard *standard = builder->standard;
  const Columns *columns = &builder->problem->model->columns;
  builder_column(&builder->output, coordinate, builder->problem->cost[column] * factor / standard->dual_unit,
                 bounds);
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++) {
    const int64_t i = columns->row[k];
    if (standard->new_row[i] >= 0)
      builder_entry(&builder->output, standard->new_row[i],
                    columns->value[k] * factor * standard->scaling.row[i]);
  }
}

static void add_scalars(StandardBuilder *builder, ScalarClass kind) {
  Standard *standard = builder->standard;
  const ReducedProblem *problem = builder->problem;
  const bool is_free = kind == CLASS_FREE;
  for (int64_t j = 0; builder->counts[kind] > 0 && j < problem->block_index.scalars; j++) {
    if (scalar_class(problem, j) != kind) continue;
    const Interval bounds = problem->bounds[j];
    const double size = standard->scaling.scalar[j],
                 factor = !is_free && hangs_from_top(bounds) ? -size : size;
    const double width = (bounds.up - bounds.lo) / (size * standard->primal_unit);
    builder->numbers[j] = builder->next[kind]++;
    add_column(builder, j, builder->numbers[j], factor,
               is_free ? (Interval){-INFINITY, INFINITY} : (Interval){0, width});
    const double unit = standard->scaling.scalar[j] = factor * standard->primal_unit;
    if (is_free && isfinite(bounds.lo))
      builder_entry(&builder->output, builder->next_far_row++, unit / bounds.lo);
    if (is_free && isfinite(bounds.up))
      builder_entry(&builder->output, builder->next_far_row++, unit / bounds.up);
  }
}

static void add_slacks(StandardBuilder *builder, ScalarClass kind) {
  const Standard *standard = builder->standard;
  const ReducedProblem *problem = builder->problem;
  int64_t *number = builder->numbers + problem->block_index.scalars;
  for (int64_t i = standard->first_row; i < standard->end_row; i++, number++) {
    if (slack_class(problem, i) != kind) continue;
    const Interval limits = problem->limits[i];
    const double width = (limits.up - limits.lo) * standard->scaling.row[i] / standard->primal_unit;
    *number = builder->next[kind]++;
    builder_column(&builder->output, *number, 0, (Interval){0, width});
    builder_entry(&builder->output, standard->new_row[i], hangs_from_top(limits) ? 1 : -1);
  }
}

static void add_far_slacks(StandardBuilder *builder) {
  const Standard *standard = builder->standard;
  int64_t *numbers =
      builder->numbers + builder->problem->block_index.scalars + standard->end_row - standard->first_row;
  for (int64_t k = 0; k < standard->far_bounds; k++) {
    numbers[k] = builder->next[CLASS_FAR_SLACK]++;
    builder_column(&builder->output, numbers[k], 0, (Interval){0, INFINITY});
    builder_entry(&builder->output, builder->first_far_row + k, 1);
  }
}

static void add_blocks(StandardBuilder *builder) {
  const BlockIndex *block_index = &builder->problem->block_index;
  const Layout *layout = block_index->model->layout;
  const int64_t moved_by = builder->output.draft.shape.scalars - layout->shape.scalars;
  for (int64_t j = block_index->scalars; j < block_index->model->columns.count; j++)
    add_column(builder, j, layout_global(layout, block_index->model->columns.local[j]) + moved_by,
               scaling_of_column(builder->standard->scaling, block_index, j), (Interval){0, 0});
}

static LminCode state_rows_and_blocks(StandardBuilder *builder, bool scale) {
  Standard *standard = builder->standard;
  const Shape *shape = &builder->problem->model->layout->shape;
  Draft *draft = &builder->output.draft;
  draft_new_rows(draft, standard->rows);
  draft->shape.block_count = shape->block_count;
  draft->shape.blocks = POOL_COPY(&draft->pool, shape->blocks, shape->block_count);
  TRY(team_agree(draft->team));
  shape_number(&draft->shape);

  find_right_sides(builder, draft->row_lo);
  if (scale)
    TRY((standard->recipe == RECIPE_SCALE_DATA ? standard_grade : standard_choose_units)(standard,
                                                                                         draft->row_lo));
  for (int64_t i = 0; i < draft->rows; i++)
    draft->row_lo[i] = draft->row_up[i] =
        i < standard->kept_rows ? draft->row_lo[i] / standard->primal_unit : 1;
  return LMIN_OK;
}

static Output expected_output(const StandardBuilder *builder) {
  const Standard *standard = builder->standard;
  const Model *model = builder->problem->model;
  Output output = {.in_order = true};
  for (ScalarClass kind = 0; kind < CLASS_NONE; kind++) output.scalars += builder->counts[kind];
  int64_t next = reduce_count_before(model->team, output.scalars);
  for (ScalarClass kind = 0; kind < CLASS_NONE; kind++) {
    if (builder->counts[kind] > 0 && builder->next[kind] != next) output.in_order = false;
    next += builder->counts[kind];
  }
  output.most_columns = output.scalars + model->columns.count - model->layout->scalars;
  output.most_entries = model->columns.start[model->columns.count] + standard->end_row - standard->first_row +
                        2 * standard->far_bounds;
  return output;
}

static LminCode build(StandardBuilder *builder, bool scale, Model **model) {
  Standard *standard = builder->standard;
  ReducedProblem *problem = builder->problem;
  number_scalars_and_rows(builder);
  const int64_t listed =
      problem->block_index.scalars + standard->end_row - standard->first_row + standard->far_bounds;
  builder->numbers = POOL_NEW(standard->pool, int64_t, listed);
  standard->list = POOL_NEW(standard->pool, double, listed);
  TRY(state_rows_and_blocks(builder, scale));
  TRY(builder_open(&builder->output, expected_output(builder), problem->model->layout->grid_order));
  for (int64_t k = 0; k < listed; k++) builder->numbers[k] = -1;
  add_scalars(builder, CLASS_FREE);
  add_scalars(builder, CLASS_SIGNED);
  add_slacks(builder, CLASS_SIGNED_SLACK);
  add_far_slacks(builder);
  add_scalars(builder, CLASS_BOXED);
  add_slacks(builder, CLASS_BOXED_SLACK);
  add_blocks(builder);
  pool_drop(problem->pool, problem->cost);
  problem->cost = NULL;
  TRY(builder_close(&builder->output, model));
  TRY(transfer_create(standard->pool, (*model)->layout, builder->numbers, listed, &standard->transfer));
  pool_drop(standard->pool, builder->numbers);
  return LMIN_OK;
}

static double *new_ones(Pool *pool, int64_t count) {
  double *ones = POOL_NEW(pool, double, count);
  for (int64_t k = 0; ones && k < count; k++) ones[k] = 1;
  return ones;
}

LminCode standard_create(ReducedProblem *problem, ReductionOptions options, Standard *standard,
                         Model **model) {
  Team *team = problem->team;
  const int64_t rows = problem->model->rows, indices = problem->block_index.indices;
  Pool *pool = problem->pool;
  *standard = (Standard){pool, problem, options.recipe, .primal_unit = 1, .dual_unit = 1};
  standard->scaling = (Scaling){new_ones(pool, rows), new_ones(pool, problem->block_index.scalars),
                                new_ones(pool, indices), new_ones(pool, indices)};
  standard->new_row = POOL_NEW(pool, int64_t, rows);
  standard->inverse_index = POOL_NEW(pool, double, indices);
  standard->first_row = rows * team->rank / team->size;
  standard->end_row = rows * (team->rank + 1) / team->size;
  TRY(team_agree(team));
  if (options.scale) TRY(scaling_find(problem, options.recipe != RECIPE_FORMAT_1, standard->scaling));
  StandardBuilder builder = {
      .standard = standard, .problem = problem, .output = {.draft = draft_begin(team)}};
  const LminCode code = build(&builder, options.scale, model);
  for (int64_t k = 0; k < indices; k++) standard->inverse_index[k] = 1 / standard->scaling.index[k];
  builder_release(&builder.output);
  return code;
}
