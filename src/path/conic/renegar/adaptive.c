#include "path/conic/renegar/adaptive.h"

#include <math.h>

#include "dist/reduce.h"

enum { FIRST_COUNT = 32 };              /* N of the first level */
enum { FIRST_REVIEW = 1 << 15 };        /* steps before the trend counts: both schemes are slow to start */
static const double COUNT_GROWTH = 1.5; /* of N, from level to level */
static const double LEAST_RADIUS_CHANGE = 0.6, MOST_RADIUS_CHANGE = 1.5; /* of R, likewise */
static const double RADIUS_PER_DISTANCE = 4;  /* the next R aims at this times the distance a level covered */
static const double FINEST = 1e-14;           /* a smaller step or mu is lost in the eigenvalues' rounding */
static const double DOUBLINGS_IN_REACH = 8;   /* with no limit set, a run ends if its trend needs more */
static const double LEAST_GAIN_OF_GOAL = 0.1; /* what a doubling must gain, with no bound to go by */
static const double STANDSTILL = 1 - 1e-9;    /* an error that keeps more over a doubling stands still */
static const double MU_PER_LEAST_BIAS = 5;    /* the bias of smoothing counts as at least mu over this */
/* Past this lambda_min, the iterate's way from e is half of the level's, and mu twice as coarse beside it. */
static const double DEEP_INSIDE = 0.5;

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
  state_count(visitor, "next_review", &adaptive->next_review);
  state_number(visitor, "reviewed_value", &adaptive->reviewed_value);
  state_number(visitor, "reviewed_error", &adaptive->reviewed_error);
  if (adaptive->mean) state_vector(visitor, "mean", adaptive->mean);
}

/* The published mu = eps / (6 ln n), for eps = 1. */
static double first_mu(const LevelAscent *ascent) {
  return 1 / (6 * ascent_log_degree(ascent->level->space));
}

void adaptive_start(Adaptive *adaptive, LevelAscent *ascent) {
  if (ascent->subgradient)
    subgradient_start(ascent->subgradient, ascent->start, adaptive->radius, adaptive->count);
  else
    nesterov_start(ascent->nesterov, ascent->start, first_mu(ascent));
}

/* Iterates that only jitter stay within a few steps of their start, and those with a slope to climb go R or
 * further. So that distance sets the next R. As N grows, ever gentler slopes are told from jitter. */
static void follow_subgradient(Adaptive *adaptive, LevelAscent *ascent) {
  Subgradient *method = ascent->subgradient;
  Space *space = ascent->level->space;
  const double weight = 2 / ((double)method->steps + 1);
  vector_combine(space->size, 1 - weight, adaptive->mean, weight, method->x, adaptive->mean);
  /* The mean is often better than any iterate. */
  if (ascent->steps + 1 == ascent->next_offer) ascent_offer(ascent, adaptive->mean);
  if ((double)method->steps < adaptive->count && !method->is_at_top) return;

  const double change =
      RADIUS_PER_DISTANCE * space_distance(space, ascent->start, method->x) / adaptive->radius;
  adaptive->radius *=
      broadcast_value(space->team, fmin(fmax(change, LEAST_RADIUS_CHANGE), MOST_RADIUS_CHANGE));
  /* As in the SubScheme, a level that gains this much is cheap enough. */
  if (method->best_least <= LAST_LEVEL_GAIN) adaptive->count = ceil(COUNT_GROWTH * adaptive->count);
  ascent_offer(ascent, method->best);
  if (method->is_at_top || method->length < FINEST) ascent->state = ASCENT_SPENT;
  if (ascent_enter_level(ascent, adaptive->mean)) adaptive_start(adaptive, ascent);
}

/* Smoothing costs a bias of about <gradient, Y> - lambda_min, and stopping short at most slope * the way
 * left. When the bias is larger, mu is halved. Equal eigenvalues make it zero, so a part of mu is added. */
static bool mu_is_spent(LevelAscent *ascent) {
  const Nesterov *method = ascent->nesterov;
  const Space *space = ascent->level->space;
  const double bias = method->smoothing.mean - method->smoothing.least + method->mu / MU_PER_LEAST_BIAS;
  space_set_identity(space, 1, ascent->scratch);
  const double size = space_distance(space, method->x, ascent->scratch);
  return broadcast_flag(space->team, method->slope_norm * size <= bias);
}

/* A new level also begins once the iterate is so deep inside that mu is large beside its way from e. */
static void follow_nesterov(LevelAscent *ascent) {
  Nesterov *method = ascent->nesterov;
  const bool halves = mu_is_spent(ascent);
  if (!halves && !(method->smoothing.least > DEEP_INSIDE)) return;
  const double mu = halves ? method->mu / 2 : method->mu;
  if (!ascent_enter_level(ascent, method->x)) return;
  nesterov_start(method, ascent->start, mu);
  if (mu < FINEST) ascent->state = ASCENT_SPENT;
}

/* Under a limit, any gain is worth having. Without one, the goal must be in reach. */
static bool is_stalled(const Adaptive *adaptive, const LevelAscent *ascent, double value, double error) {
  const Run *run = ascent->run;
  const bool has_limit = run->settings.max_iter < INT64_MAX || isfinite(run->settings.time_limit);
  const double goal = run->ledger->progress.goal, trend = error / adaptive->reviewed_error;
  const double whole = fabs(run->model->statement.sign * run->ledger->interior_value - value);
  const double gain = fabs(value - adaptive->reviewed_value) / whole;
  if (isnan(trend)) return !(gain > (has_limit ? FINEST : LEAST_GAIN_OF_GOAL * goal));
  return has_limit ? trend > STANDSTILL : error * pow(trend, DOUBLINGS_IN_REACH) > goal;
}

static void review(Adaptive *adaptive, LevelAscent *ascent) {
  Run *run = ascent->run;
  ascent_offer(ascent, ascent_output(ascent));
  const double value = run->candidates->feasible_value[ascent->side], error = run->ledger->progress.error;
  if (broadcast_flag(run->team, ascent->steps > FIRST_REVIEW && is_stalled(adaptive, ascent, value, error))) {
    run_note(run,
             "The last %lld iterations gained too little for the goal to be in reach; the default method, "
             "--method splitting, goes further.",
             (long long)(ascent->steps / 2));
    ascent->state = ASCENT_SPENT;
  }
  adaptive->reviewed_value = value;
  adaptive->reviewed_error = error;
  adaptive->next_review *= 2;
}

void adaptive_step(Adaptive *adaptive, LevelAscent *ascent) {
  ascent_step(ascent, STEP_LEVEL);
  if (ascent->state == ASCENT_GOING && ascent->steps == adaptive->next_review) review(adaptive, ascent);
  if (ascent->state != ASCENT_GOING) return;
  if (ascent->subgradient)
    follow_subgradient(adaptive, ascent);
  else
    follow_nesterov(ascent);
}
