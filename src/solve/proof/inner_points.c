#include "solve/proof/inner_points.h"

#include "dist/reduce.h"
#include "path/conic/ipm/bare_newton.h"
#include "path/conic/ipm/mehrotra.h"

enum { TYPICAL_STEPS = 10 }; /* the search starts only if it can afford them */
enum { MOST_STEPS = 60 };
enum { NEWTON_VECTORS = 24 };         /* the memory of the steps */
enum { SET_UP_PASSES = 100 };         /* over the data, before the first step */
static const double PUSH = 1e3;       /* how far inside they start; too deep costs only a few steps */
static const double FEASIBLE = 1e-11; /* the relative residual at which an iterate counts as feasible */
static const double PROXIMAL_STRENGTH = 1e-12; /* a step leaves about so much in the dual residual */
static const double LAST_ERROR = 1e-9;         /* at which the steps end */

static LminCode restore(InnerPoints *inner, Reduction *reduction, Side side, VectorRole role,
                        const double *reduced) {
  double *point = POOL_NEW(&inner->pool, double, model_side_size(reduction->model, side));
  TRY(team_agree(inner->pool.team));
  reduction_restore(reduction, side, role, reduced, point);
  inner->point[side] = point;
  return LMIN_OK;
}

LminCode inner_points_take(InnerPoints *inner, const Interior *interior) {
  Reduction *reduction = interior->run->reduction;
  inner->is_direction = interior->is_direction;
  if (interior->point[SIDE_PRIMAL].is_known)
    TRY(restore(inner, reduction, SIDE_PRIMAL, AS_POINT, interior->point[SIDE_PRIMAL].centre));
  if (!interior->point[SIDE_DUAL].is_known) return LMIN_OK;
  return restore(inner, reduction, SIDE_DUAL, interior->is_direction ? AS_RAY : AS_POINT, interior->y);
}

LminCode inner_points_gather(InnerPoints *inner, const Model *model) {
  double *slice = inner->point[SIDE_DUAL];
  int64_t total = 0;
  if (slice)
    inner->point[SIDE_DUAL] =
        gather_everywhere(&inner->pool, slice, model_held_rows(model).count, sizeof *slice, &total);
  return team_agree(model->team);
}

typedef struct {
  InnerPoints *inner;
  Effort *effort;
  bool is_wanted[SIDE_COUNT];
  BareNewton bare;
} Steps;

/* Of the sides that are feasible, or of all. */
static LminCode keep_iterate(Steps *steps, bool is_last) {
  const Newton *newton = steps->bare.newton;
  const NewtonGauge *gauge = &newton->gauge;
  const bool is_feasible[SIDE_COUNT] = {gauge->primal_residual <= FEASIBLE * (1 + gauge->b_norm),
                                        gauge->dual_residual <= FEASIBLE * (1 + gauge->c_norm)};
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (!steps->is_wanted[side] || !broadcast_flag(newton->conic->team, is_last || is_feasible[side]))
      continue;
    steps->is_wanted[side] = false;
    TRY(restore(steps->inner, steps->bare.reduction, side, AS_POINT,
                side == SIDE_PRIMAL ? newton->x : newton->y));
    if (side == SIDE_PRIMAL || !quadratic_is_coupled(&steps->bare.reduction->model->quadratic)) continue;
    double *kept = steps->inner->point[SIDE_PRIMAL];
    TRY(restore(steps->inner, steps->bare.reduction, SIDE_PRIMAL, AS_POINT, newton->x));
    steps->inner->tangent = steps->inner->point[SIDE_PRIMAL];
    steps->inner->point[SIDE_PRIMAL] = kept;
  }
  return LMIN_OK;
}

static LminCode take_steps(Steps *steps, const Model *model, const Settings *settings) {
  Team *team = model->team;
  Budget *budget = &steps->effort->budget;
  TRY(bare_newton_create(model, settings->grid_order, budget->flops / TYPICAL_STEPS, budget->bytes,
                         &steps->bare));
  const double flops = steps->bare.step_flops;
  if (!budget_has(budget, TYPICAL_STEPS * flops, 0) || !steps->bare.newton ||
      steps->bare.reduction->conic->space->degree == 0)
    return LMIN_OK;
  steps->bare.newton->proximal.strength = PROXIMAL_STRENGTH;
  TRY(newton_start_cold(steps->bare.newton, PUSH, PUSH));
  for (int count = 1; steps->is_wanted[SIDE_PRIMAL] || steps->is_wanted[SIDE_DUAL]; count++) {
    if (!budget_pays(budget, flops, 0) || !effort_goes_on(steps->effort, team)) break;
    bool has_moved = false;
    TRY(mehrotra_step(steps->bare.newton, &has_moved));
    TRY(keep_iterate(steps,
                     !has_moved || count == MOST_STEPS || !(steps->bare.newton->gauge.error > LAST_ERROR)));
  }
  return LMIN_OK;
}

LminCode inner_points_find(InnerPoints *inner, const Model *model, const Settings *settings,
                           const bool is_wanted[SIDE_COUNT], Effort *effort) {
  Team *team = model->team;
  pool_release(&inner->pool);
  *inner = (InnerPoints){.pool = {.team = team}};
  const double set_up = SET_UP_PASSES * PLAIN_PASS * (double)model->nonzeros / team->size;
  const double least_steps =
      TYPICAL_STEPS * fmax(effort->newton_flops, space_spectral_flops(&model->layout->shape)) / team->size;
  const double bytes =
      NEWTON_VECTORS * sizeof(double) * reduce_max(team, (double)(model->layout->size + model->rows));
  if (!budget_has(&effort->budget, set_up + least_steps, bytes)) return LMIN_OK;
  effort->budget.flops -= set_up;
  Steps steps = {inner, effort, .is_wanted = {is_wanted[SIDE_PRIMAL], is_wanted[SIDE_DUAL]}};
  const LminCode code = take_steps(&steps, model, settings);
  bare_newton_destroy(&steps.bare);
  return code;
}
