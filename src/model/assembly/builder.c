#include "model/assembly/builder.h"

#include "dist/reduce.h"

/* The scalars stay where they are made if no rank has more than this times its fair share. */
#define MOST_IMBALANCE 1.1

static bool can_stay(Team *team, Output output) {
  const double most = reduce_max(team, output.in_order ? (double)output.scalars : INFINITY);
  return most * team->size <= MOST_IMBALANCE * (double)reduce_count(team, output.scalars);
}

static void allocate_model(Model *model, const Draft *draft, Output output) {
  Pool *pool = &model->pool;
  model->team = draft->team;
  model->statement = statement_copy(&draft->statement, pool);
  model->rows = draft->rows;
  model->offset = draft->offset;
  const bool is_sliced = draft->is_sliced && draft->team->size > 1;
  *(is_sliced ? &model->slice_lo : &model->row_lo) =
      POOL_COPY(pool, draft->row_lo, draft_held_rows(draft).count);
  *(is_sliced ? &model->slice_up : &model->row_up) =
      POOL_COPY(pool, draft->row_up, draft_held_rows(draft).count);
  model->lo = POOL_NEW(pool, double, output.scalars);
  model->up = POOL_NEW(pool, double, output.scalars);
  model->columns = (Columns){.local = POOL_NEW(pool, int64_t, output.most_columns),
                             .cost = POOL_NEW(pool, double, output.most_columns),
                             .start = POOL_NEW(pool, int64_t, output.most_columns + 1),
                             .row = POOL_NEW(pool, int64_t, output.most_entries),
                             .value = POOL_NEW(pool, double, output.most_entries)};
}

LminCode builder_open(ModelBuilder *builder, Output output, int64_t grid_order) {
  Draft *draft = &builder->draft;
  Team *team = draft->team;
  builder->grid_order = grid_order;
  if (!output.scatters && !can_stay(team, output)) {
    draft->entries = POOL_NEW(&draft->pool, Entry, output.most_columns + output.most_entries);
    draft->entry_capacity = output.most_columns + output.most_entries;
    return team_agree(team);
  }
  Model *model = builder->model = POOL_OBJECT(team, Model);
  if (model) allocate_model(model, draft, output);
  TRY(team_agree(team));
  TRY(layout_create_scattered(team, &draft->shape, (Scattering){.scalars = output.scalars}, grid_order,
                              &model->layout));
  if (output.scatters && team->size > 1)
    model->layout->scalar_number = POOL_NEW(&model->layout->pool, int64_t, output.scalars);
  return team_agree(team);
}

/* A Model keeps no column of a block that has nothing in it. */
static void end_column(Model *model) {
  Columns *columns = &model->columns;
  const int64_t last = columns->count - 1;
  if (last >= model->layout->scalars && columns->cost[last] == 0 &&
      columns->start[last] == columns->start[last + 1])
    columns->count--;
}

void builder_column(ModelBuilder *builder, int64_t coordinate, double cost, Interval bounds) {
  const bool is_scalar = coordinate < builder->draft.shape.scalars;
  Model *model = builder->model;
  builder->coordinate = coordinate;
  if (!model) {
    if (cost != 0) draft_add_entry(&builder->draft, (Entry){OBJECTIVE_ROW, coordinate, cost, 0});
    if (is_scalar && (bounds.lo != 0 || bounds.up != INFINITY))
      draft_add_bounds(&builder->draft, (Bounds){coordinate, bounds.lo, bounds.up});
    return;
  }
  end_column(model);
  Columns *columns = &model->columns;
  const int64_t column = columns->count++;
  columns->local[column] = is_scalar ? column : layout_local(model->layout, coordinate);
  if (is_scalar && model->layout->scalar_number) model->layout->scalar_number[column] = coordinate;
  columns->cost[column] = cost == 0 ? 0 : cost; /* never a negative zero */
  columns->start[column + 1] = columns->start[column];
  if (is_scalar && bounds.lo != 0) model->lo[column] = bounds.lo;
  if (is_scalar) model->up[column] = bounds.up;
}

void builder_entry(ModelBuilder *builder, int64_t row, double value) {
  if (!builder->model) {
    draft_add_entry(&builder->draft, (Entry){row, builder->coordinate, value, 0});
  } else if (value != 0) {
    Columns *columns = &builder->model->columns;
    const int64_t at = columns->start[columns->count]++;
    columns->row[at] = row;
    columns->value[at] = value;
  }
}

LminCode builder_close(ModelBuilder *builder, Model **out) {
  Model *model = builder->model;
  if (!model) return draft_assemble(&builder->draft, builder->grid_order, out);
  end_column(model);
  model->nonzeros = reduce_count(model->team, model->columns.start[model->columns.count]);
  builder->model = NULL;
  *out = model;
  return LMIN_OK;
}

void builder_release(ModelBuilder *builder) {
  draft_release(&builder->draft);
  model_destroy(builder->model);
  builder->model = NULL;
}
