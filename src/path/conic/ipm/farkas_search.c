#include "path/conic/ipm/farkas_search.h"

#include "dist/reduce.h"
#include "model/block_index.h"
#include "model/rows/row_sums.h"
#include "path/conic/ipm/bare_newton.h"
#include "path/conic/ipm/self_dual.h"

/* The search cannot be stopped, and has a factor of its own. So it keeps to about a third of a second. */
enum { MOST_STEPS = 30, LARGEST_MODEL = 300000 /* nonzeros and coordinates */ };
static const double MOST_STEP_FLOPS = 3e8;
static const double REACH = 1e3;      /* times the answer's residual: a limit beyond it is far */
static const double FEASIBLE = 1e-10; /* the relative residual of a relaxation that has no ray */

typedef struct {
  Pool pool;
  Candidates *candidates;
  Model recentred;          /* shares the matrix and the layout with the run's Model */
  double *row_lo, *row_up;  /* its limits, by row of the view, as all below */
  Sum *sums;                /* by row, and one more */
  double *shift, *largest;  /* by row; the latter of its entries */
  double *ray, *viewed_ray; /* in the terms of `recentred`, and of the view */
  BlockIndex block_index;
  BareNewton bare;
} FarkasSearch;

static Interval near_ends(Interval range, double value, double reach) {
  return (Interval){value - range.lo > reach ? -INFINITY : range.lo,
                    range.up - value > reach ? INFINITY : range.up};
}

static void set_limits(FarkasSearch *search, int64_t row, Interval range) {
  search->row_lo[row] = range.lo, search->row_up[row] = range.up;
}

static void set_bounds(Model *model, int64_t scalar, Interval range) {
  model->lo[scalar] = range.lo, model->up[scalar] = range.up;
}

/* The scalars count from x, and there is no cost. */
static void centre_on_point(FarkasSearch *search, const double *x, double violation) {
  const Model *model = search->candidates->model;
  const Columns *columns = &model->columns;
  double *shift = search->shift, *largest = search->largest, size = 0;
  raise_to_row_largest(columns, largest);
  model_fold_rows(model, MPI_MAX, 1, largest);
  block_index_apply(&search->block_index, x, search->sums);
  model_fold_rows(model, MPI_SUM, 2, (double *)search->sums);
  for (int64_t i = 0; i < model->rows; i++)
    if (largest[i] > 0) size = larger(size, search->sums[i].terms / largest[i]);
  const double reach = REACH * violation * reduce_max(model->team, size);
  for (int64_t j = 0; j < model->layout->scalars; j++) {
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      shift[columns->row[k]] += columns->value[k] * x[j];
    set_bounds(&search->recentred, j, interval_minus(near_ends(model_bounds(model, j), x[j], reach), x[j]));
  }
  model_fold_rows(model, MPI_SUM, 1, shift);
  for (int64_t i = 0; i < model->rows; i++) {
    const Interval near = near_ends(model_limits(model, i), search->sums[i].value, reach * largest[i]);
    set_limits(search, i, interval_minus(near, shift[i]));
  }
}

/* Of the directions that a range allows, only zero is left if its multiplier is far from a wrong sign. */
static Interval near_recession(Interval range, double multiplier, double reach) {
  const Interval signs = near_ends(multiplier_signs(range), multiplier, reach);
  return interval_is_free(signs) ? (Interval){0, 0} : interval_recession(range);
}

/* The multipliers that may take either sign count from y, and there are no right sides. */
static void centre_on_multipliers(FarkasSearch *search, const double *y, double violation) {
  const Model *model = search->candidates->model;
  const Columns *columns = &model->columns;
  Model *recentred = &search->recentred;
  double *shift = search->shift, size = 0;
  for (int64_t j = 0; j < columns->count; j++)
    if (column_largest(columns, j) > 0)
      size = larger(size, column_slack(columns, j, columns->cost[j], y).terms / column_largest(columns, j));
  const double reach = REACH * violation * reduce_max(model->team, size);
  for (int64_t i = 0; i < model->rows; i++) {
    set_limits(search, i, near_recession(model_limits(model, i), y[i], reach));
    shift[i] = search->row_lo[i] == search->row_up[i] ? y[i] : 0;
  }
  for (int64_t j = 0; j < columns->count; j++) {
    const bool is_scalar = j < model->layout->scalars;
    if (is_scalar)
      set_bounds(recentred, j,
                 near_recession(model_bounds(model, j), column_slack(columns, j, columns->cost[j], y).value,
                                reach * column_largest(columns, j)));
    if (!is_scalar || recentred->lo[j] < recentred->up[j])
      recentred->columns.cost[j] = column_slack(columns, j, columns->cost[j], shift).value;
  }
}

static LminCode make_recentred(FarkasSearch *search, Side side) {
  const Model *model = search->candidates->model;
  Model *recentred = &search->recentred;
  Pool *pool = &search->pool;
  *recentred = *model->owners->model;
  recentred->quadratic = (Quadratic){0};
  const bool is_sliced = model_is_sliced(recentred);
  *(is_sliced ? &recentred->slice_lo : &recentred->row_lo) =
      POOL_NEW(pool, double, model_held_rows(recentred).count);
  *(is_sliced ? &recentred->slice_up : &recentred->row_up) =
      POOL_NEW(pool, double, model_held_rows(recentred).count);
  search->row_lo = POOL_NEW(pool, double, model->rows);
  search->row_up = POOL_NEW(pool, double, model->rows);
  recentred->lo = POOL_NEW(pool, double, model->layout->scalars);
  recentred->up = POOL_NEW(pool, double, model->layout->scalars);
  recentred->columns.cost = POOL_NEW(pool, double, model->columns.count);
  search->sums = POOL_NEW(pool, Sum, model->rows + 1);
  search->shift = POOL_NEW(pool, double, model->rows);
  search->largest = POOL_NEW(pool, double, model->rows);
  search->block_index = block_index_of(model, pool);
  search->ray = POOL_NEW(pool, double, model_side_size(recentred, other_side(side)));
  search->viewed_ray = side == SIDE_PRIMAL ? POOL_NEW(pool, double, model->rows) : search->ray;
  TRY(team_agree(model->team));
  (side == SIDE_PRIMAL ? centre_on_point
                       : centre_on_multipliers)(search, search->candidates->nearest->point[side],
                                                search->candidates->nearest_measures.side[side].violation);
  TRY(row_owners_from_view(model->owners, search->row_lo, model_held_lo(recentred)));
  return row_owners_from_view(model->owners, search->row_up, model_held_up(recentred));
}

static bool offer(FarkasSearch *search, Side side, const double *reduced) {
  reduction_restore(search->bare.reduction, side, AS_RAY, reduced, search->ray);
  if (side == SIDE_DUAL)
    row_owners_to_view(search->candidates->model->owners, search->ray, search->viewed_ray);
  return candidates_offer_stated_ray(search->candidates, side, search->viewed_ray);
}

static LminCode take_steps(FarkasSearch *search, const Run *run, Side side) {
  TRY(bare_newton_create(&search->recentred, run->settings.grid_order, MOST_STEP_FLOPS, run->factor_bytes,
                         &search->bare));
  Newton *newton = search->bare.newton;
  if (!newton) return LMIN_OK;
  const NewtonGauge *gauge = &newton->gauge;
  if (side == SIDE_PRIMAL && projector_find_contradiction(newton->conic->plain, newton->y) &&
      offer(search, SIDE_DUAL, newton->y))
    return LMIN_OK;
  TRY(newton_start_cold(newton, 1, 1));
  bool goes_on = true;
  for (int count = 0; count < MOST_STEPS && goes_on; count++) {
    TRY(self_dual_step(newton, &goes_on));
    const bool is_feasible = side == SIDE_PRIMAL ? gauge->primal_residual <= FEASIBLE * gauge->b_norm
                                                 : gauge->dual_residual <= FEASIBLE * gauge->c_norm;
    if (broadcast_flag(run->team, is_feasible) ||
        offer(search, other_side(side), side == SIDE_PRIMAL ? newton->y : newton->x))
      break;
  }
  return LMIN_OK;
}

LminCode search_for_farkas_ray(Run *run, Side side) {
  const Model *model = run->model;
  if (model->whole_terms || model->nonzeros + model->layout->shape.coordinates > LARGEST_MODEL ||
      run->ledger->step_flops[STEP_NEWTON] > MOST_STEP_FLOPS * run->team->size)
    return LMIN_OK;
  if (side == SIDE_DUAL && quadratic_exists(&model->quadratic)) return LMIN_OK;
  FarkasSearch search = {.pool = {.team = run->team}, run->candidates};
  LminCode code = make_recentred(&search, side);
  if (code == LMIN_OK) code = take_steps(&search, run, side);
  bare_newton_destroy(&search.bare);
  pool_release(&search.pool);
  return code;
}
