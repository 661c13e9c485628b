#include "solve/proof/pull.h"

#include "check/proof/prover.h"
#include "check/proof/tangent.h"
#include "cone/vector_cone.h"
#include "dist/reduce.h"
#include "linalg/dense.h"
#include "linalg/vector.h"
#include "model/solution/plain_part.h"
#include "solve/proof/repair.h"

/* The pulls, by the tolerances that each may cost of the value. */
static const double LOSSES[] = {0.03, 1, 6, 1e3, INFINITY}, CLOSE_LOSS = 2;
/* A small pull seldom helps a point whose linear constraints are beyond repair. */
enum { MOST_FAILURES = 2 };              /* after which only the interior point itself is tried */
static const double BLOCK_DEPTH = 1e-10; /* of its diagonal: about how far a block may move near an optimum */

typedef struct {
  Pool pool;
  Effort *effort;
  const double *point, *inner;
  bool is_direction;
  double tolerance; /* of the value */
  Prover *prover;
  Ends ends;
  int failures; /* points that led to none in the polyhedron */
  double *pulled;
  double *diagonal;                            /* by index of the blocks */
  double *column_margin, *own_margin, *margin; /* of x: by column, by listed column, and on rank 0 */
} PullSearch;

/* Rounded, and with no regard to signs. */
static double value_of(const Prover *prover, const double *point) {
  const Model *model = prover->model;
  const Columns *columns = &model->columns;
  const Quadratic *q = &model->quadratic;
  double value = 0;
  for (int64_t j = 0; prover->side == SIDE_PRIMAL && j < columns->count; j++)
    value += block_index_weight(&prover->block_index, j) * columns->cost[j] *
             point[block_index_place(&prover->block_index, j)];
  for (int64_t j = 0; prover->side == SIDE_DUAL && j < model->layout->scalars; j++) {
    const double slack = column_slack(columns, j, columns->cost[j], point).value;
    const bool is_separable = quadratic_is_separable_at(q, j);
    const double z = is_separable ? parabola_vertex(model_bounds(model, j), slack, q->diagonal[j])
                                  : finite_part(interval_pressed_end(prover->bounds[j], slack));
    value += z * (slack + (is_separable ? q->diagonal[j] * z / 2 : 0));
  }
  if (prover->side == SIDE_PRIMAL) value += quadratic_apply(q, point, NULL) / 2;
  if (prover->tangent) value -= quadratic_apply(q, point + tangent_first_row(prover->tangent), NULL) / 2;
  for (int64_t i = 0; prover->side == SIDE_DUAL && model->team->rank == 0 && i < model->rows; i++)
    value += point[i] * finite_part(interval_pressed_end(model_limits(model, i), point[i]));
  return broadcast_value(model->team, reduce_sum(model->team, value)) + model->offset;
}

static void find_margin_in_piece(PullSearch *search, int64_t p, const double *x) {
  const BlockIndex *block_index = &search->prover->block_index;
  const Layout *layout = search->prover->model->layout;
  const Piece *piece = &layout->pieces[p];
  const int64_t first = block_index->first_column[p], end = block_index->first_column[p + 1];
  if (!piece_is_psd(piece)) {
    const bool is_by_column = block_index->is_by_column;
    const Block *block = &layout->shape.blocks[piece->block];
    const double margin = is_by_column && end - first < piece->size
                              ? 0
                              : vector_cone(block)->margin(block, x + (is_by_column ? first : piece->offset));
    for (int64_t j = first; j < end; j++) search->column_margin[j] = margin;
    return;
  }
  const Tile *tile = &piece->tile;
  double *diagonal = search->diagonal + block_index->first_index[piece->block];
  const double *roots = block_index->is_by_column ? search->prover->cover.norms : search->diagonal;
  if (!block_index->is_by_column) {
    vector_zero(tile->order, diagonal);
    for (int64_t column = 0; column < tile->columns; column++)
      if (tile_has_diagonal(tile, column))
        diagonal[cycle_global(tile->across, column)] =
            sqrt(fabs(x[piece->offset + piece->column_start[column]]));
    tile_sum(tile, diagonal, tile->order);
  }
  for (int64_t j = first; j < end; j++) {
    const Position at = block_index_at(block_index, j);
    search->column_margin[j] = BLOCK_DEPTH * roots[at.i] * roots[at.j];
  }
}

static void find_margin(PullSearch *search, const double *x) {
  const Prover *prover = search->prover;
  const Layout *layout = prover->model->layout;
  for (int64_t j = 0; j < layout->scalars; j++) search->column_margin[j] = INFINITY;
  for (int64_t p = 0; p < layout->piece_count; p++) find_margin_in_piece(search, p, x);
  for (int64_t k = 0; k < prover->listed.count; k++)
    search->own_margin[k] = search->column_margin[prover->column[k]];
  collection_gather(&prover->listed, search->own_margin, sizeof(double), search->margin);
}

static double repair_and_prove(PullSearch *search, const double *point, Ends ends) {
  Prover *prover = search->prover;
  Team *team = prover->model->team;
  Budget *budget = &search->effort->budget;
  prover_load(prover, point);
  if (search->margin) find_margin(search, point);
  const bool is_repaired = team->rank == 0 && polyhedron_repair(&prover->polyhedron, prover->variables,
                                                                search->margin, ends, budget);
  broadcast_bytes(team, budget, sizeof *budget);
  prover->has_point = false;
  return broadcast_flag(team, is_repaired) ? prover_bound(prover, point, budget) : NAN;
}

static bool goes_on(PullSearch *search) {
  return effort_goes_on(search->effort, search->pool.team);
}

/* Lets more of the variables move, from now on. False if all do. */
static bool free_more_variables(PullSearch *search) {
  Polyhedron *polyhedron = &search->prover->polyhedron;
  if (broadcast_flag(search->pool.team, polyhedron->is_aside != NULL))
    polyhedron->is_aside = NULL;
  else if (search->ends != ENDS_MOVE)
    search->ends = ENDS_MOVE;
  else
    return false;
  return true;
}

static double prove_at(PullSearch *search, const double *point) {
  double bound = repair_and_prove(search, point, search->ends);
  while (!search->prover->has_point && goes_on(search) && free_more_variables(search))
    bound = repair_and_prove(search, point, search->ends);
  search->failures += !search->prover->has_point;
  if (!(fabs(bound - value_of(search->prover, point)) > search->tolerance) || !goes_on(search)) return bound;
  return tighter_bound(search->prover->side, bound, repair_and_prove(search, point, ENDS_ATTRACT));
}

static int64_t point_size(const Prover *prover) {
  return prover->block_index.is_by_column ? prover->model->columns.count
                                          : model_side_size(prover->model, prover->side);
}

/* What the point and the interior point have in common stays exactly as it is. */
static void pull_by(PullSearch *search, double t) {
  const int64_t size = point_size(search->prover);
  search->prover->cover.share = 1 - t;
  vector_combine(size, 1, search->inner, search->is_direction ? 0 : -1, search->point, search->pulled);
  vector_combine(size, 1, search->point, t, search->pulled, search->pulled);
}

static LminCode allocate(PullSearch *search) {
  const Prover *prover = search->prover;
  const Model *model = prover->model;
  if (prover->side == SIDE_PRIMAL && model->layout->shape.block_count > 0) {
    search->diagonal = POOL_NEW(&search->pool, double, prover->block_index.indices);
    search->column_margin = POOL_NEW(&search->pool, double, model->columns.count);
    search->own_margin = POOL_NEW(&search->pool, double, prover->listed.count);
    search->margin = POOL_NEW(&search->pool, double, collection_capacity(&prover->listed));
  }
  if (search->inner) search->pulled = POOL_NEW(&search->pool, double, point_size(prover));
  return team_agree(model->team);
}

/* The interior point of factored blocks is their own diagonal. */
static LminCode load_factors(PullSearch *search, const Solution *solution) {
  Prover *prover = search->prover;
  const BlockIndex *index = &prover->block_index;
  const int64_t count = prover->model->columns.count;
  double *point = POOL_NEW(&search->pool, double, count), *inner = POOL_NEW(&search->pool, double, count);
  TRY(prover_take_factor(prover, solution->factors));
  TRY(plain_part_by_column(index, solution->point[SIDE_PRIMAL], solution->factors, point));
  for (int64_t j = 0; j < count; j++) inner[j] = block_index_weight(index, j) == 1 ? point[j] : 0;
  search->point = point;
  search->inner = inner;
  return LMIN_OK;
}

static LminCode search_for_proof(PullSearch *search, bool was_tried, Pulled *pulled) {
  TRY(allocate(search));
  const double value = value_of(search->prover, search->point);
  const double tolerance = search->tolerance = search->effort->tol * (1 + 2 * fabs(value));
  double bound = was_tried ? NAN : prove_at(search, search->point);
  if (search->inner && isnan(bound)) {
    pull_by(search, 1);
    const double whole_loss = fabs(value_of(search->prover, search->pulled) - value);
    double t = 0;
    for (const double *loss = LOSSES; t < 1 && isnan(bound) && goes_on(search); loss++) {
      t = search->failures < MOST_FAILURES ? smaller(*loss * tolerance / whole_loss, 1) : 1;
      pull_by(search, t);
      bound = prove_at(search, search->pulled);
    }
  }
  *pulled = (Pulled){bound, fabs(bound - value) <= CLOSE_LOSS * tolerance};
  return team_agree(search->pool.team);
}

/* The search goes on with the Tangent's Model, and with points that have their x in them. */
static LminCode take_tangent(PullSearch *search, const Solution *solution, const InnerPoints *inner,
                             Tangent *tangent) {
  TRY(tangent_point(tangent, &search->pool, solution->point[SIDE_PRIMAL], &search->point));
  if (search->inner) TRY(tangent_point(tangent, &search->pool, inner->tangent, &search->inner));
  return LMIN_OK;
}

LminCode pull_and_prove(const Model *model, const Solution *solution, Side side, const InnerPoints *inner,
                        bool was_tried, Effort *effort, Pulled *pulled) {
  PullSearch search = {.pool = {.team = model->team},
                       .effort = effort,
                       .point = solution->point[side],
                       .inner = inner->point[side],
                       .is_direction = side == SIDE_DUAL && inner->is_direction};
  const double *scalars = solution->has[SIDE_PRIMAL] ? solution->point[SIDE_PRIMAL] : NULL;
  *pulled = (Pulled){NAN, false};
  Tangent tangent = {.is_convex = true};
  const bool is_coupled = side == SIDE_DUAL && quadratic_is_coupled(&model->quadratic);
  LminCode code = is_coupled ? tangent_create(model, &search.pool, &effort->budget, &tangent) : LMIN_OK;
  if (code == LMIN_OK && tangent.is_convex)
    code = prover_create(is_coupled ? &tangent.model : model, side, scalars, &effort->budget, &search.prover);
  if (search.prover && is_coupled)
    search.prover->tangent = &tangent, code = take_tangent(&search, solution, inner, &tangent);
  if (search.prover && side == SIDE_PRIMAL && solution->factors) code = load_factors(&search, solution);
  if (search.prover && code == LMIN_OK) code = search_for_proof(&search, was_tried, pulled);
  prover_destroy(search.prover);
  pool_release(&search.pool);
  return code;
}
