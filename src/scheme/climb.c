#include "scheme/climb.h"

#include <math.h>

#include "dist/reduce.h"

/* An offer costs a few iterations, so they are a share of all steps apart, within these limits. */
enum { OFFER_SHARE = 25, FEWEST_STEPS_TO_OFFER = 10, MOST_STEPS_TO_OFFER = 2000 };
/* A boundary point this far from e is tried as a ray, and one that far cannot be told from a ray. */
static const double FAR = 1e5, TOO_FAR = 1e14;

static LminCode fill(Climb *climb) {
  Run *run = climb->run;
  Conic *conic = run->conic;
  const double *centre = climb->interior->anchor[climb->side].centre;
  climb->start = space_new_vector(conic->space, &climb->pool);
  climb->scratch = space_new_vector(conic->space, &climb->pool);
  climb->point[SIDE_PRIMAL] = space_new_vector(conic->space, &climb->pool);
  climb->point[SIDE_DUAL] = conic_new_row_vector(conic, &climb->pool);
  TRY(team_agree(run->team));
  climb->centre_value = climb->side == SIDE_PRIMAL ? space_dot(conic->space, conic->c, centre)
                                                   : conic_row_dot(conic, conic->b, climb->interior->y);
  TRY(level_create(conic, climb->side, centre, &climb->level));
  run_describe_gram(run, projector_facts(climb->level->frame->projector));
  if (run->settings.method == METHOD_SUBGRADIENT)
    return subgradient_create(climb->level, run->settings.line_search, &climb->subgradient);
  return nesterov_create(climb->level, run->settings.diam == 0, &climb->nesterov);
}

LminCode climb_create(Interior *interior, Side side, Climb **out) {
  Run *run = interior->run;
  Climb *climb = *out = POOL_OBJECT(run->team, Climb);
  if (team_agree(run->team) != LMIN_OK || !climb) return run->team->code;
  *climb = (Climb){climb->pool, run, interior, side, .next_offer = FEWEST_STEPS_TO_OFFER};
  return fill(climb);
}

void climb_destroy(Climb *climb) {
  if (!climb) return;
  subgradient_destroy(climb->subgradient);
  nesterov_destroy(climb->nesterov);
  level_destroy(climb->level);
  pool_release(&climb->pool);
}

static void report_level(Climb *climb) {
  const double depth = level_depth(climb->level, climb->start);
  climb->run->progress.val =
      run_user_value(climb->run, climb->centre_value + (climb->side == SIDE_PRIMAL ? -depth : depth));
}

void climb_visit(Climb *climb, StateVisitor *visitor) {
  visitor->scope = "climb";
  state_integer(visitor, "state", &climb->state);
  state_integer(visitor, "steps", &climb->steps);
  state_integer(visitor, "next_offer", &climb->next_offer);
  state_flag(visitor, "is_inexact", &climb->level->frame->is_inexact);
  state_vector(visitor, "start", climb->start);
  if (climb->subgradient) subgradient_visit(climb->subgradient, visitor);
  if (climb->nesterov) nesterov_visit(climb->nesterov, visitor);
  if (visitor->loading && climb->run->levels > 0) report_level(climb);
}

double climb_log_degree(const Space *space) {
  return log(fmax((double)space->degree, 2));
}

const double *climb_output(const Climb *climb) {
  return climb->subgradient ? climb->subgradient->best : climb->nesterov->x;
}

/* The error (8) falls as the optimum rises, so a bound in the optimum's place bounds it. */
double climb_proven_error(const Climb *climb) {
  const Run *run = climb->run;
  const double *value = run->best->feasible_value, bound = value[other_side(climb->side)];
  const double sign = climb->side == SIDE_PRIMAL ? 1 : -1;
  const double whole = sign * (run->model->statement.sign * run->interior_value - bound);
  return whole > 0 ? fabs(value[climb->side] - bound) / whole : NAN;
}

static void report_values(Climb *climb) {
  Run *run = climb->run;
  const Reduction *reduction = run->reduction;
  const double *value = run->best->feasible_value;
  run_report_values(run, (value[SIDE_PRIMAL] - reduction->value_offset) / reduction->value_scale,
                    (value[SIDE_DUAL] - reduction->value_offset) / reduction->value_scale);
  run->progress.error = run->settings.eps > 0 ? climb_proven_error(climb) : run->progress.gap;
}

/* The radial step once more, in the conic's own coordinates, where it leaves room for rounding. */
static void pull_inside(Climb *climb, Side side) {
  if (!climb->interior->anchor[side].is_known || climb->level->space->degree == 0) return;
  if (side == SIDE_PRIMAL)
    interior_radial_point(climb->interior, climb->point[side], false);
  else
    interior_radial_multipliers(climb->interior, climb->point[side]);
}

/* Offers the feasible point that is in the scratch vector. The gradient may be NULL. */
static void offer_pair(Climb *climb, const double *gradient) {
  const Side kept = climb->side, other = other_side(kept);
  const double *offered[SIDE_COUNT] = {NULL, NULL};
  frame_restore_point(climb->level->frame, kept, climb->scratch, climb->point[kept]);
  pull_inside(climb, kept);
  offered[kept] = climb->point[kept];
  if (gradient) vector_copy(climb->level->space->size, gradient, climb->scratch);
  if (gradient && level_multipliers(climb->level, climb->scratch, climb->point[other])) {
    pull_inside(climb, other);
    offered[other] = climb->point[other];
  }
  best_offer(climb->run->best, offered[SIDE_PRIMAL], offered[SIDE_DUAL], climb->run->settings.tol);
  report_values(climb);
}

/* Lemma 2.1: if lambda_min(x) >= 1, then x - e lies in the cone and lowers the objective. */
static void offer_ray(Climb *climb, const double *x) {
  const Space *space = climb->level->space;
  vector_copy(space->size, x, climb->scratch);
  space_add_identity(space, -1, climb->scratch);
  frame_restore_ray(climb->level->frame, climb->scratch, climb->point[climb->side]);
  if (best_offer_ray(climb->run->best, climb->side, climb->point[climb->side])) climb->state = CLIMB_SPENT;
}

/* |Z(x) - e|, and infinity if the ray never meets the boundary. */
static double distance_to_boundary(Climb *climb, const double *x, double least) {
  const Space *space = climb->level->space;
  space_set_identity(space, 1, climb->scratch);
  const double distance = space_distance(space, x, climb->scratch);
  return share_value(space->team, least < 1 ? distance / (1 - least) : INFINITY);
}

static double offer_with(Climb *climb, const double *x, const double *gradient) {
  Space *space = climb->level->space;
  const double least = space_lambda_min(space, x), distance = distance_to_boundary(climb, x, least);
  if (distance > FAR && isfinite(least)) offer_ray(climb, x);
  if (distance < TOO_FAR) {
    vector_copy(space->size, x, climb->scratch);
    level_slide(climb->level, least, 0, climb->scratch);
    offer_pair(climb, gradient);
  } else if (climb->state != CLIMB_SPENT) {
    run_note(climb->run, "The iterate has run off, but its direction is no ray of the problem as stated.");
    climb->state = CLIMB_SPENT;
  }
  return least;
}

double climb_offer(Climb *climb, const double *x) {
  const double *sum = climb->subgradient ? climb->subgradient->gradient_sum : climb->nesterov->gradient_sum;
  return offer_with(climb, x, climb->steps > 0 ? sum : NULL);
}

bool climb_enter_level(Climb *climb, const double *x) {
  const double least = climb_offer(climb, x);
  if (climb->state != CLIMB_GOING) return false;
  if (x != climb->start) vector_copy(climb->level->space->size, x, climb->start);
  level_slide(climb->level, least, climb->subgradient ? 0 : 1.0 / 6, climb->start);
  climb->run->levels++;
  report_level(climb);
  return true;
}

/* Any point whose value is below E's gives a ray to start on. */
static void take_warm_start(Climb *climb) {
  Run *run = climb->run;
  Level *level = climb->level;
  const Side kept = climb->side;
  double *point = climb->point[kept];
  reduction_reduce(run->reduction, kept, run->warm->point[kept], point);
  if (kept == SIDE_DUAL) conic_slack(run->conic, run->conic->c, point, climb->scratch);
  frame_reduce_point(level->frame, point, climb->scratch);
  level_settle(level, climb->scratch);
  if (share_flag(run->team, level_depth(level, climb->scratch) > 1e-6 * level->cost_norm))
    vector_copy(level->space->size, climb->scratch, climb->start);

  const Side other = other_side(kept);
  if (!run->warm->has[other]) return;
  point = climb->point[other];
  reduction_reduce(run->reduction, other, run->warm->point[other], point);
  if (other == SIDE_PRIMAL) projector_project_finely(run->conic->plain, run->conic->b, 0, point, NULL, NULL);
  pull_inside(climb, other);
  best_offer(run->best, other == SIDE_PRIMAL ? point : NULL, other == SIDE_DUAL ? point : NULL,
             run->settings.tol);
}

void climb_begin(Climb *climb) {
  Run *run = climb->run;
  Level *level = climb->level;
  const bool may_run_away = level->frame->is_inexact && climb->side == SIDE_PRIMAL;
  if (may_run_away) frame_runaway_ray(level->frame, climb->start);
  space_set_identity(level->space, 1, climb->scratch);
  offer_pair(climb, level->cost_norm == 0 ? level->normal : NULL);
  if (may_run_away && best_offer_ray(run->best, SIDE_PRIMAL, climb->start)) {
    climb->state = CLIMB_SPENT;
  } else if (level->cost_norm == 0) {
    run_note(run, "The objective is constant where the equations hold, so every feasible point is optimal.");
    climb->state = CLIMB_SPENT;
  } else {
    level_steepest_point(level, climb->start);
    if (run->warm && run->warm->has[climb->side] && run->settings.diam == 0) take_warm_start(climb);
    climb_enter_level(climb, climb->start);
  }
}

void climb_step(Climb *climb) {
  Run *run = climb->run;
  if (climb->subgradient)
    subgradient_step(climb->subgradient);
  else
    nesterov_step(climb->nesterov);
  run->iterations++;
  climb->steps++;
  const double least = climb->subgradient ? climb->subgradient->best_least : climb->nesterov->smoothing.least;
  run->progress.lambda_min = least;
  if (climb->steps < climb->next_offer && least < 1) return;
  const double wait =
      fmin(fmax((double)climb->steps / OFFER_SHARE, FEWEST_STEPS_TO_OFFER), MOST_STEPS_TO_OFFER);
  climb->next_offer = climb->steps + (int64_t)wait;
  run->progress.lambda_min = climb_offer(climb, climb_output(climb));
}
