#include "path/conic/admm/epochs.h"

#include <math.h>

#include "dist/reduce.h"

static const double SINGLE_RESIDUAL = 2e-5; /* of |z|: floats serve above it, well clear of their rounding */
static const double NEGLIGIBLE = 1e-9;      /* of its source: a smaller norm or eigenvalue is rounding */
static const double CONSTANT_COST = 1e-20;  /* of |c|^2: with a smaller |pi(c)|^2, <c,x> is constant */
static const double CLOSING_GOAL = 0.8;     /* of the tolerance: the error at which an epoch ends early */
static const double LEAST_CLOSING_FALL = 0.7;   /* of the last epoch's residual: none ends early above it */
static const double SIGMA_CHANGE = 10;          /* the largest factor in one epoch */
static const double SIZES_POWER = 0.25;         /* see next_sigma */
static const double SIGMA_RANGE = 1e12;         /* 1 / SIGMA_RANGE <= sigma <= SIGMA_RANGE */
static const double LEAST_UNCERTAINTY = 1e-100; /* keeps a rescaling's ratios finite at an exact solution */
static const double RAY_PROMISE = 1e-5; /* violation / gain that is worth a check; for a side alone, any is */
enum {
  LEAST_EPOCH_STEPS = 3,  /* before Anderson has a history, a small residual may be chance */
  TRUSTED_IDLE_EPOCHS = 3 /* without a gain, after which the radial step alone is no longer trusted */
};

LminCode epochs_create(Task *task, Epochs **out) {
  Run *run = task->run;
  Epochs *epochs = *out = POOL_OBJECT(run->team, Epochs);
  if (epochs) {
    epochs->task = task;
    epochs->x_start = space_new_vector(run->conic->space, &epochs->pool);
    epochs->lift_start = space_new_vector(run->conic->space, &epochs->pool);
    epochs->y_start = conic_new_row_vector(run->conic, &epochs->pool);
    epochs->centre = space_new_vector(run->conic->space, &epochs->pool);
  }
  if (team_agree(run->team) != LMIN_OK || !epochs) return run->team->code;
  TRY(splitting_create(run->conic, task->b, task->c, run->anderson_depth, &epochs->splitting));
  epochs->splitting->quadratic = task->quadratic;
  return LMIN_OK;
}

void epochs_destroy(Epochs *epochs) {
  if (!epochs) return;
  splitting_destroy(epochs->splitting);
  pool_release(&epochs->pool);
}

LminCode epochs_visit(Epochs *epochs, StateVisitor *visitor) {
  visitor->scope = "splitting";
  state_flag(visitor, "recentres", &epochs->recentres);
  state_flag(visitor, "is_broken", &epochs->is_broken);
  if (visitor->version > 1) state_flag(visitor, "is_due_to_turn", &epochs->is_due_to_update);
  state_integer(visitor, "length", &epochs->length, 0, EPOCH_STEPS);
  state_count(visitor, "steps", &epochs->steps);
  state_number(visitor, "closing_residual", &epochs->closing_residual);
  state_number(visitor, "single_residual", &epochs->single_residual);
  trend_visit(&epochs->trend, visitor);
  state_vector(visitor, "x_start", epochs->x_start);
  state_vector(visitor, "lift_start", epochs->lift_start);
  state_row_vector(visitor, "y_start", epochs->y_start);
  splitting_visit(epochs->splitting, visitor);
  if (!epochs->recentres) return LMIN_OK;
  state_vector(visitor, "centre", epochs->centre);
  if (!visitor->loading) return LMIN_OK;
  bool factored = false;
  TRY(epochs->task->run->team->code);
  TRY(scaled_projector_analyse(epochs->task->run->conic, &epochs->task->run->scaled));
  TRY(splitting_use_centre(epochs->splitting, &epochs->task->run->scaled, epochs->centre, &factored));
  epochs->is_broken |= !factored;
  return LMIN_OK;
}

static void begin_epoch(Epochs *epochs) {
  Splitting *splitting = epochs->splitting;
  const Conic *conic = splitting->conic;
  vector_copy(conic->space->size, splitting->point.x, epochs->x_start);
  vector_copy(conic->space->size, splitting->point.lift, epochs->lift_start);
  vector_copy(conic->row_size, splitting->point.y, epochs->y_start);
  splitting_restart(splitting);
  epochs->single_residual = SINGLE_RESIDUAL * space_norm(conic->space, splitting->z);
  epochs->steps = 0;
}

static void set_level(Epochs *epochs, double val) {
  Run *run = epochs->task->run;
  epochs->splitting->val = broadcast_value(run->team, val);
  run->ledger->progress.val = run_user_value(run, val);
  run->ledger->levels++;
}

/* From U_0 of Renegar (2014), where the ray from E against the projected cost leaves the cone. */
static bool start_on_level_set(Epochs *epochs) {
  Splitting *splitting = epochs->splitting;
  Space *space = splitting->conic->space;
  const InteriorPoint *inner = &epochs->task->interior->point[SIDE_PRIMAL];
  if (epochs->task->goal != GOAL_OPTIMUM || !inner->is_known || inner->multiple == 0) return false;
  if (splitting->quadratic || !space_is_symmetric(space)) return false;
  if (!(splitting->cost_squared > CONSTANT_COST * space_dot(space, splitting->c, splitting->c))) return false;
  double *x = splitting->point.x;
  vector_combine(space->size, -1, splitting->cost, 0, splitting->cost, x);
  const double steepest = -space_lambda_min(space, x), degree = (double)space->degree;
  if (!(steepest > NEGLIGIBLE * sqrt(splitting->cost_squared))) return false;
  vector_combine(space->size, inner->multiple / steepest, x, 1, inner->centre, x);
  vector_copy(space->size, x, splitting->point.w);
  splitting->form = SPLIT_LEVEL_SET;
  splitting->sigma = space_distance(space, x, inner->centre) * sqrt(degree);
  space_set_identity(space, splitting->sigma / degree, splitting->point.lift);
  set_level(epochs, space_dot(space, splitting->c, x));
  return true;
}

/* From the least-squares point and slack, or from the user's, weighed so that the two are equally large. */
static void start_on_plain_form(Epochs *epochs, const Solution *warm) {
  Splitting *splitting = epochs->splitting;
  const Conic *conic = splitting->conic;
  Reduction *reduction = epochs->task->run->reduction;
  SplitPoint *point = &splitting->point;
  vector_zero(conic->space->size, point->x);
  if (warm && warm->has[SIDE_PRIMAL])
    reduction_reduce(reduction, SIDE_PRIMAL, warm->point[SIDE_PRIMAL], point->x);
  else
    projector_project(splitting->projector, splitting->b, point->x, NULL);
  if (warm && warm->has[SIDE_DUAL]) {
    reduction_reduce(reduction, SIDE_DUAL, warm->point[SIDE_DUAL], point->y);
    splitting_rebase(splitting, point->y);
  }
  const Quadratic *q = splitting->quadratic;
  vector_copy(conic->space->size, splitting->cost, point->lift);
  if (q) {
    vector_copy(conic->space->size, splitting->c, point->w);
    quadratic_apply(q, point->x, point->w);
    conic_slack(conic, point->w, point->y, point->lift);
  }
  /* At a start that is optimal, the slack of a quadratic objective may vanish. Its gradient does not. */
  const double x_size = space_norm(conic->space, point->x),
               s_size =
                   fmax(space_norm(conic->space, splitting->cost), space_norm(conic->space, point->lift));
  splitting->form = SPLIT_PLAIN;
  point->slack_weight = splitting->sigma = fmin(
      x_size > NEGLIGIBLE && s_size > NEGLIGIBLE ? x_size / s_size : 1, splitting_largest_sigma(splitting));
  space_fill_free(conic->space, 0, point->lift);
  for (int64_t j = 0; q && j < q->scalars; j++)
    if (quadratic_is_separable_at(q, j)) point->lift[j] -= q->diagonal[j] * point->x[j];
  vector_scale(conic->space->size, splitting->sigma, point->lift);
  vector_copy(conic->space->size, point->x, point->w);
}

void epochs_start(Epochs *epochs, int64_t first_length) {
  Splitting *splitting = epochs->splitting;
  const Solution *warm = epochs->task->goal == GOAL_OPTIMUM ? epochs->task->run->warm : NULL;
  splitting_project_cost(splitting);
  vector_copy(splitting->conic->row_size, splitting->base, splitting->point.y);
  if (warm || !start_on_level_set(epochs)) start_on_plain_form(epochs, warm);
  splitting->precision = warm ? PRECISION_DOUBLE : PRECISION_SINGLE;
  epochs->length = first_length;
  begin_epoch(epochs);
}

double epochs_offer(Epochs *epochs) {
  Task *task = epochs->task;
  Splitting *splitting = epochs->splitting;
  const Conic *conic = splitting->conic;
  const SplitPoint *point = &splitting->point;
  const InteriorPoint *inner = task->interior->point;

  /* The affine side's point, made exact. The level set's goes to the boundary from wherever it is. */
  const bool is_level_set = splitting->form == SPLIT_LEVEL_SET;
  double *scaled = splitting->trial.w;
  vector_copy(conic->space->size, point->w, scaled);
  projector_project_finely(splitting->projector, splitting->b,
                           EXACT_RESIDUAL * conic_row_norm(conic, splitting->b), scaled, NULL, task->x);
  vector_copy(conic->row_size, point->y, task->y);
  if (is_level_set)
    task->run->ledger->progress.lambda_min = interior_radial_point(task->interior, task->x, true);
  const double error = task_offer(task, (bool[]){!is_level_set, true});
  if (is_level_set && inner[SIDE_DUAL].is_known && trend_idle_rounds(&epochs->trend) < TRUSTED_IDLE_EPOCHS)
    return error;

  /* The cone side's point can be the nearer one. */
  metric_map(splitting->metric, conic->space, MAP_POINT_OUT, point->x, scaled);
  return fmin(error, task_offer_as_is(task, is_level_set ? task->x : scaled, point->y));
}

static void try_multipliers(Task *task, Splitting *splitting, const double *start, double weight) {
  Conic *conic = splitting->conic;
  double *slack = splitting->trial.x, *ray = splitting->trial.y;
  vector_combine(conic->rows, 1, splitting->point.y, -weight, start, ray);
  conic_slack(conic, NULL, ray, slack);
  const double gain = conic_row_dot(conic, conic->b, ray);
  space_add_identity(conic->space, RAY_PROMISE * gain, slack);
  if (gain > 0 && (task->goal == GOAL_PRIMAL_POINT || space_is_interior(conic->space->dual, slack)))
    candidates_offer_ray(task->run->candidates, SIDE_DUAL, ray);
}

static void try_direction(Task *task, Splitting *splitting, const double *start, double weight) {
  Conic *conic = splitting->conic;
  double *scaled = splitting->trial.lift, *ray = splitting->trial.x, *rows = splitting->trial.y;
  vector_combine(conic->space->size, 1, splitting->point.x, -weight, start, scaled);
  metric_map(splitting->metric, conic->space, MAP_POINT_OUT, scaled, ray);
  conic_apply(conic, ray, rows);
  const double gain = -space_dot(conic->space, conic->c, ray);
  const double violation = task->goal == GOAL_DUAL_POINT ? 0 : conic_row_norm(conic, rows);
  if (!(violation < RAY_PROMISE * gain) || candidates_offer_ray(task->run->candidates, SIDE_PRIMAL, ray))
    return;
  projector_project_finely(splitting->projector, NULL, 0, scaled, NULL, ray);
  candidates_offer_ray(task->run->candidates, SIDE_PRIMAL, ray);
}

/* On a problem without a solution, the iterates drift along a ray. This tries the epoch's movement as one,
 * and the iterates themselves. It overwrites splitting->trial. */
static void offer_rays(Epochs *epochs) {
  Task *task = epochs->task;
  for (int weight = 1; weight >= 0; weight--) {
    if (!task_side_is_settled(task, SIDE_PRIMAL))
      try_multipliers(task, epochs->splitting, epochs->y_start, weight);
    if (!task_side_is_settled(task, SIDE_DUAL))
      try_direction(task, epochs->splitting, epochs->x_start, weight);
  }
}

bool epochs_step(Epochs *epochs) {
  Run *run = epochs->task->run;
  Splitting *splitting = epochs->splitting;
  const bool accepted = splitting_step(splitting);
  run_count_step(run, epochs->recentres ? STEP_RECENTRED : STEP_SPLITTING);
  epochs->steps++;
  if (splitting->residual < epochs->single_residual) splitting->precision = PRECISION_DOUBLE;
  epochs->is_broken = !isfinite(splitting->residual);
  const bool is_closing =
      epochs->steps >= LEAST_EPOCH_STEPS && splitting->residual <= epochs->closing_residual;
  if (!epochs->is_broken && !(accepted && (epochs->steps >= epochs->length || is_closing))) return false;

  const double error = run->ledger->progress.error = epochs_offer(epochs);
  const double goal = error > run->settings.tol ? CLOSING_GOAL * run->settings.tol : 0;
  epochs->closing_residual = splitting->residual * fmin(goal / error, LEAST_CLOSING_FALL);
  trend_record(&epochs->trend, error);
  if (trend_idle_rounds(&epochs->trend) > 0) offer_rays(epochs);
  return true;
}

/* If the radial step's point, in task->x, is better, the level moves to its value, and x moves along. */
static void next_level(Epochs *epochs) {
  Splitting *splitting = epochs->splitting;
  const Space *space = splitting->conic->space;
  const double *centre = epochs->task->interior->point[SIDE_PRIMAL].centre;
  const double reached = space_dot(space, splitting->c, epochs->task->x),
               at_centre = space_dot(space, splitting->c, centre);
  if (!(reached < splitting->val)) return;
  const double stretch = (reached - at_centre) / (splitting->val - at_centre);
  vector_combine(space->size, stretch, splitting->point.x, 1 - stretch, centre, splitting->point.x);
  set_level(epochs, reached);
}

static void leave_level_set(Epochs *epochs) {
  Splitting *splitting = epochs->splitting;
  SplitPoint *point = &splitting->point;
  splitting->form = SPLIT_PLAIN;
  if (point->slack_weight > 0) splitting->sigma = point->slack_weight;
  epochs->task->run->ledger->progress.val = NAN;
  splitting_rebase(splitting, point->y);
}

/* Sigma weighs the slack against the point. It moves toward the ratio of how far each has travelled. On a
 * degenerate problem one of them drifts along its optimal face, the faster the more sigma gives way. So the
 * ratio of their sizes pulls back, as it would with its full weight if the relative residuals were balanced.
 */
static void next_sigma(Epochs *epochs, double x_moved, double lift_moved) {
  Splitting *splitting = epochs->splitting;
  const Space *space = splitting->conic->space;
  const double sizes = space_norm(space, splitting->point.x) / space_norm(space, splitting->point.lift);
  const double ratio = x_moved / lift_moved * pow(sizes, SIZES_POWER);
  const double wanted = ratio > 0 && isfinite(ratio) ? sqrt(ratio) : 1;
  const double most = fmin(SIGMA_CHANGE, splitting_largest_sigma(splitting) / splitting->sigma);
  const double factor = broadcast_value(splitting->conic->team, fmin(fmax(wanted, 1 / SIGMA_CHANGE), most));
  if (splitting->sigma * factor > SIGMA_RANGE || splitting->sigma * factor < 1 / SIGMA_RANGE) return;
  splitting->sigma *= factor;
  splitting->point.slack_weight *= factor;
  vector_scale(space->size, factor, splitting->point.lift);
}

static LminCode next_metric(Epochs *epochs, double moved) {
  Splitting *splitting = epochs->splitting;
  Space *space = splitting->conic->space;
  const double uncertainty =
      (moved + EPOCH_STEPS * splitting->residual) / sqrt((double)(space->degree + space->total_frees));
  if (!epochs->recentres) {
    if (splitting->form == SPLIT_LEVEL_SET) leave_level_set(epochs);
    splitting->precision = PRECISION_DOUBLE;
    splitting_restart(splitting);
    space_decompose(space, splitting->z, PRECISION_DOUBLE);
    epochs->trend = (Trend){0};
    epochs->recentres = true;
  }
  bool factored = false;
  const LminCode code = splitting_recentre(splitting, &epochs->task->run->scaled, epochs->centre,
                                           fmax(uncertainty, LEAST_UNCERTAINTY), &factored);
  epochs->is_broken = code == LMIN_OK && !factored;
  return code;
}

LminCode epochs_update(Epochs *epochs, bool recentre) {
  Splitting *splitting = epochs->splitting;
  const Space *space = splitting->conic->space;
  if (splitting->form == SPLIT_LEVEL_SET) next_level(epochs);
  const double x_moved = space_distance(space, splitting->point.x, epochs->x_start);
  const double lift_moved = space_distance(space, splitting->point.lift, epochs->lift_start);
  LminCode code = LMIN_OK; /* a stop in the factorisation still leaves a whole update to save */
  if (recentre || epochs->recentres) {
    code = next_metric(epochs, hypot(x_moved, lift_moved));
  } else {
    next_sigma(epochs, x_moved, lift_moved);
    if (splitting->form == SPLIT_PLAIN) splitting_rebase(splitting, splitting->point.y);
  }
  epochs->length = EPOCH_STEPS;
  begin_epoch(epochs);
  return code;
}
