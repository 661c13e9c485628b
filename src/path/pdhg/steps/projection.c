#include "path/pdhg/steps/projection.h"

#include "cone/vector_cone.h"
#include "dist/reduce.h"
#include "linalg/vector.h"

static const double SPENT_GRADIENT = 1e-18; /* of the first |gradient|^2: less is rounding, or out of reach */
static const double HIDDEN_RESIDUAL = 4;    /* restart at a true |residual|^2 of this times what CGLS sees */
static const double ON_SURFACE = 1e-9;      /* of |x|: a cone's point with less margin is on the surface */
/* Variables leave their bounds at |their gradient|^2 > RELEASE |the others'|^2. With less, they leave and
 * come back, and each time costs a restart. */
static const double RELEASE = 1e3;

typedef struct {
  Saddle *saddle;
  Side side;
  int64_t variables, constraints;
  double *point, *direction; /* by variable */
  double *residual, *effect; /* by constraint: limit - K point, and K direction; 0 unless it is held */
} Vectors;

static Vectors vectors_of(Projection projection) {
  const Halpern *store = projection.store;
  const Side side = projection.side, other = other_side(side);
  return (Vectors){store->saddle,
                   side,
                   store->saddle->size[side],
                   store->saddle->size[other],
                   pair_side(store->point, side),
                   pair_side(store->origin, side),
                   pair_side(store->point, other),
                   pair_side(store->origin, other)};
}

bool projection_applies(const Saddle *saddle, Side side) {
  return side == SIDE_PRIMAL || saddle->model->layout->shape.block_count == 0;
}

/* Of a scalar, or of a row's multiplier. */
static inline Interval bounds_of(const Saddle *saddle, Side side, int64_t k) {
  return side == SIDE_PRIMAL ? saddle_bounds(saddle, &saddle->data, k)
                             : multiplier_signs(saddle_limits(&saddle->data, k));
}

static inline Interval limits_of(const Saddle *saddle, Side side, int64_t k) {
  if (side == SIDE_PRIMAL) return saddle_limits(&saddle->data, k);
  const Interval signs = multiplier_signs(saddle_linear_bounds(saddle, k));
  return (Interval){saddle->data.cost[k] - signs.up, saddle->data.cost[k] - signs.lo};
}

static inline bool is_inside(Interval range, double value) {
  return value != range.lo && value != range.up;
}

static inline bool is_held(const Vectors *v, int64_t k) {
  const Interval limits = limits_of(v->saddle, v->side, k);
  return v->residual[k] != 0 || v->effect[k] != 0 || limits.lo == limits.up;
}

static void apply(const Vectors *v, const double *point, double *activity) {
  (v->side == SIDE_PRIMAL ? blocks_apply : blocks_adjoint)(&v->saddle->matrix, point, activity);
}

/* Holds what was held and what is violated, and forgets the direction. */
static void hold_constraints(const Vectors *v, const double *activity) {
  for (int64_t k = 0; k < v->constraints; k++) {
    const Interval limits = limits_of(v->saddle, v->side, k);
    const double below = limits.lo - activity[k], above = limits.up - activity[k];
    const bool holds = below > 0 || above < 0 || is_held(v, k);
    v->residual[k] = holds ? finite_part(fabs(below) < fabs(above) ? below : above) : 0;
    v->effect[k] = 0;
  }
  vector_zero(v->variables, v->direction);
}

/* Whether the other side's variable gives this constraint a multiplier. */
static bool is_pressed(const Vectors *v, int64_t k, double partner) {
  if (v->side == SIDE_DUAL && quadratic_curves(&v->saddle->quadratic, k)) return false;
  return is_inside(bounds_of(v->saddle, other_side(v->side), k), partner) &&
         (v->side == SIDE_DUAL || partner != 0);
}

void projection_start(Projection projection, PrimalDual from) {
  const Vectors v = vectors_of(projection);
  const double *partner = pair_side(from, other_side(v.side));
  double *activity = pair_side(v.saddle->scratch, other_side(v.side));
  vector_copy(v.variables, pair_side(from, v.side), v.point);
  for (int64_t k = 0; k < v.constraints; k++) v.residual[k] = v.effect[k] = is_pressed(&v, k, partner[k]);
  apply(&v, v.point, activity);
  hold_constraints(&v, activity);
  projection.store->steps = projection.store->since_restart = 0;
}

static void stop_at_bounds(const Vectors *v, int64_t first, int64_t count, double *gradient) {
  for (int64_t k = first; k < first + count; k++)
    gradient[k] = is_inside(bounds_of(v->saddle, v->side, k), v->point[k]) ? gradient[k] : 0;
}

static void follow_surface(const Saddle *saddle, const Piece *piece, const double *point, double *gradient) {
  const Block *block = saddle_block(saddle, piece);
  const double *x = point + piece->offset, squares = vector_dot(piece->size, x, x);
  if (squares == 0)
    vector_zero(piece->size, gradient + piece->offset);
  else if (vector_cone(block)->margin(block, x) <= ON_SURFACE * sqrt(squares))
    vector_cone(block)->flatten(block, x, gradient + piece->offset);
}

/* These two set gradient = K' residual, on the variables that may move, and change = K gradient. */

static void descend_by_columns(const Vectors *v, double *gradient, double *change) {
  ColumnBlocks *matrix = &v->saddle->matrix;
  const Layout *layout = v->saddle->layout;
  const ColumnBlock *first_cone = matrix->blocks + matrix->scalar_blocks,
                    *end = matrix->blocks + matrix->block_count;
  blocks_begin(matrix, v->residual);
  for (const ColumnBlock *block = matrix->blocks; block < end; block++) {
    block_gather(matrix, block, gradient + block->first);
    if (block >= first_cone) continue;
    stop_at_bounds(v, block->first, block->count, gradient);
    block_scatter(matrix, block, gradient + block->first);
  }
  for (int64_t p = 0; p < layout->piece_count; p++)
    follow_surface(v->saddle, &layout->pieces[p], v->point, gradient);
  for (const ColumnBlock *block = first_cone; block < end; block++)
    block_scatter(matrix, block, gradient + block->first);
  blocks_end(matrix, MPI_SUM, change);
}

static void descend_by_rows(const Vectors *v, double *gradient, double *change) {
  blocks_apply(&v->saddle->matrix, v->residual, gradient);
  stop_at_bounds(v, 0, v->variables, gradient);
  blocks_adjoint(&v->saddle->matrix, gradient, change);
}

bool projection_step(Projection projection) {
  const Vectors v = vectors_of(projection);
  Halpern *store = projection.store;
  Team *team = v.saddle->team;
  double *gradient = pair_side(v.saddle->scratch, v.side);
  double *change = pair_side(v.saddle->scratch, other_side(v.side));
  (v.side == SIDE_PRIMAL ? descend_by_columns : descend_by_rows)(&v, gradient, change);
  const double squares = reduce_sum(team, vector_dot(v.variables, gradient, gradient));
  const double memory = store->since_restart > 0 ? squares / store->last_residual : 0;
  if (store->since_restart == 0) store->first_residual = squares;
  store->last_residual = squares;
  store->steps++;
  store->since_restart++;
  vector_combine(v.variables, 1, gradient, memory, v.direction, v.direction);
  for (int64_t k = 0; k < v.constraints; k++)
    v.effect[k] = is_held(&v, k) ? change[k] + memory * v.effect[k] : 0;
  const double length = squares / reduce_sum(team, vector_dot(v.constraints, v.effect, v.effect));
  if (!isnormal(length)) {
    store->last_residual = 0;
    return false;
  }
  vector_add(v.variables, length, v.direction, v.point);
  vector_add(v.constraints, -length, v.effect, v.residual);
  return squares > SPENT_GRADIENT * store->first_residual;
}

/* Whether a point's violation is far above what the iteration sees. It leaves K point in `activity`. */
static bool hides_violation(const Vectors *v, const double *point, double *activity) {
  apply(v, point, activity);
  double squares[2] = {vector_dot(v->constraints, v->residual, v->residual), 0};
  for (int64_t k = 0; k < v->constraints; k++) {
    const double excess = interval_excess(limits_of(v->saddle, v->side, k), activity[k]);
    squares[1] += excess * excess;
  }
  reduce_sums(v->saddle->team, squares, 2);
  return squares[1] > HIDDEN_RESIDUAL * squares[0];
}

/* Once the gradient that points inward from the bounds outweighs that of the moving variables, it takes a
 * step along it, which is a descent as |K| <= 1. This is the proportioning step of Dostal's MPRGP. */
static bool release_variables(const Vectors *v, int64_t bounded, double moving_squares) {
  double *move = pair_side(v->saddle->scratch, v->side);
  (v->side == SIDE_PRIMAL ? blocks_adjoint : blocks_apply)(&v->saddle->matrix, v->residual, move);
  for (int64_t k = 0; k < bounded; k++) {
    const Interval bounds = bounds_of(v->saddle, v->side, k);
    move[k] = is_inside(bounds, v->point[k]) ? 0 : interval_clip(bounds, v->point[k] + move[k]) - v->point[k];
  }
  if (!(reduce_sum(v->saddle->team, vector_dot(bounded, move, move)) > RELEASE * moving_squares))
    return false;
  vector_add(bounded, 1, move, v->point);
  return true;
}

/* A variable that is put on its bound rests there. So limits come first: holding them may bring it back. */
void projection_check(Projection projection) {
  const Vectors v = vectors_of(projection);
  Halpern *store = projection.store;
  double *image = pair_side(v.saddle->image, v.side),
         *activity = pair_side(v.saddle->scratch, other_side(v.side));
  const int64_t bounded = v.side == SIDE_PRIMAL ? v.saddle->matrix.scalars : v.variables;
  for (int64_t k = 0; k < v.variables; k++)
    image[k] = k < bounded ? interval_clip(bounds_of(v.saddle, v.side, k), v.point[k]) : v.point[k];
  if (v.side == SIDE_PRIMAL) saddle_project_cones(v.saddle, image);
  if (!hides_violation(&v, v.point, activity)) {
    const bool is_spent = !(store->last_residual > SPENT_GRADIENT * store->first_residual);
    if (hides_violation(&v, image, activity))
      vector_copy(v.variables, image, v.point);
    else if (release_variables(&v, bounded, store->last_residual))
      apply(&v, v.point, activity);
    else if (is_spent)
      vector_copy(v.variables, image, v.point);
    else
      return;
  }
  hold_constraints(&v, activity);
  store->since_restart = 0;
}
