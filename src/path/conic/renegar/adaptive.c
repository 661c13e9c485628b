#include "path/conic/renegar/adaptive.h"

#include <math.h>

#include "dist/reduce.h"
#include "path/conic/step_costs.h"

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

/* While E moves. With mu near lambda_min, the top of f_mu is near the analytic centre of its level, in whose
 * norm the level sets are round. A finer mu makes no better E, and an E that is far from the centre jams the
 * next. */
static const double CENTRING_MU = 0.2;
static const double CENTRED_SLOPE =
    0.1;                            /* of the gradient's norm; at 0.3 large LPs take five times the steps */
enum { MOST_CENTRING_STEPS = 12 };  /* a level that takes more is long, and a new E shortens it */
static const double SHALLOW = 0.1;  /* a centre with less lambda_min shows that mu is too coarse */
static const double NEAR_GOALS = 4; /* within so many goals, two halvings of mu may spare a factorisation */
static const double FINEST_COARSE_MU = 0.02; /* see Nesterov.is_coarse */
static const double PATIENCE =
    0.5; /* of a new E's time: what is spent in the first frame, which may suffice */

/* The same for the subgradient method, each of whose steps raises one eigenvalue. */
static const double STEPS_PER_EIGENVALUE = 2; /* with fewer in a level, its mean is an E that jams */
static const double LEAST_OF_MEAN = -0.2;     /* a mean that lies further outside has not settled */
static const double COUNT_RELIEF = 1.3;       /* of N, by a new E; it still grows, lest a poor one stay */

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
  if (visitor->version > 3)
    state_integer(visitor, "centre_stage", &adaptive->centre_stage, CENTRE_FIRST, CENTRE_LAST);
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

/* In one frame it takes as many steps again to halve the error, and one new E does that too. Conjugate
 * gradients would not follow its metric. */
static bool new_centre_pays(const LevelAscent *ascent, double steps) {
  const Run *run = ascent->run;
  const GramFacts *scaled = run->scaled.projector ? projector_facts(run->scaled.projector) : NULL;
  if (!scaled || scaled->kind == GRAM_CG) return false;
  const double price = centre_price(run->conic, projector_facts(ascent->level->frame->projector), scaled);
  return broadcast_flag(run->team, steps >= PATIENCE * price);
}

static void begin_moving(Adaptive *adaptive, LevelAscent *ascent) {
  if (adaptive->centre_stage == CENTRE_FIRST)
    run_note(ascent->run, "From here on, E moves from level to level.");
  adaptive->centre_stage = CENTRE_MOVING;
}

/* The mean of a long level stands in for its centre, and the new E lies on the way to that. */
static LminCode follow_mean(Adaptive *adaptive, LevelAscent *ascent) {
  double least = ascent_offer(ascent, adaptive->mean);
  if (ascent->state != ASCENT_GOING) return LMIN_OK;
  bool has_moved = false;
  if (adaptive->centre_stage != CENTRE_LAST && least > LEAST_OF_MEAN &&
      adaptive->count >= STEPS_PER_EIGENVALUE * (double)ascent->level->space->degree &&
      new_centre_pays(ascent, adaptive->count)) {
    begin_moving(adaptive, ascent);
    level_slide(ascent->level, least, DEEP_INSIDE, adaptive->mean);
    least = DEEP_INSIDE;
    TRY(ascent_move_centre(ascent, adaptive->mean, least, &has_moved));
    if (!has_moved) adaptive->centre_stage = CENTRE_LAST;
  }
  if (has_moved)
    adaptive->count = fmax(FIRST_COUNT, ceil(adaptive->count / COUNT_RELIEF));
  else
    ascent_slide_to_level(ascent, adaptive->mean, least);
  adaptive_start(adaptive, ascent);
  return LMIN_OK;
}

/* Iterates that only jitter stay within a few steps of their start, and those with a slope to climb go R or
 * further. So that distance sets the next R. As N grows, ever gentler slopes are told from jitter. */
static LminCode follow_subgradient(Adaptive *adaptive, LevelAscent *ascent) {
  Subgradient *method = ascent->subgradient;
  Space *space = ascent->level->space;
  const double weight = 2 / ((double)method->steps + 1);
  vector_combine(space->size, 1 - weight, adaptive->mean, weight, method->x, adaptive->mean);
  /* The mean is often better than any iterate. */
  if (ascent->steps + 1 == ascent->next_offer) ascent_offer(ascent, adaptive->mean);
  if ((double)method->steps < adaptive->count && !method->is_at_top) return LMIN_OK;

  const double change =
      RADIUS_PER_DISTANCE * space_distance(space, ascent->start, method->x) / adaptive->radius;
  adaptive->radius *=
      broadcast_value(space->team, fmin(fmax(change, LEAST_RADIUS_CHANGE), MOST_RADIUS_CHANGE));
  /* As in the SubScheme, a level that gains this much is cheap enough. */
  if (method->best_least <= LAST_LEVEL_GAIN) adaptive->count = ceil(COUNT_GROWTH * adaptive->count);
  ascent_offer(ascent, method->best);
  if (method->is_at_top || method->length < FINEST) ascent->state = ASCENT_SPENT;
  return follow_mean(adaptive, ascent);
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

static bool is_centred(const Nesterov *method) {
  const Space *space = method->level->space;
  const double size = space_norm(space, method->gradient);
  return broadcast_flag(space->team, method->slope_norm <= CENTRED_SLOPE * size) ||
         (method->steps >= MOST_CENTRING_STEPS && method->smoothing.least >= SHALLOW);
}

/* A level's centre becomes E, unless the level was too high to gain much, or too low to be trusted. */
static LminCode follow_centres(Adaptive *adaptive, LevelAscent *ascent) {
  Nesterov *method = ascent->nesterov;
  const bool has_centre = is_centred(method);
  if (!has_centre && !(method->smoothing.least > DEEP_INSIDE)) return LMIN_OK;
  const double least = ascent_offer(ascent, method->x);
  if (ascent->state != ASCENT_GOING) return LMIN_OK;
  ascent_postpone_offer(ascent);
  const LminProgress *progress = &ascent->run->ledger->progress;
  const bool is_near = progress->error <= NEAR_GOALS * progress->goal && method->mu > CENTRING_MU / 3;
  const bool halves = broadcast_flag(ascent->run->team, least < SHALLOW || (has_centre && is_near));
  bool has_moved = false;
  if (has_centre && !halves && least <= DEEP_INSIDE) {
    TRY(ascent_move_centre(ascent, method->x, least, &has_moved));
    if (!has_moved) adaptive->centre_stage = CENTRE_LAST;
  }
  if (!has_moved) ascent_slide_to_level(ascent, method->x, least);
  const double mu = has_moved ? CENTRING_MU : halves ? method->mu / 2 : method->mu;
  nesterov_start(method, ascent->start, mu);
  if (mu < FINEST) ascent->state = ASCENT_SPENT;
  return LMIN_OK;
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

LminCode adaptive_step(Adaptive *adaptive, LevelAscent *ascent) {
  if (ascent->nesterov)
    ascent->level->frame->is_coarse = ascent->nesterov->is_coarse =
        adaptive->centre_stage == CENTRE_MOVING && ascent->nesterov->mu >= FINEST_COARSE_MU;
  ascent_step(ascent, STEP_LEVEL);
  if (ascent->state == ASCENT_GOING && ascent->steps == adaptive->next_review) review(adaptive, ascent);
  if (ascent->state != ASCENT_GOING) return LMIN_OK;
  if (ascent->subgradient) return follow_subgradient(adaptive, ascent);
  if (adaptive->centre_stage == CENTRE_MOVING) return follow_centres(adaptive, ascent);
  if (adaptive->centre_stage == CENTRE_FIRST && new_centre_pays(ascent, (double)ascent->steps)) {
    begin_moving(adaptive, ascent);
    nesterov_start(ascent->nesterov, ascent->nesterov->x, CENTRING_MU);
  } else {
    follow_nesterov(ascent);
  }
  return LMIN_OK;
}
