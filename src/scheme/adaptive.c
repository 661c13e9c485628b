#include "scheme/adaptive.h"

#include <math.h>

#include "dist/reduce.h"

enum { FIRST_COUNT = 32, FIRST_REVIEW = 1 << 15 };
/* From level to level N grows by this factor, and R changes by a factor within these limits. */
static const double COUNT_GROWTH = 1.5, LEAST_RADIUS_CHANGE = 0.6, MOST_RADIUS_CHANGE = 1.5;
/* The next R aims at this many times the distance that a level has covered. */
static const double RADIUS_PER_DISTANCE = 4;
/* A step or a mu below this is lost in the rounding of the eigenvalues. */
static const double FINEST = 1e-14;
/* With no limit set, a run ends if its trend misses the goal even after so many more doublings. */
static const double DOUBLINGS_IN_REACH = 8;

LminCode adaptive_create(Run *run, Pool *pool, Adaptive *adaptive) {
  *adaptive =
      (Adaptive){1, FIRST_COUNT, .next_review = FIRST_REVIEW, .reviewed_value = NAN, .reviewed_error = NAN};
  if (run->settings.method == METHOD_SUBGRADIENT) adaptive->mean = space_new_vector(run->conic->space, pool);
  return team_agree(run->team);
}

void adaptive_visit(Adaptive *adaptive, StateVisitor *visitor) {
  visitor->scope = "adaptive";
  state_number(visitor, "radius", &adaptive->radius);
  state_number(visitor, "count", &adaptive->count);
  state_integer(visitor, "next_review", &adaptive->next_review);
  state_number(visitor, "reviewed_value", &adaptive->reviewed_value);
  state_number(visitor, "reviewed_error", &adaptive->reviewed_error);
  if (adaptive->mean) state_vector(visitor, "mean", adaptive->mean);
}

static double first_mu(const Climb *climb) {
  return 1 / (6 * climb_log_degree(climb->level->space));
}

void adaptive_start(Adaptive *adaptive, Climb *climb) {
  if (climb->subgradient)
    subgradient_start(climb->subgradient, climb->start, adaptive->radius, adaptive->count);
  else
    nesterov_start(climb->nesterov, climb->start, first_mu(climb));
}

/* Iterates that only jitter stay within a few steps of their start, and those with a slope to climb go R or
 * further. So that distance sets the next R. As N grows, ever gentler slopes are told from jitter. */
static void follow_subgradient(Adaptive *adaptive, Climb *climb) {
  Subgradient *method = climb->subgradient;
  Space *space = climb->level->space;
  const double share = 2 / ((double)method->steps + 1);
  vector_combine(space->size, 1 - share, adaptive->mean, share, method->x, adaptive->mean);
  /* The mean is often better than any iterate. */
  if (climb->steps + 1 == climb->next_offer) climb_offer(climb, adaptive->mean);
  if ((double)method->steps < adaptive->count && !method->is_at_top) return;

  const double change =
      RADIUS_PER_DISTANCE * space_distance(space, climb->start, method->x) / adaptive->radius;
  adaptive->radius *= share_value(space->team, fmin(fmax(change, LEAST_RADIUS_CHANGE), MOST_RADIUS_CHANGE));
  /* As in the SubScheme, a level that gains this much is cheap enough. */
  if (method->best_least <= 1.0 / 3) adaptive->count = ceil(COUNT_GROWTH * adaptive->count);
  climb_offer(climb, method->best);
  if (method->is_at_top || method->length < FINEST) climb->state = CLIMB_SPENT;
  if (climb_enter_level(climb, adaptive->mean)) adaptive_start(adaptive, climb);
}

/* Smoothing costs about <gradient, Y> - lambda_min, and stopping short at most the slope times the way that
 * is left. When the second is the smaller, mu is halved. Equal eigenvalues make the first zero, so a part of
 * mu is added. */
static bool mu_is_spent(Climb *climb) {
  const Nesterov *method = climb->nesterov;
  const Space *space = climb->level->space;
  const double bias = method->smoothing.mean - method->smoothing.least + method->mu / 5;
  space_set_identity(space, 1, climb->scratch);
  const double size = space_distance(space, method->x, climb->scratch);
  return share_flag(space->team, method->slope_norm * size <= bias);
}

/* A new level also begins once the iterate is so deep inside that mu has become large beside its way from e.
 */
static void follow_nesterov(Climb *climb) {
  Nesterov *method = climb->nesterov;
  const bool halves = mu_is_spent(climb);
  if (!halves && !(method->smoothing.least > 0.5)) return;
  const double mu = halves ? method->mu / 2 : method->mu;
  if (!climb_enter_level(climb, method->x)) return;
  nesterov_start(method, climb->start, mu);
  if (mu < FINEST) climb->state = CLIMB_SPENT;
}

/* Under a limit, any gain is worth having. Without one, the goal must be in reach. */
static bool is_stalled(const Adaptive *adaptive, const Climb *climb, double value, double error) {
  const Run *run = climb->run;
  const bool has_limit = run->settings.max_iter < INT64_MAX || isfinite(run->settings.time_limit);
  const double goal = run->progress.goal, trend = error / adaptive->reviewed_error;
  const double whole = fabs(run->model->statement.sign * run->interior_value - value);
  const double gain = fabs(value - adaptive->reviewed_value) / whole;
  if (isnan(trend)) return !(gain > (has_limit ? FINEST : goal / 10));
  return has_limit ? trend > 1 - 1e-9 : error * pow(trend, DOUBLINGS_IN_REACH) > goal;
}

static void review(Adaptive *adaptive, Climb *climb) {
  Run *run = climb->run;
  climb_offer(climb, climb_output(climb));
  const double value = run->best->feasible_value[climb->side], error = run->progress.error;
  if (share_flag(run->team, climb->steps > FIRST_REVIEW && is_stalled(adaptive, climb, value, error))) {
    run_note(run,
             "The last %lld iterations gained too little for the goal to be in reach; the default method, "
             "--method splitting, goes further.",
             (long long)(climb->steps / 2));
    climb->state = CLIMB_SPENT;
  }
  adaptive->reviewed_value = value;
  adaptive->reviewed_error = error;
  adaptive->next_review *= 2;
}

void adaptive_step(Adaptive *adaptive, Climb *climb) {
  climb->run->progress.phase = "level";
  climb_step(climb);
  if (climb->state == CLIMB_GOING && climb->steps == adaptive->next_review) review(adaptive, climb);
  if (climb->state != CLIMB_GOING) return;
  if (climb->subgradient)
    follow_subgradient(adaptive, climb);
  else
    follow_nesterov(climb);
}
