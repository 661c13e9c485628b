#include "path/pdhg/steps/saddle.h"

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "path/state_rows.h"

PrimalDual saddle_new_pair(const Saddle *saddle, Pool *pool) {
  return (PrimalDual){POOL_NEW(pool, double, saddle->size[SIDE_PRIMAL]),
                      POOL_NEW(pool, double, saddle->size[SIDE_DUAL])};
}

SaddleData saddle_new_data(const Saddle *saddle, Pool *pool) {
  const int64_t bounded = saddle->matrix.scalars - saddle->matrix.plain, rows = saddle->size[SIDE_DUAL];
  return (SaddleData){POOL_NEW(pool, double, saddle->size[SIDE_PRIMAL]), POOL_NEW(pool, double, bounded),
                      POOL_NEW(pool, double, bounded), POOL_NEW(pool, double, rows),
                      POOL_NEW(pool, double, rows)};
}

static void scale_data(Saddle *saddle) {
  const Model *model = saddle->model;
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
    data->row_lo[i] = saddle->owners->view.row_lo[i] * scale.y[i];
    data->row_up[i] = saddle->owners->view.row_up[i] * scale.y[i];
  }
}

LminCode saddle_create(const Model *model, Saddle **out) {
  Team *team = model->team;
  Saddle *saddle = *out = POOL_OBJECT(team, Saddle);
  if (team_agree(team) != LMIN_OK || !saddle) return team->code;
  Pool *pool = &saddle->pool;
  saddle->team = team;
  saddle->model = model;
  TRY(row_owners_create(model, &saddle->owners));
  saddle->matrix = blocks_of(saddle->owners, pool);
  saddle->size[SIDE_PRIMAL] = saddle->matrix.columns;
  saddle->size[SIDE_DUAL] = saddle->owners->owned;
  saddle->scale = saddle_new_pair(saddle, pool);
  saddle->image = saddle_new_pair(saddle, pool);
  saddle->scratch = saddle_new_pair(saddle, pool);
  saddle->data = saddle_new_data(saddle, pool);
  TRY(team_agree(team));
  equilibrate(&saddle->matrix, saddle->scale, saddle->scratch, saddle->image.y);
  saddle->norm =
      estimate_norm(&saddle->matrix, saddle->scratch, (double *[]){saddle->image.x, saddle->data.cost});
  vector_zero(saddle->size[SIDE_PRIMAL], saddle->data.cost);
  scale_data(saddle);
  return team_agree(team);
}

void saddle_destroy(Saddle *saddle) {
  if (!saddle) return;
  row_owners_destroy(saddle->owners);
  pool_release(&saddle->pool);
}

void saddle_restore(const Saddle *saddle, Side side, const double *point, double *stated) {
  const ColumnBlocks *matrix = &saddle->matrix;
  if (side == SIDE_DUAL) {
    for (int64_t i = 0; i < saddle->size[side]; i++) stated[i] = point[i] * saddle->scale.y[i];
    row_owners_spread(saddle->owners, stated, stated + saddle->size[side]);
    return;
  }
  for (int64_t j = 0; j < matrix->columns; j++)
    stated[blocks_local_index(matrix, j)] = point[j] * saddle->scale.x[j];
}

void saddle_reduce(const Saddle *saddle, Side side, const double *stated, double *point) {
  for (int64_t k = 0; k < saddle->size[side]; k++)
    point[k] = side == SIDE_DUAL ? stated[k] / saddle->scale.y[k]
                                 : stated[blocks_local_index(&saddle->matrix, k)] / saddle->scale.x[k];
}

static bool is_rotated(const Saddle *saddle, const Piece *piece) {
  return saddle->model->layout->shape.blocks[piece->block].kind == BLOCK_ROTATED;
}

/* Takes a rotated cone to the plain one, and back. */
static void rotate(double *x) {
  const double sum = (x[0] + x[1]) / SQRT_TWO, difference = (x[0] - x[1]) / SQRT_TWO;
  x[0] = sum, x[1] = difference;
}

static double squares(const double *x, int64_t count) {
  double sum = 0;
  for (int64_t k = 0; k < count; k++) sum += x[k] * x[k];
  return sum;
}

static void project_cone(double *x, int64_t size) {
  const double radius = sqrt(squares(x + 1, size - 1));
  if (radius <= x[0]) return;
  x[0] = larger((x[0] + radius) / 2, 0);
  const double factor = x[0] > 0 ? x[0] / radius : 0;
  for (int64_t k = 1; k < size; k++) x[k] *= factor;
}

void saddle_project_cones(const Saddle *saddle, double *x) {
  const Layout *layout = saddle->model->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    if (is_rotated(saddle, piece)) rotate(x + piece->offset);
    project_cone(x + piece->offset, piece->size);
    if (is_rotated(saddle, piece)) rotate(x + piece->offset);
  }
}

double saddle_cone_margin(const Saddle *saddle, const Piece *piece, const double *x) {
  x += piece->offset;
  if (!is_rotated(saddle, piece)) return x[0] - sqrt(squares(x + 1, piece->size - 1));
  double head[2] = {x[0], x[1]};
  rotate(head);
  return head[0] - sqrt(head[1] * head[1] + squares(x + 2, piece->size - 2));
}

void saddle_widen_cones(const Saddle *saddle, double margin, double *x) {
  const Layout *layout = saddle->model->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    x[piece->offset] += is_rotated(saddle, piece) ? margin / SQRT_TWO : margin;
    if (is_rotated(saddle, piece)) x[piece->offset + 1] += margin / SQRT_TWO;
  }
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
  const Layout *layout = saddle->model->layout;
  blocks_adjoint(&saddle->matrix, y, margins);
  vector_combine(saddle->size[SIDE_PRIMAL], is_direction ? 0 : 1, saddle->data.cost, -1, margins, margins);
  for (int64_t j = 0; j < layout->scalars; j++)
    margins[j] = margin_within(multiplier_signs(saddle_bounds(saddle, &saddle->data, j)), margins[j]);
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    margins[piece->offset] = saddle_cone_margin(saddle, piece, margins);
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

double saddle_ray_margins(Saddle *saddle, Side side, const double *direction, double *margins) {
  return least_margin(saddle, side, true, direction, margins);
}

void saddle_visit(Saddle *saddle, StateVisitor *visitor, const char *name, Side side, double *point) {
  const ColumnBlocks *matrix = &saddle->matrix;
  if (side == SIDE_DUAL) {
    state_own_rows(visitor, name, saddle->owners, point);
    return;
  }
  double *local = saddle->scratch.x;
  for (int64_t j = 0; j < matrix->columns; j++) local[blocks_local_index(matrix, j)] = point[j];
  visitor->item(visitor, name, STATE_MODEL_VECTOR, local, 0);
  for (int64_t j = 0; j < matrix->columns; j++) point[j] = local[blocks_local_index(matrix, j)];
}
