#include "path/pdhg/steps/saddle.h"

#include "cone/vector_cone.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/vector.h"
#include "path/state_rows.h"

PrimalDual saddle_new_pair(const Saddle *saddle, Pool *pool) {
  return (PrimalDual){POOL_NEW(pool, double, saddle->size[SIDE_PRIMAL]),
                      POOL_NEW(pool, double, saddle->size[SIDE_DUAL])};
}

SaddleData saddle_new_data(const Saddle *saddle, Pool *pool) {
  const int64_t bounded = saddle->matrix.scalars - saddle->matrix.plain, rows = saddle->size[SIDE_DUAL];
  return (SaddleData){POOL_NEW(pool, double, saddle->size[SIDE_PRIMAL]),
                      POOL_NEW(pool, double, bounded),
                      POOL_NEW(pool, double, bounded),
                      POOL_NEW(pool, double, rows),
                      POOL_NEW(pool, double, rows),
                      NULL,
                      NULL};
}

static int64_t larger_count(int64_t one, int64_t other) {
  return one > other ? one : other;
}

static void scale_data(Saddle *saddle) {
  const Model *model = &saddle->matrix.owners->view;
  const ColumnBlocks *matrix = &saddle->matrix;
  const PrimalDual scale = saddle->scale;
  SaddleData *data = &saddle->data;
  for (int64_t j = 0; j < matrix->scalars; j++) {
    const int64_t scalar = matrix->scalar_at[j];
    data->cost[j] = model->columns.cost[scalar] * scale.x[j];
    if (j < matrix->plain) continue;
    data->lo[j - matrix->plain] = model->lo[scalar] / scale.x[j];
    data->up[j - matrix->plain] = model->up[scalar] / scale.x[j];
  }
  for (int64_t k = matrix->scalars; k < model->columns.count; k++)
    data->cost[model->columns.local[k]] = model->columns.cost[k] * scale.x[model->columns.local[k]];
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++) {
    data->row_lo[i] = model->row_lo[i] * scale.y[i];
    data->row_up[i] = model->row_up[i] * scale.y[i];
  }
}

/* Gershgorin's discs make Q's majorant, on the scale of Q's own diagonal. */
static LminCode scale_quadratic(Saddle *saddle) {
  const Quadratic *given = &saddle->matrix.owners->view.quadratic, *q = &saddle->quadratic;
  const ColumnBlocks *matrix = &saddle->matrix;
  if (!quadratic_exists(given)) return LMIN_OK;
  SCRATCH_POOL(scratch, saddle->team);
  int64_t *place = POOL_NEW(&scratch, int64_t, matrix->scalars);
  double *factor = POOL_NEW(&scratch, double, matrix->scalars);
  double *majorant = saddle->data.majorant = POOL_NEW(&saddle->pool, double, matrix->scalars - matrix->plain);
  TRY(team_agree(saddle->team));
  for (int64_t j = 0; j < matrix->scalars; j++)
    place[matrix->scalar_at[j]] = j, factor[matrix->scalar_at[j]] = saddle->scale.x[j];
  TRY(quadratic_substitute(&saddle->pool, given, (ScalarChange){matrix->scalars, place, factor, 1},
                           &saddle->quadratic));
  saddle->data.quadratic = q;
  for (int64_t j = 0; j < matrix->scalars; j++) factor[j] = sqrt(q->diagonal[j]);
  quadratic_spread(q, factor);
  for (int64_t j = matrix->plain; j < matrix->scalars; j++) {
    majorant[j - matrix->plain] = q->diagonal[j];
    FOR_EACH_COUPLING (at, q, j)
      majorant[j - matrix->plain] += fabs(q->value[at]) * factor[j] / q->copies[q->partner[at]];
  }
  return LMIN_OK;
}

/* A vector by column, to this rank's share of the Model and back. `scale` may be NULL. */
static void restore_columns(const Saddle *saddle, const double *x, const double *scale, double *stated) {
  const ColumnBlocks *matrix = &saddle->matrix;
  double *share = saddle->placement ? saddle->spare : stated;
  for (int64_t j = 0; j < matrix->columns; j++)
    share[blocks_local_index(matrix, j)] = scale ? x[j] * scale[j] : x[j];
  if (saddle->placement) forest_collect(saddle->placement->home, MPI_REPLACE, share, stated);
}

static void reduce_columns(const Saddle *saddle, const double *stated, const double *scale, double *x) {
  const ColumnBlocks *matrix = &saddle->matrix;
  if (saddle->placement) forest_spread(saddle->placement->home, stated, saddle->spare);
  const double *share = saddle->placement ? saddle->spare : stated;
  for (int64_t j = 0; j < matrix->columns; j++)
    x[j] = share[blocks_local_index(matrix, j)] / (scale ? scale[j] : 1);
}

/* Lanczos starts from a vector that does not depend on the ranks. */
static void find_norm(Saddle *saddle) {
  const Layout *layout = saddle->model->layout;
  for (int64_t k = 0; k < layout->size; k++)
    saddle->scratch.x[k] = random_signed(1, (uint64_t)layout_global(layout, k));
  reduce_columns(saddle, saddle->scratch.x, NULL, saddle->image.x);
  vector_copy(saddle->size[SIDE_PRIMAL], saddle->image.x, saddle->scratch.x);
  saddle->norm =
      estimate_norm(&saddle->matrix, saddle->scratch, (double *[]){saddle->image.x, saddle->data.cost});
  vector_zero(saddle->size[SIDE_PRIMAL], saddle->data.cost);
}

LminCode saddle_create(const Model *model, Saddle **out) {
  Team *team = model->team;
  Saddle *saddle = *out = POOL_OBJECT(team, Saddle);
  if (team_agree(team) != LMIN_OK || !saddle) return team->code;
  Pool *pool = &saddle->pool;
  saddle->team = team;
  saddle->model = model;
  TRY(blocks_create_owners(model, &saddle->owners));
  TRY(column_placement_find(saddle->owners, blocks_create_owners, &saddle->placement));
  saddle->is_placed_by_graph = saddle->placement != NULL;
  if (!saddle->placement)
    TRY(column_placement_spread(saddle->owners, blocks_create_owners, &saddle->placement));
  saddle->matrix = blocks_of(saddle->placement ? saddle->placement->owners : saddle->owners, pool);
  saddle->layout = saddle->matrix.owners->view.layout;
  saddle->size[SIDE_PRIMAL] = saddle->matrix.columns;
  saddle->size[SIDE_DUAL] = saddle->matrix.owners->owned;

  saddle->scale = saddle_new_pair(saddle, pool);
  saddle->image = saddle_new_pair(saddle, pool);
  saddle->scratch =
      (PrimalDual){POOL_NEW(pool, double, larger_count(saddle->size[SIDE_PRIMAL], model->layout->size)),
                   POOL_NEW(pool, double, saddle->size[SIDE_DUAL])};
  saddle->data = saddle_new_data(saddle, pool);
  saddle->spare = POOL_NEW(pool, double, larger_count(saddle->size[SIDE_PRIMAL], saddle->size[SIDE_DUAL]));
  TRY(team_agree(team));
  equilibrate(&saddle->matrix, saddle->scale, saddle->scratch, saddle->image.y);
  find_norm(saddle);
  scale_data(saddle);
  TRY(scale_quadratic(saddle));
  if (saddle->placement) column_placement_drop_data(saddle->placement);
  return team_agree(team);
}

void saddle_destroy(Saddle *saddle) {
  if (!saddle) return;
  quadratic_release(NULL, &saddle->quadratic);
  column_placement_destroy(saddle->placement);
  row_owners_destroy(saddle->owners);
  pool_release(&saddle->pool);
}

/* Between two ranks' ideas of their own rows, by way of the slices. */
static void move_rows(const RowOwners *from, const double *source, const RowOwners *to, double *target) {
  row_owners_to_slice(from, source, from->slice);
  row_owners_from_slice(to, from->slice, target);
}

void saddle_restore(const Saddle *saddle, Side side, const double *point, double *stated) {
  if (side == SIDE_PRIMAL) {
    restore_columns(saddle, point, saddle->scale.x, stated);
    return;
  }
  double *own = saddle->placement ? saddle->spare : stated;
  for (int64_t i = 0; i < saddle->size[side]; i++) own[i] = point[i] * saddle->scale.y[i];
  if (saddle->placement) move_rows(saddle->matrix.owners, own, saddle->owners, stated);
  row_owners_spread(saddle->owners, stated, stated + saddle->owners->owned);
}

void saddle_reduce(const Saddle *saddle, Side side, const double *stated, double *point) {
  if (side == SIDE_PRIMAL) {
    reduce_columns(saddle, stated, saddle->scale.x, point);
    return;
  }
  if (saddle->placement) move_rows(saddle->owners, stated, saddle->matrix.owners, saddle->spare);
  const double *own = saddle->placement ? saddle->spare : stated;
  for (int64_t i = 0; i < saddle->size[side]; i++) point[i] = own[i] / saddle->scale.y[i];
}

void saddle_project_cones(const Saddle *saddle, double *x) {
  const Layout *layout = saddle->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    vector_cone(saddle_block(saddle, piece))->project(saddle_block(saddle, piece), x + piece->offset);
}

void saddle_widen_cones(const Saddle *saddle, double margin, double *x) {
  const Layout *layout = saddle->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    vector_cone(saddle_block(saddle, piece))->widen(saddle_block(saddle, piece), margin, x + piece->offset);
}

static double margin_within(Interval range, double value) {
  return smaller(value - range.lo, range.up - value);
}

static void fill_row_margins(Saddle *saddle, bool is_direction, const double *x, double *margins) {
  blocks_apply(&saddle->matrix, x, margins);
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++) {
    const Interval limits = saddle_limits(&saddle->data, i);
    margins[i] = margin_within(is_direction ? interval_recession(limits) : limits, margins[i]);
  }
}

static void fill_column_margins(Saddle *saddle, bool is_direction, const double *y, double *margins) {
  const Layout *layout = saddle->layout;
  blocks_adjoint(&saddle->matrix, y, margins);
  vector_combine(saddle->size[SIDE_PRIMAL], is_direction ? 0 : 1, saddle->data.cost, -1, margins, margins);
  for (int64_t j = 0; j < layout->scalars; j++)
    margins[j] = margin_within(multiplier_signs(saddle_linear_bounds(saddle, j)), margins[j]);
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    const Block dual = block_dual(saddle_block(saddle, piece));
    margins[piece->offset] = vector_cone(&dual)->margin(&dual, margins + piece->offset);
    for (int64_t k = 1; k < piece->size; k++) margins[piece->offset + k] = INFINITY;
  }
}

static double least_margin(Saddle *saddle, Side side, bool is_direction, const double *vector,
                           double *margins) {
  (side == SIDE_PRIMAL ? fill_row_margins : fill_column_margins)(saddle, is_direction, vector, margins);
  double least = INFINITY;
  for (int64_t k = 0; k < saddle->size[other_side(side)]; k++)
    least = isnan(margins[k]) ? -INFINITY : smaller(least, margins[k]);
  return reduce_min(saddle->team, least);
}

double saddle_margins(Saddle *saddle, Side side, const double *point, double *margins) {
  return least_margin(saddle, side, false, point, margins);
}

double saddle_ray_margin(Saddle *saddle, Side side, const double *direction) {
  return least_margin(saddle, side, true, direction, saddle->spare);
}

void saddle_visit(Saddle *saddle, StateVisitor *visitor, const char *name, Side side, double *point) {
  if (side == SIDE_DUAL) {
    state_own_rows(visitor, name, saddle->matrix.owners, point);
    return;
  }
  restore_columns(saddle, point, NULL, saddle->scratch.x);
  visitor->item(visitor, name, STATE_MODEL_VECTOR, saddle->scratch.x, 0);
  if (visitor->loading) reduce_columns(saddle, saddle->scratch.x, NULL, point);
}
