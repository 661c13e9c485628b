/* Builds the sparse form. */
#include "presolve/sparse/sparse_form.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/slices.h"
#include "model/block_index.h"

/* The form numbers its entries and terms in 32 bits, and each has up to three of the Model's behind it. */
static const double MOST_ENTRIES = 7e8;

/* What this rank adds, and the next numbers that it gives out. */
typedef struct {
  SparseForm *form;
  Pool *scratch;
  MatrixEntry *edges;
  FormTerm *terms;
  int64_t edge_count, term_count, next_vertex, next_row;
} FormBuilder;

const char *sparse_form_obstacle(const Model *model) {
  const Shape *shape = &model->layout->shape;
  double entries = (double)(model->nonzeros + model->rows + shape->scalars +
                            reduce_count(model->team, model->columns.count));
  for (int64_t k = 0; k < shape->block_count; k++) entries += (double)shape->blocks[k].order;
  if (shape_has_second_order_block(shape)) return "it has second-order cones";
  if (shape->block_count == 0) return "it has no PSD block";
  bool is_crossed = false;
  for (int64_t i = 0; i < model->rows; i++) is_crossed |= interval_is_empty(model_limits(model, i));
  for (int64_t j = 0; j < model->layout->scalars; j++)
    is_crossed |= interval_is_empty(model_bounds(model, j));
  if (reduce_any(model->team, is_crossed)) return "some lower limit lies above its upper one";
  return entries > MOST_ENTRIES ? "it has more than 7e8 entries" : NULL;
}

static bool is_box(Interval range) {
  return range.lo < range.up && isfinite(range.up - range.lo);
}

/* A fixed scalar needs none; a box needs a slack, and a free scalar a negative part. */
static int vertices_for(Interval range) {
  return range.lo == range.up ? 0 : is_box(range) || interval_is_free(range) ? 2 : 1;
}

static void add_term(FormBuilder *builder, int64_t entry, int64_t row, double value) {
  builder->terms[builder->term_count++] = (FormTerm){(int32_t)entry, (int32_t)row, value};
}

static void add_column(FormBuilder *builder, int64_t column, int64_t entry, double sign) {
  const Columns *columns = &builder->form->model->columns;
  if (entry < builder->form->vertices) builder->form->diagonal_cost[entry] = sign * columns->cost[column];
  for (int64_t k = columns->start[column]; k < columns->start[column + 1]; k++)
    add_term(builder, entry, columns->row[k], sign * columns->value[k]);
}

/* The row X[vertex] + X[vertex + 1] = width. */
static void add_box(FormBuilder *builder, int64_t vertex, double width) {
  add_term(builder, vertex, builder->next_row, 1);
  add_term(builder, vertex + 1, builder->next_row, 1);
  builder->form->b[builder->next_row++] = width;
}

static void add_scalars(FormBuilder *builder) {
  SparseForm *form = builder->form;
  const Columns *columns = &form->model->columns;
  for (int64_t j = 0; j < form->model->layout->scalars; j++) {
    const Interval bounds = model_bounds(form->model, j);
    const bool hangs = fabs(bounds.up) < fabs(bounds.lo);
    const ScalarMap map = form->scalars[j] =
        (ScalarMap){vertices_for(bounds) > 0 ? (int32_t)builder->next_vertex : -1, interval_is_free(bounds),
                    finite_part(hangs ? bounds.up : bounds.lo), hangs ? -1 : 1};
    form->offset += columns->cost[j] * map.origin;
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      form->b[columns->row[k]] -= columns->value[k] * map.origin;
    if (map.vertex >= 0) add_column(builder, j, map.vertex, map.sign);
    form->has_free |= map.is_free;
    if (map.is_free) add_column(builder, j, map.vertex + 1, -1);
    if (is_box(bounds)) add_box(builder, map.vertex, bounds.up - bounds.lo);
    builder->next_vertex += vertices_for(bounds);
  }
}

static void add_blocks(FormBuilder *builder, const BlockIndex *index, int64_t first_edge) {
  const Columns *columns = &builder->form->model->columns;
  for (int64_t j = index->scalars; j < columns->count; j++) {
    const Position at = block_index_at(index, j);
    add_column(builder, j, at.i == at.j ? at.i : builder->form->vertices + first_edge + builder->edge_count,
               1);
    if (at.i != at.j)
      builder->edges[builder->edge_count++] = (MatrixEntry){(int)at.i, (int)at.j, columns->cost[j]};
  }
}

/* A slack's coefficient is its row's largest, so that it weighs as much as the entries beside it. */
static void add_limits(FormBuilder *builder, const double *largest) {
  SparseForm *form = builder->form;
  for (int64_t i = 0; i < form->model->rows; i++) {
    const Interval limits = model_limits(form->model, i);
    const bool hangs = fabs(limits.up) < fabs(limits.lo);
    const double size = largest[i] > 0 ? largest[i] : 1;
    form->b[i] += finite_part(hangs ? limits.up : limits.lo);
    if (limits.lo < limits.up) add_term(builder, builder->next_vertex, i, hangs ? size : -size);
    form->has_free |= interval_is_free(limits);
    if (interval_is_free(limits)) add_term(builder, builder->next_vertex + 1, i, size);
    if (is_box(limits)) add_box(builder, builder->next_vertex, (limits.up - limits.lo) / size);
    builder->next_vertex += vertices_for(limits);
  }
}

/* The scalars' vertices and rows come in rank order, and the last rank adds those of the slacks. */
static LminCode allocate(FormBuilder *builder, const BlockIndex *index, int64_t *edges) {
  SparseForm *form = builder->form;
  const Model *model = form->model;
  Team *team = model->team;
  int64_t vertices = 0, boxes = 0;
  for (int64_t j = 0; j < index->scalars; j++)
    vertices += vertices_for(model_bounds(model, j)), boxes += is_box(model_bounds(model, j));
  for (int64_t i = 0; team->rank == team->size - 1 && i < model->rows; i++)
    vertices += vertices_for(model_limits(model, i)), boxes += is_box(model_limits(model, i));
  for (int64_t j = index->scalars; j < model->columns.count; j++) *edges += block_index_weight(index, j) > 1;
  form->indices = index->indices;
  builder->next_vertex = form->indices + reduce_count_before(team, vertices);
  builder->next_row = model->rows + reduce_count_before(team, boxes);
  form->vertices = form->indices + reduce_count(team, vertices);
  form->rows = model->rows + reduce_count(team, boxes);
  form->diagonal_cost = POOL_NEW(form->pool, double, form->vertices);
  form->b = POOL_NEW(form->pool, double, form->rows);
  form->scalars = POOL_NEW(form->pool, ScalarMap, index->scalars);
  const int64_t *start = model->columns.start;
  builder->edges = POOL_NEW(builder->scratch, MatrixEntry, *edges);
  builder->terms = POOL_NEW(builder->scratch, FormTerm,
                            start[model->columns.count] + start[index->scalars] + 2 * vertices);
  return team_agree(team);
}

LminCode sparse_form_create(Pool *pool, const Model *model, SparseForm **out) {
  Team *team = model->team;
  SCRATCH_POOL(scratch, team);
  SparseForm *form = *out = POOL_NEW(pool, SparseForm, 1);
  const BlockIndex index = block_index_of(model, &scratch);
  double *largest = POOL_NEW(&scratch, double, model->rows);
  TRY(team_agree(team));
  *form = (SparseForm){.pool = pool, .model = model};
  FormBuilder builder = {.form = form, .scratch = &scratch};
  int64_t edges = 0;
  TRY(allocate(&builder, &index, &edges));
  raise_to_row_largest(&model->columns, largest);
  reduce_maxima(team, largest, model->rows);
  add_blocks(&builder, &index, reduce_count_before(team, edges));
  pool_drop(&scratch, index.at);
  add_scalars(&builder);
  form->first_row_slack = (int64_t)reduce_max(team, (double)builder.next_vertex);
  if (team->rank == team->size - 1) add_limits(&builder, largest);
  reduce_sums(team, form->diagonal_cost, form->vertices);
  reduce_sums(team, form->b, form->rows);
  form->has_free = reduce_any(team, form->has_free);
  form->offset = model->offset + reduce_sum(team, form->offset);
  form->edges = gather_everywhere(form->pool, builder.edges, builder.edge_count, sizeof(MatrixEntry),
                                  &form->edge_count);
  form->terms =
      gather_everywhere(form->pool, builder.terms, builder.term_count, sizeof(FormTerm), &form->term_count);
  return team->code;
}

void sparse_form_drop_edges(SparseForm *form) {
  pool_drop(form->pool, form->edges);
  form->edges = NULL;
}
