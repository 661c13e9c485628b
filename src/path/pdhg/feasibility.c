#include "path/pdhg/feasibility.h"

#include "dist/reduce.h"
#include "linalg/vector.h"

enum {
  SEARCH_CHECK = 8, /* iterations between checks, for each kind of task */
  POLISHING_CHECK = 32,
  PROJECTION_CHECK = 24,
  CHECKS_PER_RAY = 8,   /* between tries at a ray */
  PROJECTION_STAGES = 4 /* few, as each must outlast the pause of CG before a small singular value */
};
static const double MARGIN_HALVINGS = 12; /* in the course of a search's budget */
static const double ENOUGH_MARGIN = 0.25; /* of the margin that a search asks for: what ends it */
static const double STUCK = 0.95;         /* polishing is stuck at violation >= STUCK * that at half time */
static const double POOR_STAGE = 1. / 3;  /* of the violation: a projection gives up if a stage leaves more */

/* Half the mean size of the side's data, and at most a quarter of its narrowest range. */
static double widest_margin(const Saddle *saddle, Side side) {
  const SaddleData *data = &saddle->data;
  const int64_t count = saddle->size[other_side(side)];
  double narrowest = INFINITY, sums[2] = {0, (double)count};
  for (int64_t k = 0; k < count; k++) {
    const Interval range = side == SIDE_PRIMAL          ? saddle_limits(data, k)
                           : k < saddle->matrix.scalars ? multiplier_signs(saddle_linear_bounds(saddle, k))
                                                        : (Interval){0, INFINITY};
    narrowest = smaller(narrowest, range.up - range.lo);
    sums[0] += side == SIDE_DUAL ? fabs(data->cost[k])
                                 : larger(fabs(finite_part(range.lo)), fabs(finite_part(range.up)));
  }
  reduce_sums(saddle->team, sums, 2);
  return smaller(sums[0] > 0 ? sums[0] / sums[1] / 2 : 1, reduce_min(saddle->team, narrowest) / 4);
}

LminCode feasibility_create(const Offers *offers, Feasibility **out) {
  Saddle *saddle = offers->saddle;
  Feasibility *feasibility = *out = POOL_OBJECT(saddle->team, Feasibility);
  if (team_agree(saddle->team) != LMIN_OK || !feasibility) return saddle->team->code;
  Pool *pool = &feasibility->pool;
  feasibility->offers = offers;
  feasibility->data = saddle_new_data(saddle, pool);
  feasibility->halpern = halpern_of(saddle, &feasibility->data, false, pool);
  for (Side side = 0; side < SIDE_COUNT; side++)
    feasibility->interior[side] =
        (SaddleInterior){.widest_margin = widest_margin(saddle, side),
                         .point = POOL_NEW(pool, double, saddle->size[side]),
                         .margins = POOL_NEW(pool, double, saddle->size[other_side(side)])};
  return team_agree(saddle->team);
}

void feasibility_destroy(Feasibility *feasibility) {
  if (feasibility) pool_release(&feasibility->pool);
}

static void pose_task(Feasibility *feasibility) {
  const Saddle *saddle = feasibility->offers->saddle;
  const SaddleData *stated = &saddle->data, *data = &feasibility->data;
  const bool is_primal = feasibility->task.side == SIDE_PRIMAL;
  const double margin = feasibility->margin;
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++) {
    const Interval limits = saddle_limits(stated, i);
    data->row_lo[i] = is_primal ? limits.lo + margin : interval_recession(limits).lo;
    data->row_up[i] = is_primal ? limits.up - margin : interval_recession(limits).up;
  }
  vector_combine(saddle->size[SIDE_PRIMAL], is_primal ? 0 : 1, stated->cost, 0, stated->cost, data->cost);
  if (!is_primal) saddle_widen_cones(saddle, -margin, data->cost);
  for (int64_t j = 0; j < saddle->matrix.scalars; j++) {
    const Interval bounds = is_primal ? saddle_bounds(saddle, stated, j) : saddle_linear_bounds(saddle, j);
    if (!is_primal) data->cost[j] += margin * ((isfinite(bounds.up) ? 1 : 0) - (isfinite(bounds.lo) ? 1 : 0));
    if (j < saddle->matrix.plain) continue;
    data->lo[j - saddle->matrix.plain] = is_primal ? bounds.lo : interval_recession(bounds).lo;
    data->up[j - saddle->matrix.plain] = is_primal ? bounds.up : interval_recession(bounds).up;
  }
}

static Projection projection_of(Feasibility *feasibility) {
  return (Projection){&feasibility->halpern, feasibility->task.side};
}

void feasibility_begin(Feasibility *feasibility, FeasibilityTask task, const PrimalDual *start) {
  const Saddle *saddle = feasibility->offers->saddle;
  feasibility->is_running = true;
  feasibility->has_given_up = false;
  feasibility->task = task;
  feasibility->least_violation[0] = feasibility->least_violation[1] = INFINITY;
  feasibility->is_stuck[task.side] = false;
  feasibility->margin = task.kind == TASK_SEARCH ? feasibility->interior[task.side].widest_margin : 0;
  if (start && task.kind == TASK_PROJECTION) {
    projection_start(projection_of(feasibility), *start);
    return;
  }
  pose_task(feasibility);
  for (Side side = 0; side < SIDE_COUNT; side++)
    vector_zero(saddle->size[side], pair_side(feasibility->halpern.point, side));
  if (start)
    vector_copy(saddle->size[task.side], pair_side(*start, task.side),
                pair_side(feasibility->halpern.point, task.side));
  halpern_start(&feasibility->halpern);
}

/* The part of the way from E to the image that stays feasible. */
static double radial_reach(Feasibility *feasibility, Side side) {
  Saddle *saddle = feasibility->offers->saddle;
  const double *inner = feasibility->interior[side].margins;
  double *margins = pair_side(saddle->scratch, other_side(side)), reach = 1;
  saddle_margins(saddle, side, pair_side(saddle->image, side), margins);
  for (int64_t k = 0; k < saddle->size[other_side(side)]; k++)
    if (margins[k] < 0) reach = smaller(reach, inner[k] / (inner[k] - margins[k]));
  return reduce_min(saddle->team, reach);
}

static void offer_at_reach(Feasibility *feasibility, Side side, double reach) {
  Saddle *saddle = feasibility->offers->saddle;
  double *point = pair_side(saddle->scratch, side);
  vector_combine(saddle->size[side], reach, pair_side(saddle->image, side), 1 - reach,
                 feasibility->interior[side].point, point);
  offer_to_nearest(feasibility->offers, side, point);
}

void feasibility_offer_radial(Feasibility *feasibility, Side side) {
  if (feasibility->interior[side].is_known)
    offer_at_reach(feasibility, side, radial_reach(feasibility, side));
}

/* These two return whether the task is done. */

static bool check_search(Feasibility *feasibility) {
  Saddle *saddle = feasibility->offers->saddle;
  const Side side = feasibility->task.side;
  SaddleInterior *interior = &feasibility->interior[side];
  const double *image = pair_side(saddle->image, side);
  if (saddle_margins(saddle, side, image, interior->margins) >= ENOUGH_MARGIN * feasibility->margin) {
    const SideMeasure measure = offer_side(feasibility->offers, side, image);
    vector_copy(saddle->size[side], image, interior->point);
    interior->is_known = measure.feasible;
    interior->value = measure.value;
    return true;
  }
  const double spent = (double)feasibility->halpern.steps / (double)feasibility->task.budget;
  feasibility->margin = ldexp(interior->widest_margin, -(int)(MARGIN_HALVINGS * spent));
  pose_task(feasibility);
  return false;
}

static bool check_polishing(Feasibility *feasibility, bool is_last) {
  const Offers *offers = feasibility->offers;
  const Side side = feasibility->task.side;
  const SaddleInterior *interior = &feasibility->interior[side];
  const double *image = pair_side(offers->saddle->image, side);
  if (is_last || feasibility->halpern.steps / POLISHING_CHECK % CHECKS_PER_RAY == CHECKS_PER_RAY - 1)
    offer_rays(offers, other_side(side));
  if (interior->is_known) {
    const double reach = radial_reach(feasibility, side);
    const double loss =
        (1 - reach) * fabs(interior->value - offers->candidates->nearest_measures.side[side].value);
    if (!is_last && loss > feasibility->task.allowed_loss) return false;
    offer_at_reach(feasibility, side, reach);
    return true;
  }
  const SideMeasure measure = offer_side(offers, side, image);
  double *least = feasibility->least_violation;
  const int half = 2 * feasibility->halpern.steps > feasibility->task.budget;
  least[half] = smaller(least[half], measure.violation);
  if (!is_last && !measure.feasible) return candidates_has_ray(offers->candidates, other_side(side));
  feasibility->is_stuck[side] = !measure.feasible && least[1] > STUCK * least[0];
  offer_to_nearest(offers, side, image);
  return true;
}

static void step_projection(Feasibility *feasibility) {
  const Offers *offers = feasibility->offers;
  const Side side = feasibility->task.side;
  const double *image = pair_side(offers->saddle->image, side);
  const int64_t taken = feasibility->halpern.steps;
  const int64_t stage = (feasibility->task.budget + PROJECTION_STAGES - 1) / PROJECTION_STAGES;
  const bool ends_stage = (taken + 1) % stage == 0, is_due = ends_stage || taken % PROJECTION_CHECK == 0;
  if (projection_step(projection_of(feasibility)) && !is_due) return;
  projection_check(projection_of(feasibility));
  const SideMeasure measure = offer_side(offers, side, image);
  double *mark = &feasibility->least_violation[0], *least = &feasibility->least_violation[1];
  *least = smaller(*least, measure.violation);
  if (measure.feasible) offer_to_nearest(offers, side, image);
  const bool is_last =
      taken + 1 >= PROJECTION_STAGES * stage || (ends_stage && !(*least < POOR_STAGE * *mark));
  if (ends_stage || taken == 0) *mark = *least;
  feasibility->has_given_up = is_last && !measure.feasible;
  feasibility->is_running = !is_last && !measure.feasible;
}

static void step_halpern(Feasibility *feasibility) {
  Halpern *halpern = &feasibility->halpern;
  const FeasibilityTask *task = &feasibility->task;
  const bool searches = task->kind == TASK_SEARCH, is_last = halpern->steps + 1 >= task->budget;
  const bool is_due = is_last || halpern->steps % (searches ? SEARCH_CHECK : POLISHING_CHECK) == 0;
  if (!is_due && halpern->since_restart > 0) {
    halpern_step(halpern);
    return;
  }
  halpern_check(halpern);
  if (!is_due) return;
  const bool is_done = searches ? check_search(feasibility) : check_polishing(feasibility, is_last);
  feasibility->is_running = !is_done && !is_last;
}

void feasibility_step(Feasibility *feasibility) {
  (feasibility->task.kind == TASK_PROJECTION ? step_projection : step_halpern)(feasibility);
}

void feasibility_visit(Feasibility *feasibility, StateVisitor *visitor) {
  Saddle *saddle = feasibility->offers->saddle;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    SaddleInterior *interior = &feasibility->interior[side];
    visitor->scope = side == SIDE_PRIMAL ? "interior_x" : "interior_y";
    state_flag(visitor, "is_stuck", &feasibility->is_stuck[side]);
    state_flag(visitor, "is_known", &interior->is_known);
    if (!interior->is_known) continue;
    state_number(visitor, "value", &interior->value);
    saddle_visit(saddle, visitor, "point", side, interior->point);
    if (visitor->loading) saddle_margins(saddle, side, interior->point, interior->margins);
  }
  visitor->scope = "feasibility";
  state_flag(visitor, "is_running", &feasibility->is_running);
  if (!feasibility->is_running) return;
  FeasibilityTask *task = &feasibility->task;
  int64_t side = task->side, kind = task->kind;
  state_integer(visitor, "side", &side, SIDE_PRIMAL, SIDE_DUAL);
  task->side = (Side)side;
  state_integer(visitor, "searches", &kind, TASK_POLISHING,
                projection_applies(saddle, task->side) ? TASK_PROJECTION : TASK_SEARCH);
  task->kind = (TaskKind)kind;
  state_integer(visitor, "budget", &task->budget, 1, STATE_LARGEST_COUNT);
  state_number(visitor, "allowed_loss", &task->allowed_loss);
  state_number(visitor, "margin", &feasibility->margin);
  state_numbers(visitor, "least_violation", feasibility->least_violation, 2);
  halpern_visit(&feasibility->halpern, visitor);
  if (visitor->loading) pose_task(feasibility);
}
