/* Builds the standard form. */
#include "presolve/standard/standard.h"

#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/vector.h"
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
  int64_t number, row;
} Slack;

typedef struct {
  Standard *standard;
  ReducedProblem *problem;
  ModelBuilder output;
  Slack *slacks;                                    /* of the own rows, ascending */
  int64_t slack_count, places;                      /* the latter are filled so far */
  int64_t next[CLASS_NONE], counts[CLASS_NONE + 1]; /* this rank's next number in each class, and how many */
  int64_t first_far_row, next_far_row;

} StandardBuilder;

static ScalarClass scalar_class(const ReducedProblem *problem, int64_t scalar) {
  const Interval bounds = problem->bounds[scalar];
  if (problem->scalar_gone[scalar]) return CLASS_NONE;
  if (scalar_is_far_from_bounds(problem, scalar)) return CLASS_FREE;
  return isfinite(bounds.up - bounds.lo) ? CLASS_BOXED : CLASS_SIGNED;
}

static ScalarClass slack_class(const Standard *standard, int64_t row) {
  const Interval limits = standard->problem->limits[row];
  if (standard->new_row[row] < 0 || limits.lo == limits.up) return CLASS_NONE;
  return isfinite(limits.up - limits.lo) ? CLASS_BOXED_SLACK : CLASS_SIGNED_SLACK;
}

/* `classes` are those of the slacks of this rank's row_slice. */
static void number_scalars(StandardBuilder *builder, const double *classes, int64_t slice_rows) {
  Standard *standard = builder->standard;
  const ReducedProblem *problem = builder->problem;
  Team *team = problem->team;
  int64_t *counts = builder->counts;
  for (int64_t j = 0; j < problem->block_index.scalars; j++) {
    const ScalarClass kind = scalar_class(problem, j);
    counts[kind]++;
    if (kind == CLASS_FREE)
      counts[CLASS_FAR_SLACK] +=
          (isfinite(problem->bounds[j].lo) != 0) + (isfinite(problem->bounds[j].up) != 0);
  }
  for (int64_t k = 0; k < slice_rows; k++) counts[(int)classes[k]]++;

  for (ScalarClass kind = 0; kind < CLASS_NONE; kind++) {
    const int64_t before = reduce_count_before(team, counts[kind]), total = reduce_count(team, counts[kind]);
    builder->next[kind] = builder->output.draft.shape.scalars + before;
    builder->output.draft.shape.scalars += total;
    if (kind != CLASS_FAR_SLACK) continue;
    builder->first_far_row = builder->next_far_row = standard->kept_rows + before;
    standard->rows = standard->kept_rows + total + problem->crossed;
  }
}

/* Slacks are counted off in the slices, which keeps them in the rows' order. Doubles hold such numbers
 * exactly. */
static LminCode number_scalars_and_slacks(StandardBuilder *builder, Pool *pool) {
  const RowOwners *owners = builder->problem->model->owners;
  const int64_t slice_rows = row_slice(owners->model->rows, pool->team).count;
  SCRATCH_POOL(scratch, pool->team);
  double *own = POOL_NEW(&scratch, double, owners->owned), *slice = POOL_NEW(&scratch, double, slice_rows);
  builder->slacks = POOL_NEW(pool, Slack, owners->owned);
  TRY(team_agree(pool->team));
  for (int64_t i = 0; i < owners->owned; i++) own[i] = slack_class(builder->standard, i);
  row_owners_to_slice(owners, own, slice);
  number_scalars(builder, slice, slice_rows);
  for (int64_t k = 0; k < slice_rows; k++)
    slice[k] = slice[k] == CLASS_NONE ? -1 : (double)builder->next[(int)slice[k]]++;
  row_owners_from_slice(owners, slice, own);
  for (int64_t i = 0; i < owners->owned; i++)
    if (own[i] >= 0) builder->slacks[builder->slack_count++] = (Slack){(int64_t)own[i], i};
  if (owners->home) qsort(builder->slacks, (size_t)builder->slack_count, sizeof(Slack), by_key);
  return LMIN_OK;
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
    const double origin = scalar_origin(problem, j);
    if (origin == 0 || problem->scalar_gone[j]) continue;
    objective += problem->cost[j] * origin;
    column_add_to(columns, j, origin, shifts);
  }
  model_fold_rows(problem->model, MPI_SUM, 2, (double *)shifts);
  standard->value_offset = reduce_sum(problem->team, problem->offset + objective);
  for (int64_t i = 0; i < rows; i++)
    if (!problem->row_gone[i])
      b[i] = standard->scaling.row[i] * clean_difference(limits_origin(problem->limits[i]), shifts[i].value,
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
    standard->scalar_place[j] = builder->places++;
    add_column(builder, j, builder->next[kind]++, factor,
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
  for (const Slack *slack = builder->slacks; slack < builder->slacks + builder->slack_count; slack++) {
    if (slack_class(standard, slack->row) != kind) continue;
    const Interval limits = builder->problem->limits[slack->row];
    const double width = (limits.up - limits.lo) * standard->scaling.row[slack->row] / standard->primal_unit;
    standard->slack_place[slack->row] = builder->places++;
    builder_column(&builder->output, slack->number, 0, (Interval){0, width});
    builder_entry(&builder->output, standard->new_row[slack->row], hangs_from_top(limits) ? 1 : -1);
  }
}

static void add_far_slacks(StandardBuilder *builder) {
  builder->standard->first_far_place = builder->places;
  for (int64_t k = 0; k < builder->counts[CLASS_FAR_SLACK]; k++, builder->places++) {
    builder_column(&builder->output, builder->next[CLASS_FAR_SLACK]++, 0, (Interval){0, INFINITY});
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

/* `b` goes by row of the view, and is used up. */
static LminCode state_rows_and_blocks(StandardBuilder *builder, double *b) {
  const Standard *standard = builder->standard;
  const Model *view = builder->problem->model;
  const Shape *shape = &view->layout->shape;
  Draft *draft = &builder->output.draft;
  SCRATCH_POOL(scratch, view->team);
  SCRATCH_FOREST(to_slices);
  int64_t *rows = POOL_NEW(&scratch, int64_t, view->owners->owned), count = 0;
  draft->is_sliced = true;
  draft_new_rows(draft, standard->rows);
  draft->shape.block_count = shape->block_count;
  draft->shape.blocks = POOL_COPY(&draft->pool, shape->blocks, shape->block_count);
  TRY(team_agree(draft->team));
  shape_number(&draft->shape);

  for (int64_t i = 0; i < view->owners->owned; i++) {
    if (standard->new_row[i] < 0) continue;
    rows[count] = standard->new_row[i];
    b[count++] = b[i] / standard->primal_unit;
  }
  TRY(forest_to_slices(view->team, standard->rows, rows, count, &to_slices));
  const int64_t held = draft_held_rows(draft).count;
  for (int64_t k = 0; k < held; k++) draft->row_lo[k] = 1;
  forest_collect(to_slices, MPI_REPLACE, b, draft->row_lo);
  vector_copy(held, draft->row_lo, draft->row_up);
  return LMIN_OK;
}

static Output expected_output(const StandardBuilder *builder) {
  const Model *model = builder->problem->model;
  const int64_t *counts = builder->counts;
  const int64_t scalars = counts[CLASS_FREE] + counts[CLASS_SIGNED] + counts[CLASS_BOXED] +
                          counts[CLASS_FAR_SLACK] + builder->slack_count;
  return (Output){.scatters = true,
                  scalars,
                  scalars + model->columns.count - model->layout->scalars,
                  model->columns.start[model->columns.count] + builder->slack_count +
                      2 * counts[CLASS_FAR_SLACK]};
}

/* A term of a row that is gone stays, with no weight. */
static LminCode restate_terms(Standard *standard, Model *model) {
  const ReducedProblem *problem = standard->problem;
  const int64_t count = problem->model->whole_terms->count;
  WholeTerms *whole = POOL_COPY(standard->pool, problem->model->whole_terms, 1);
  RankOne *terms = POOL_COPY(standard->pool, problem->model->whole_terms->terms, count);
  double *found = standard->by_term = POOL_NEW(standard->pool, double, 2 * count);
  TRY(team_agree(problem->team));
  for (int64_t t = 0; t < count; t++) {
    const int64_t i = counted_term_row(&problem->block_index, t);
    if (i >= 0 && standard->new_row[i] >= 0)
      found[t] = (double)standard->new_row[i], found[count + t] = standard->scaling.row[i];
  }
  reduce_sums(problem->team, found, 2 * count);
  for (int64_t t = 0; t < count; t++) terms[t].row = (int64_t)found[t], terms[t].weight *= found[count + t];
  whole->terms = terms;
  if (standard->kept_rows > 0) model->whole_terms = whole;
  return LMIN_OK;
}

static LminCode build(StandardBuilder *builder, bool scale, Model **model) {
  Standard *standard = builder->standard;
  ReducedProblem *problem = builder->problem;
  SCRATCH_POOL(scratch, problem->team);
  double *b = POOL_NEW(&scratch, double, problem->model->rows);
  TRY(reduced_problem_number_rows(problem, standard->new_row, &standard->kept_rows));
  TRY(reduced_problem_shift_quadratic(problem, true));
  find_right_sides(builder, b);
  if (scale)
    TRY((standard->recipe == RECIPE_SCALE_DATA ? standard_grade : standard_choose_units)(standard, b));
  TRY(number_scalars_and_slacks(builder, &scratch));
  TRY(state_rows_and_blocks(builder, b));
  TRY(builder_open(&builder->output, expected_output(builder), problem->model->layout->grid_order));

  add_scalars(builder, CLASS_FREE);
  add_scalars(builder, CLASS_SIGNED);
  add_slacks(builder, CLASS_SIGNED_SLACK);
  add_far_slacks(builder);
  add_scalars(builder, CLASS_BOXED);
  add_slacks(builder, CLASS_BOXED_SLACK);
  add_blocks(builder);
  pool_release(&scratch);
  pool_drop(problem->pool, problem->cost);
  problem->cost = NULL;
  TRY(builder_close(&builder->output, model));
  if (problem->model->whole_terms) TRY(restate_terms(standard, *model));
  const ScalarChange scalars = {(*model)->layout->scalars, standard->scalar_place, standard->scaling.scalar,
                                1 / (standard->primal_unit * standard->dual_unit)};
  return quadratic_substitute(&(*model)->pool, &problem->model->quadratic, scalars, &(*model)->quadratic);
}

static int64_t *new_places(Pool *pool, int64_t count) {
  int64_t *places = POOL_NEW(pool, int64_t, count);
  for (int64_t k = 0; places && k < count; k++) places[k] = -1;
  return places;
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
  standard->scalar_place = new_places(pool, problem->block_index.scalars);
  standard->slack_place = new_places(pool, problem->model->owners->owned);
  TRY(team_agree(team));
  if (options.scale) TRY(scaling_find(problem, options.recipe != RECIPE_FORMAT_1, standard->scaling));
  StandardBuilder builder = {
      .standard = standard, .problem = problem, .output = {.draft = draft_begin(team)}};
  const LminCode code = build(&builder, options.scale, model);
  for (int64_t k = 0; k < indices; k++) standard->inverse_index[k] = 1 / standard->scaling.index[k];
  builder_release(&builder.output);
  return code;
}
