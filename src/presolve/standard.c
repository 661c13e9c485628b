/* Builds the standard form. */
#include "presolve/standard.h"

#include "dist/reduce.h"
#include "presolve/sink.h"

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
  Remainder *remainder;
  Sink sink;
  int64_t next[CLASS_NONE], counts[CLASS_NONE + 1]; /* this rank's next number in each class, and how many */
  int64_t first_far_row, next_far_row;
  int64_t *numbers; /* by entry of the list; -1 for none */
} Builder;

static ScalarClass scalar_class(const Remainder *remainder, int64_t scalar) {
  const Interval bounds = remainder->bounds[scalar];
  if (remainder->scalar_gone[scalar]) return CLASS_NONE;
  if (bounds_are_far(bounds)) return CLASS_FREE;
  return isfinite(bounds.up - bounds.lo) ? CLASS_BOXED : CLASS_SIGNED;
}

static ScalarClass slack_class(const Remainder *remainder, int64_t row) {
  const Interval limits = remainder->limits[row];
  if (remainder->row_gone[row] || limits.lo == limits.up) return CLASS_NONE;
  return isfinite(limits.up - limits.lo) ? CLASS_BOXED_SLACK : CLASS_SIGNED_SLACK;
}

static void number_scalars_and_rows(Builder *builder) {
  Standard *standard = builder->standard;
  const Remainder *remainder = builder->remainder;
  Team *team = remainder->team;
  for (int64_t i = 0; i < remainder->model->rows; i++)
    standard->new_row[i] = remainder->row_gone[i] ? -1 : standard->kept_rows++;

  int64_t *counts = builder->counts;
  for (int64_t j = 0; j < remainder->sites.scalars; j++) {
    const ScalarClass kind = scalar_class(remainder, j);
    counts[kind]++;
    if (kind == CLASS_FREE)
      counts[CLASS_FAR_SLACK] +=
          (isfinite(remainder->bounds[j].lo) != 0) + (isfinite(remainder->bounds[j].up) != 0);
  }
  for (int64_t i = standard->first_row; i < standard->end_row; i++) counts[slack_class(remainder, i)]++;
  standard->far_bounds = counts[CLASS_FAR_SLACK];

  for (ScalarClass kind = 0; kind < CLASS_NONE; kind++) {
    const int64_t before = reduce_count_before(team, counts[kind]), total = reduce_count(team, counts[kind]);
    builder->next[kind] = builder->sink.draft.shape.scalars + before;
    builder->sink.draft.shape.scalars += total;
    if (kind != CLASS_FAR_SLACK) continue;
    builder->first_far_row = builder->next_far_row = standard->kept_rows + before;
    standard->rows = standard->kept_rows + total + remainder->crossed;
  }
}

/* The right sides, after the scalars' shifts and the rows' factors. */
static void find_right_sides(Builder *builder, double *b) {
  Standard *standard = builder->standard;
  const Remainder *remainder = builder->remainder;
  const Columns *columns = &remainder->model->columns;
  const int64_t rows = remainder->model->rows;
  Sum *shifts = remainder->sums;
  memset(shifts, 0, ((size_t)rows + 1) * sizeof *shifts);
  for (int64_t j = 0; j < remainder->sites.scalars; j++) {
    const double anchor = bounds_anchor(remainder->bounds[j]);
    if (anchor == 0 || remainder->scalar_gone[j]) continue;
    sum_add(&shifts[rows], remainder->cost[j] * anchor);
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      sum_add(&shifts[columns->row[k]], columns->value[k] * anchor);
  }
  reduce_array(remainder->team, shifts, 2 * (rows + 1), MPI_DOUBLE, MPI_SUM);
  standard->value_offset = remainder->offset + shifts[rows].value;
  for (int64_t i = 0; i < rows; i++)
    if (!remainder->row_gone[i])
      b[standard->new_row[i]] =
          standard->scaling.row[i] * clean_difference(limits_anchor(remainder->limits[i]), shifts[i].value,
                                                      shifts[i].terms + remainder->limit_terms[i]);
}

static void add_column(Builder *builder, int64_t column, int64_t coordinate, double factor, Interval bounds) {
  const Standard *standard = builder->standard;
  const Columns *columns = &builder->remainder->model->columns;
  sink_column(&builder->sink, coordinate, builder->remainder->cost[column] * factor / standard->dual_unit,
              bounds);
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++) {
    const int64_t i = columns->row[k];
    if (standard->new_row[i] >= 0)
      sink_entry(&builder->sink, standard->new_row[i], columns->value[k] * factor * standard->scaling.row[i]);
  }
}

static void add_scalars(Builder *builder, ScalarClass kind) {
  Standard *standard = builder->standard;
  const Remainder *remainder = builder->remainder;
  const bool is_free = kind == CLASS_FREE;
  for (int64_t j = 0; builder->counts[kind] > 0 && j < remainder->sites.scalars; j++) {
    if (scalar_class(remainder, j) != kind) continue;
    const Interval bounds = remainder->bounds[j];
    const double size = standard->scaling.scalar[j],
                 factor = !is_free && hangs_from_top(bounds) ? -size : size;
    const double width = (bounds.up - bounds.lo) / (size * standard->primal_unit);
    builder->numbers[j] = builder->next[kind]++;
    add_column(builder, j, builder->numbers[j], factor,
               is_free ? (Interval){-INFINITY, INFINITY} : (Interval){0, width});
    const double unit = standard->scaling.scalar[j] = factor * standard->primal_unit;
    if (is_free && isfinite(bounds.lo)) sink_entry(&builder->sink, builder->next_far_row++, unit / bounds.lo);
    if (is_free && isfinite(bounds.up)) sink_entry(&builder->sink, builder->next_far_row++, unit / bounds.up);
  }
}

static void add_slacks(Builder *builder, ScalarClass kind) {
  const Standard *standard = builder->standard;
  const Remainder *remainder = builder->remainder;
  int64_t *number = builder->numbers + remainder->sites.scalars;
  for (int64_t i = standard->first_row; i < standard->end_row; i++, number++) {
    if (slack_class(remainder, i) != kind) continue;
    const Interval limits = remainder->limits[i];
    const double width = (limits.up - limits.lo) * standard->scaling.row[i] / standard->primal_unit;
    *number = builder->next[kind]++;
    sink_column(&builder->sink, *number, 0, (Interval){0, width});
    sink_entry(&builder->sink, standard->new_row[i], hangs_from_top(limits) ? 1 : -1);
  }
}

static void add_far_slacks(Builder *builder) {
  const Standard *standard = builder->standard;
  int64_t *numbers =
      builder->numbers + builder->remainder->sites.scalars + standard->end_row - standard->first_row;
  for (int64_t k = 0; k < standard->far_bounds; k++) {
    numbers[k] = builder->next[CLASS_FAR_SLACK]++;
    sink_column(&builder->sink, numbers[k], 0, (Interval){0, INFINITY});
    sink_entry(&builder->sink, builder->first_far_row + k, 1);
  }
}

static void add_blocks(Builder *builder) {
  const Sites *sites = &builder->remainder->sites;
  const Layout *layout = sites->model->layout;
  const int64_t moved_by = builder->sink.draft.shape.scalars - layout->shape.scalars;
  for (int64_t j = sites->scalars; j < sites->model->columns.count; j++)
    add_column(builder, j, layout_global(layout, sites->model->columns.local[j]) + moved_by,
               scaling_of_column(builder->standard->scaling, sites, j), (Interval){0, 0});
}

static LminCode state_rows_and_blocks(Builder *builder, bool scale) {
  Standard *standard = builder->standard;
  const Shape *shape = &builder->remainder->model->layout->shape;
  Draft *draft = &builder->sink.draft;
  draft->rows = standard->rows;
  draft->row_lo = POOL_NEW(&draft->pool, double, draft->rows);
  draft->row_up = POOL_NEW(&draft->pool, double, draft->rows);
  draft->shape.block_count = shape->block_count;
  draft->shape.blocks = POOL_NEW(&draft->pool, Block, shape->block_count);
  TRY(team_agree(draft->team));
  memcpy(draft->shape.blocks, shape->blocks, (size_t)shape->block_count * sizeof(Block));
  shape_number(&draft->shape);

  find_right_sides(builder, draft->row_lo);
  if (scale) TRY(standard_choose_units(standard, draft->row_lo));
  for (int64_t i = 0; i < draft->rows; i++)
    draft->row_lo[i] = draft->row_up[i] =
        i < standard->kept_rows ? draft->row_lo[i] / standard->primal_unit : 1;
  return LMIN_OK;
}

static Output expected_output(const Builder *builder) {
  const Standard *standard = builder->standard;
  const Model *model = builder->remainder->model;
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

static LminCode build(Builder *builder, bool scale, Model **model) {
  Standard *standard = builder->standard;
  Remainder *remainder = builder->remainder;
  number_scalars_and_rows(builder);
  const int64_t listed =
      remainder->sites.scalars + standard->end_row - standard->first_row + standard->far_bounds;
  builder->numbers = POOL_NEW(&standard->pool, int64_t, listed);
  standard->list = POOL_NEW(&standard->pool, double, listed);
  TRY(state_rows_and_blocks(builder, scale));
  TRY(sink_open(&builder->sink, expected_output(builder), remainder->model->layout->grid_order));
  for (int64_t k = 0; k < listed; k++) builder->numbers[k] = -1;
  add_scalars(builder, CLASS_FREE);
  add_scalars(builder, CLASS_SIGNED);
  add_slacks(builder, CLASS_SIGNED_SLACK);
  add_far_slacks(builder);
  add_scalars(builder, CLASS_BOXED);
  add_slacks(builder, CLASS_BOXED_SLACK);
  add_blocks(builder);
  pool_drop(&remainder->pool, remainder->cost);
  remainder->cost = NULL;
  TRY(sink_close(&builder->sink, model));
  TRY(transfer_create((*model)->layout, builder->numbers, listed, &standard->transfer));
  pool_drop(&standard->pool, builder->numbers);
  return LMIN_OK;
}

static double *new_ones(Pool *pool, int64_t count) {
  double *ones = POOL_NEW(pool, double, count);
  for (int64_t k = 0; ones && k < count; k++) ones[k] = 1;
  return ones;
}

LminCode standard_create(Remainder *remainder, bool scale, Standard **out, Model **model) {
  Team *team = remainder->team;
  const int64_t rows = remainder->model->rows, indices = remainder->sites.indices;
  Standard *standard = *out = POOL_OBJECT(team, Standard);
  if (!standard) return team_agree(team);
  Pool *pool = &standard->pool;
  standard->remainder = remainder;
  standard->scaling =
      (Scaling){new_ones(pool, rows), new_ones(pool, remainder->sites.scalars), new_ones(pool, indices)};
  standard->primal_unit = standard->dual_unit = 1;
  standard->new_row = POOL_NEW(pool, int64_t, rows);
  standard->inverse_index = POOL_NEW(pool, double, indices);
  standard->first_row = rows * team->rank / team->size;
  standard->end_row = rows * (team->rank + 1) / team->size;
  TRY(team_agree(team));
  if (scale) TRY(scaling_find(remainder, standard->scaling));
  for (int64_t k = 0; k < indices; k++) standard->inverse_index[k] = 1 / standard->scaling.index[k];
  Builder builder = {.standard = standard, .remainder = remainder, .sink = {.draft = draft_begin(team)}};
  const LminCode code = build(&builder, scale, model);
  sink_release(&builder.sink);
  return code;
}

void standard_destroy(Standard *standard) {
  if (!standard) return;
  transfer_destroy(standard->transfer);
  pool_release(&standard->pool);
}
