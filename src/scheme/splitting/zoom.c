#include "scheme/splitting/zoom.h"

#include "dist/reduce.h"
#include "method/newton/self_dual.h"
#include "model/block_index.h"
#include "scheme/splitting/bare_newton.h"

/* The search cannot be stopped, and has a factor of its own. So it keeps to about a third of a second, and to
 * a Model of so many nonzeros and coordinates. */
enum { MOST_STEPS = 30, LARGEST_MODEL = 300000 };
static const double MOST_STEP_FLOPS = 3e8;
/* A limit is far beyond so many times the answer's miss. */
static const double REACH = 1e3;
/* With this relative residual the relaxation is feasible, and has no ray. */
static const double FEASIBLE = 1e-10;

typedef struct {
  Pool pool;
  Best *best;
  Model close_up;          /* shares the matrix and the layout with the run's Model */
  Sum *sums;               /* by row, and one more */
  double *shift, *largest; /* by row; the latter of its entries */
  double *ray;
  BlockIndex block_index;
  BareNewton bare;
} Zoom;

static Interval near_ends(Interval range, double value, double reach) {
  return (Interval){value - range.lo > reach ? -INFINITY : range.lo,
                    range.up - value > reach ? INFINITY : range.up};
}

static void set_limits(Model *model, int64_t row, Interval range) {
  model->row_lo[row] = range.lo, model->row_up[row] = range.up;
}

static void set_bounds(Model *model, int64_t scalar, Interval range) {
  model->lo[scalar] = range.lo, model->up[scalar] = range.up;
}

/* The scalars count from x, and there is no cost. */
static void centre_on_point(Zoom *zoom, const double *x, double violation) {
  const Model *model = zoom->best->model;
  const Columns *columns = &model->columns;
  double *shift = zoom->shift, *largest = zoom->largest, size = 0;
  raise_to_row_largest(columns, largest);
  reduce_maxima(model->team, largest, model->rows);
  block_index_apply(&zoom->block_index, x, zoom->sums);
  reduce_sums(model->team, (double *)zoom->sums, 2 * model->rows);
  for (int64_t i = 0; i < model->rows; i++)
    if (largest[i] > 0) size = larger(size, zoom->sums[i].terms / largest[i]);
  const double reach = REACH * violation * size;
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      shift[columns->row[k]] += columns->value[k] * x[j];
    set_bounds(&zoom->close_up, j, interval_minus(near_ends(model_bounds(model, j), x[j], reach), x[j]));
  }
  reduce_sums(model->team, shift, model->rows);
  for (int64_t i = 0; i < model->rows; i++) {
    const Interval near = near_ends(model_limits(model, i), zoom->sums[i].value, reach * largest[i]);
    set_limits(&zoom->close_up, i, interval_minus(near, shift[i]));
  }
}

/* Of the directions that a range allows, only zero is left if its multiplier is far from a wrong sign. */
static Interval near_recession(Interval range, double multiplier, double reach) {
  const Interval signs = near_ends(multiplier_signs(range), multiplier, reach);
  return interval_is_free(signs) ? (Interval){0, 0} : interval_recession(range);
}

/* The multipliers that may take either sign count from y, and there are no right sides. */
static void centre_on_multipliers(Zoom *zoom, const double *y, double violation) {
  const Model *model = zoom->best->model;
  const Columns *columns = &model->columns;
  Model *close_up = &zoom->close_up;
  double *shift = zoom->shift, size = 0;
  for (int64_t j = 0; j < columns->count; j++)
    if (column_largest(columns, j) > 0)
      size = larger(size, column_slack(columns, j, columns->cost[j], y).terms / column_largest(columns, j));
  const double reach = REACH * violation * reduce_max(model->team, size);
  for (int64_t i = 0; i < model->rows; i++) {
    set_limits(close_up, i, near_recession(model_limits(model, i), y[i], reach));
    shift[i] = close_up->row_lo[i] == close_up->row_up[i] ? y[i] : 0;
  }
  for (int64_t j = 0; j < columns->count; j++) {
    const bool is_scalar = j < model->layout->scalars;
    if (is_scalar)
      set_bounds(close_up, j,
                 near_recession(model_bounds(model, j), column_slack(columns, j, columns->cost[j], y).value,
                                reach * column_largest(columns, j)));
    if (!is_scalar || close_up->lo[j] < close_up->up[j])
      close_up->columns.cost[j] = column_slack(columns, j, columns->cost[j], shift).value;
  }
}

static LminCode make_close_up(Zoom *zoom, Side side) {
  const Model *model = zoom->best->model;
  Model *close_up = &zoom->close_up;
  Pool *pool = &zoom->pool;
  *close_up = *model;
  close_up->row_lo = POOL_NEW(pool, double, model->rows);
  close_up->row_up = POOL_NEW(pool, double, model->rows);
  close_up->lo = POOL_NEW(pool, double, model->layout->scalars);
  close_up->up = POOL_NEW(pool, double, model->layout->scalars);
  close_up->columns.cost = POOL_NEW(pool, double, model->columns.count);
  zoom->sums = POOL_NEW(pool, Sum, model->rows + 1);
  zoom->shift = POOL_NEW(pool, double, model->rows);
  zoom->largest = POOL_NEW(pool, double, model->rows);
  zoom->block_index = block_index_of(model, pool);
  zoom->ray = POOL_NEW(pool, double, model_side_size(model, other_side(side)));
  TRY(team_agree(model->team));
  (side == SIDE_PRIMAL ? centre_on_point : centre_on_multipliers)(
      zoom, zoom->best->nearest->point[side], zoom->best->nearest_measures.side[side].violation);
  return LMIN_OK;
}

static bool offer(Zoom *zoom, Side side, const double *reduced) {
  reduction_restore(zoom->bare.reduction, side, AS_RAY, reduced, zoom->ray);
  return best_offer_stated_ray(zoom->best, side, zoom->ray);
}

static LminCode take_steps(Zoom *zoom, const Run *run, Side side) {
  TRY(bare_newton_create(&zoom->close_up, run->settings.grid_order, MOST_STEP_FLOPS, run->factor_bytes,
                         &zoom->bare));
  Newton *newton = zoom->bare.newton;
  if (!newton) return LMIN_OK;
  const NewtonGauge *gauge = &newton->gauge;
  if (side == SIDE_PRIMAL && projector_find_contradiction(newton->conic->plain, newton->y) &&
      offer(zoom, SIDE_DUAL, newton->y))
    return LMIN_OK;
  TRY(newton_start_cold(newton, 1, 1));
  bool goes_on = true;
  for (int count = 0; count < MOST_STEPS && goes_on; count++) {
    TRY(self_dual_step(newton, &goes_on));
    const bool is_feasible = side == SIDE_PRIMAL ? gauge->primal_residual <= FEASIBLE * gauge->b_norm
                                                 : gauge->dual_residual <= FEASIBLE * gauge->c_norm;
    if (share_flag(run->team, is_feasible) ||
        offer(zoom, other_side(side), side == SIDE_PRIMAL ? newton->y : newton->x))
      break;
  }
  return LMIN_OK;
}

LminCode zoom_for_ray(Run *run, Side side) {
  const Model *model = run->model;
  if (model->nonzeros + model->layout->shape.coordinates > LARGEST_MODEL ||
      run->step_flops[STEP_NEWTON] > MOST_STEP_FLOPS * run->team->size)
    return LMIN_OK;
  Zoom zoom = {.pool = {.team = run->team}, run->best};
  LminCode code = make_close_up(&zoom, side);
  if (code == LMIN_OK) code = take_steps(&zoom, run, side);
  bare_newton_destroy(&zoom.bare);
  pool_release(&zoom.pool);
  return code;
}
