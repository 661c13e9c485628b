#include "presolve/sparse/sparse_form.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "model/block_index.h"
#include "model/rows/row_sums.h"

/* What this rank adds, and the next numbers that it gives out. */
typedef struct {
  SparseForm *form;
  const Model *view;
  MatrixEntry *costs;
  int64_t cost_count, next_vertex, next_row;
  double *b; /* by row of the view: what the scalars' origins take; then the limits of its own boxes */
  int64_t *box_row, boxes;
} FormBuilder;

const char *sparse_form_obstacle(const Model *model) {
  const Shape *shape = &model->layout->shape;
  if (shape_has_vector_block(shape)) return "it has cones that are not PSD";
  if (quadratic_exists(&model->quadratic)) return "it has a quadratic objective";
  if (shape->block_count == 0) return "it has no PSD block";
  int64_t most_vertices = 2 * (shape->scalars + model->rows),
          found[2] = {0, 0}; /* crossed ranges, equations */
  for (int64_t k = 0; k < shape->block_count; k++) most_vertices += shape->blocks[k].order;
  const Span own = row_slice(model->rows, model->team);
  for (int64_t i = own.first - model_held_rows(model).first, end = i + own.count; i < end; i++) {
    found[0] += interval_is_empty((Interval){model_held_lo(model)[i], model_held_up(model)[i]});
    found[1] += model_held_lo(model)[i] == model_held_up(model)[i];
  }
  for (int64_t j = 0; j < model->layout->scalars; j++) found[0] += interval_is_empty(model_bounds(model, j));
  reduce_array(model->team, found, 2, MPI_INT64_T, MPI_SUM);
  if (found[0] > 0) return "some lower limit lies above its upper one";
  return most_vertices - 2 * found[1] >= INT32_MAX ? "its factor may have over 2^31 rows" : NULL;
}

static bool is_box(Interval range) {
  return range.lo < range.up && isfinite(range.up - range.lo);
}

/* A fixed scalar needs none; a box needs a slack, and a free scalar a negative part. */
static int vertices_for(Interval range) {
  return range.lo == range.up ? 0 : is_box(range) || interval_is_free(range) ? 2 : 1;
}

static void add_term(FormBuilder *builder, Position at, int64_t row, double value) {
  builder->form->terms[builder->form->own_terms++] = (FormTerm){(int32_t)at.i, (int32_t)at.j, row, value};
}

static void add_column(FormBuilder *builder, int64_t column, Position at, double sign) {
  const Columns *columns = &builder->form->owners->model->columns;
  if (at.i != at.j || columns->cost[column] != 0)
    builder->costs[builder->cost_count++] = (MatrixEntry){(int)at.i, (int)at.j, sign * columns->cost[column]};
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    add_term(builder, at, columns->row[k], sign * columns->value[k]);
}

/* The row X[vertex] + X[vertex + 1] = width. */
static void add_box(FormBuilder *builder, int64_t vertex, double width) {
  add_term(builder, (Position){vertex, vertex}, builder->next_row, 1);
  add_term(builder, (Position){vertex + 1, vertex + 1}, builder->next_row, 1);
  builder->b[builder->view->rows + builder->boxes] = width;
  builder->box_row[builder->boxes++] = builder->next_row++;
}

static void add_scalars(FormBuilder *builder) {
  SparseForm *form = builder->form;
  const Columns *columns = &builder->view->columns;
  for (int64_t j = 0; j < builder->view->layout->scalars; j++) {
    const Interval bounds = model_bounds(builder->view, j);
    const bool hangs = fabs(bounds.up) < fabs(bounds.lo);
    const int64_t vertex = builder->next_vertex;
    const ScalarMap map = form->scalars[j] =
        (ScalarMap){vertices_for(bounds) > 0 ? (int32_t)vertex : -1, interval_is_free(bounds),
                    finite_part(hangs ? bounds.up : bounds.lo), hangs ? -1 : 1};
    form->offset += columns->cost[j] * map.origin;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      builder->b[columns->row[k]] -= columns->value[k] * map.origin;
    if (map.vertex >= 0) add_column(builder, j, (Position){vertex, vertex}, map.sign);
    form->has_free |= map.is_free;
    if (map.is_free) add_column(builder, j, (Position){vertex + 1, vertex + 1}, -1);
    if (is_box(bounds)) add_box(builder, vertex, bounds.up - bounds.lo);
    builder->next_vertex += vertices_for(bounds);
  }
}

/* Of the k-th row of this rank's slice. */
static Interval sliced_limits(const Model *model, int64_t k) {
  k += row_slice(model->rows, model->team).first - model_held_rows(model).first;
  return (Interval){model_held_lo(model)[k], model_held_up(model)[k]};
}

/* The arrays go by the Model's row slice. A slack's coefficient is its row's largest, so that it weighs as
 * much as the entries beside it. */
static void add_limits(FormBuilder *builder, const double *largest, double *b) {
  SparseForm *form = builder->form;
  const Span own = row_slice(form->owners->model->rows, form->team);
  for (int64_t k = 0; k < own.count; k++) {
    const Interval limits = sliced_limits(form->owners->model, k);
    const bool hangs = fabs(limits.up) < fabs(limits.lo);
    const double size = largest[k] > 0 ? largest[k] : 1;
    const int64_t vertex = builder->next_vertex;
    b[k] += finite_part(hangs ? limits.up : limits.lo);
    if (limits.lo < limits.up)
      add_term(builder, (Position){vertex, vertex}, own.first + k, hangs ? size : -size);
    form->has_free |= interval_is_free(limits);
    if (interval_is_free(limits)) add_term(builder, (Position){vertex + 1, vertex + 1}, own.first + k, size);
    if (is_box(limits)) add_box(builder, vertex, (limits.up - limits.lo) / size);
    builder->next_vertex += vertices_for(limits);
  }
}

/* What this rank's scalars, or the rows of its slice, add to the form. */
typedef struct {
  int64_t vertices, boxes;
} Additions;

static void count_range(Additions *additions, Interval range) {
  additions->vertices += vertices_for(range);
  additions->boxes += is_box(range);
}

/* They come in rank order. */
static void claim_numbers(FormBuilder *builder, Additions own) {
  SparseForm *form = builder->form;
  builder->next_vertex = form->vertices + reduce_count_before(form->team, own.vertices);
  builder->next_row = form->rows + reduce_count_before(form->team, own.boxes);
  form->vertices += reduce_count(form->team, own.vertices);
  form->rows += reduce_count(form->team, own.boxes);
}

/* `stated` goes by the Model's row slice. */
static LminCode fill_limits(const FormBuilder *builder, const double *stated) {
  SparseForm *form = builder->form;
  SCRATCH_FOREST(to_rows);
  form->b = POOL_NEW(&form->pool, double, form_row_slice(form).count);
  TRY(slice_shares(form->team, form->rows, stated, row_slice(form->owners->model->rows, form->team).count,
                   form->b));
  TRY(forest_to_slices(form->team, form->rows, builder->box_row, builder->boxes, &to_rows));
  forest_collect(to_rows, MPI_REPLACE, builder->b + builder->view->rows, form->b);
  return LMIN_OK;
}

static LminCode add_all(FormBuilder *builder, Pool *scratch) {
  SparseForm *form = builder->form;
  const Model *view = builder->view;
  const int64_t slice = row_slice(form->rows, form->team).count, scalars = view->layout->scalars;
  Additions of_scalars = {0, 0}, of_rows = {0, 0};
  for (int64_t j = 0; j < scalars; j++) count_range(&of_scalars, model_bounds(view, j));
  for (int64_t k = 0; k < slice; k++) count_range(&of_rows, sliced_limits(form->owners->model, k));
  const int64_t boxes = of_scalars.boxes + of_rows.boxes, *start = view->columns.start;
  const BlockIndex index = block_index_of(view, scratch);
  double *largest = POOL_NEW(scratch, double, view->rows), *sliced = POOL_NEW(scratch, double, 2 * slice);
  builder->b = POOL_NEW(scratch, double, view->rows + boxes);
  builder->box_row = POOL_NEW(scratch, int64_t, boxes);
  form->scalars = POOL_NEW(&form->pool, ScalarMap, scalars);
  form->terms = POOL_NEW(&form->pool, FormTerm,
                         start[view->columns.count] + start[scalars] + of_rows.vertices + 2 * boxes);
  TRY(team_agree(form->team));
  form->vertices = form->indices = index.indices;
  for (int64_t j = scalars; j < view->columns.count; j++)
    add_column(builder, j, block_index_at(&index, j), 1);
  claim_numbers(builder, of_scalars);
  add_scalars(builder);
  raise_to_row_largest(&view->columns, largest);
  model_fold_rows(view, MPI_MAX, 1, largest);
  model_fold_rows(view, MPI_SUM, 1, builder->b);
  row_owners_to_slice(form->owners, largest, sliced);
  row_owners_to_slice(form->owners, builder->b, sliced + slice);
  form->first_row_slack = form->vertices;
  claim_numbers(builder, of_rows);
  add_limits(builder, sliced, sliced + slice);
  return fill_limits(builder, sliced + slice);
}

LminCode sparse_form_create(const RowOwners *owners, SparseForm **out) {
  const Model *model = owners->model;
  Team *team = model->team;
  SparseForm *form = *out = POOL_OBJECT(team, SparseForm);
  SCRATCH_POOL(kept, team);
  SCRATCH_POOL(scratch, team);
  FormBuilder builder = {form, &owners->view,
                         .costs =
                             POOL_NEW(&kept, MatrixEntry, model->columns.count + model->layout->scalars)};
  if (team_agree(team) != LMIN_OK || !form) return team->code;
  *form = (SparseForm){form->pool, team, owners, .rows = model->rows};
  TRY(add_all(&builder, &scratch));
  pool_release(&scratch);
  form->has_free = reduce_any(team, form->has_free);
  form->offset = model->offset + reduce_sum(team, form->offset);
  form->vector_entries = rank_ones_lengths(&model->rank_ones);
  form->term_count = reduce_count(team, form->own_terms);
  TRY(graph_create(team, form->vertices, builder.costs, builder.cost_count, &form->graph));
  form->edge_count = form->graph->edges;
  return LMIN_OK;
}

void sparse_form_drop_matrices(SparseForm *form) {
  graph_destroy(form->graph);
  pool_drop(&form->pool, form->terms);
  form->graph = NULL;
  form->terms = NULL;
}

void sparse_form_destroy(SparseForm *form) {
  if (!form) return;
  graph_destroy(form->graph);
  pool_release(&form->pool);
}

/* The leaves are the vertices of this rank's scalars, which are consecutive. `values` gets room for them. */
static LminCode reach_scalars(const SparseForm *form, Pool *scratch, Forest **forest, double **values) {
  const Model *model = form->owners->model;
  int64_t *vertices = POOL_NEW(scratch, int64_t, 2 * model->layout->scalars), count = 0;
  for (int64_t j = 0; vertices && j < model->layout->scalars; j++)
    for (int k = 0; k < vertices_for(model_bounds(model, j)); k++)
      vertices[count++] = form->scalars[j].vertex + k;
  *values = POOL_NEW(scratch, double, count);
  return forest_to_slices(form->team, form->vertices, vertices, count, forest);
}

LminCode form_restore_scalars(const SparseForm *form, const double *diagonal, double *scalars) {
  const Model *model = form->owners->model;
  SCRATCH_POOL(scratch, form->team);
  SCRATCH_FOREST(forest);
  double *next = NULL;
  TRY(reach_scalars(form, &scratch, &forest, &next));
  forest_spread(forest, diagonal, next);
  for (int64_t j = 0; j < model->layout->scalars; next += vertices_for(model_bounds(model, j++))) {
    const ScalarMap *map = &form->scalars[j];
    const double length = map->vertex < 0 ? 0 : next[0] - (map->is_free ? next[1] : 0);
    scalars[j] = interval_clip(model_bounds(model, j), map->origin + map->sign * length);
  }
  return LMIN_OK;
}

LminCode form_reduce_scalars(const SparseForm *form, const double *scalars, double *diagonal) {
  const Model *model = form->owners->model;
  SCRATCH_POOL(scratch, form->team);
  SCRATCH_FOREST(forest);
  double *values = NULL;
  TRY(reach_scalars(form, &scratch, &forest, &values));
  double *next = values;
  for (int64_t j = 0; j < model->layout->scalars; next += vertices_for(model_bounds(model, j++))) {
    const ScalarMap *map = &form->scalars[j];
    const Interval bounds = model_bounds(model, j);
    const double length = map->sign * (scalars[j] - map->origin);
    if (map->vertex >= 0) next[0] = larger(length, 0);
    if (vertices_for(bounds) == 2)
      next[1] = larger(map->is_free ? -length : bounds.up - bounds.lo - next[0], 0);
  }
  forest_collect(forest, MPI_REPLACE, values, diagonal);
  return LMIN_OK;
}

LminCode form_restore_multipliers(const SparseForm *form, const double *y, double *viewed) {
  const RowOwners *owners = form->owners;
  const int64_t stated = owners->model->rows;
  TRY(slice_shares(form->team, stated, y, span_overlap(form_row_slice(form), (Span){0, stated}).count,
                   owners->slice));
  row_owners_from_slice(owners, owners->slice, viewed);
  row_owners_spread(owners, viewed, viewed + owners->owned);
  return LMIN_OK;
}

LminCode form_reduce_multipliers(const SparseForm *form, const double *stated, double *y) {
  const Model *model = form->owners->model;
  const Span own = row_slice(model->rows, form->team);
  vector_zero(form_row_slice(form).count, y);
  return slice_shares(form->team, form->rows, stated + own.first - model_held_rows(model).first, own.count,
                      y);
}
