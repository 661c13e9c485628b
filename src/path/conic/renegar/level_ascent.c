#include "path/conic/renegar/level_ascent.h"

#include <math.h>

#include "dist/reduce.h"

enum { OFFER_DIVISOR = 25 }; /* an offer costs a few iterations, so they are steps / OFFER_DIVISOR apart */
enum { FEWEST_STEPS_TO_OFFER = 10, MOST_STEPS_TO_OFFER = 2000 };
static const double FAR = 1e5;                /* from e: a boundary point beyond it is tried as a ray */
static const double TOO_FAR = 1e14;           /* one beyond this cannot be told from a ray */
static const double SMOOTHED_START = 1.0 / 6; /* lambda_min at the start of a level, in Renegar (2014) */
static const double LEAST_GAIN = 1e-13; /* of its value: a centre that gains less has moved by rounding */
static const double LEAST_WARM_DEPTH = 1e-6; /* <C, E - X> / |pi(C)|: a warm X with less is E, rounded */

/* Of the kept side's x or y. */
static double value_at(const LevelAscent *ascent, const double *point) {
  const Conic *conic = ascent->run->conic;
  return ascent->side == SIDE_PRIMAL ? space_dot(conic->space, conic->c, point)
                                     : conic_row_dot(conic, conic->b, point);
}

static LminCode use_centre(LevelAscent *ascent) {
  bool factored = false;
  TRY(level_centre(ascent->level, ascent->centre, &factored));
  if (factored) return LMIN_OK;
  return team_fail(ascent->run->team, LMIN_ERROR_INPUT,
                   "the interior point is too near the boundary to define a norm; give another with "
                   "--interior, or use the default method, --method splitting");
}

static LminCode fill(LevelAscent *ascent) {
  Run *run = ascent->run;
  Conic *conic = run->conic;
  const double *first = ascent->interior->point[ascent->side].centre;
  ascent->centre = POOL_COPY(&ascent->pool, first, conic->space->size);
  ascent->start = space_new_vector(conic->space, &ascent->pool);
  ascent->scratch = space_new_vector(conic->space, &ascent->pool);
  ascent->point[SIDE_PRIMAL] = space_new_vector(conic->space, &ascent->pool);
  ascent->point[SIDE_DUAL] = conic_new_row_vector(conic, &ascent->pool);
  TRY(team_agree(run->team));
  ascent->centre_value = value_at(ascent, ascent->side == SIDE_PRIMAL ? first : ascent->interior->y);
  TRY(level_create(conic, &run->scaled, ascent->side, &ascent->level));
  TRY(use_centre(ascent));
  run_describe_gram(run, projector_facts(ascent->level->frame->projector));
  const bool adapts = run->settings.diam == 0;
  if (run->settings.method != METHOD_SUBGRADIENT)
    return nesterov_create(ascent->level, adapts, &ascent->nesterov);
  TRY(subgradient_create(ascent->level, run->settings.line_search, &ascent->subgradient));
  ascent->subgradient->is_rough = adapts;
  return LMIN_OK;
}

LminCode ascent_create(Interior *interior, Side side, LevelAscent **out) {
  Run *run = interior->run;
  LevelAscent *ascent = *out = POOL_OBJECT(run->team, LevelAscent);
  if (team_agree(run->team) != LMIN_OK || !ascent) return run->team->code;
  *ascent = (LevelAscent){ascent->pool, run, interior, side, .next_offer = FEWEST_STEPS_TO_OFFER};
  return fill(ascent);
}

void ascent_destroy(LevelAscent *ascent) {
  if (!ascent) return;
  subgradient_destroy(ascent->subgradient);
  nesterov_destroy(ascent->nesterov);
  level_destroy(ascent->level);
  pool_release(&ascent->pool);
}

static void report_level(LevelAscent *ascent) {
  const double depth = level_depth(ascent->level, ascent->start);
  ascent->run->ledger->progress.val =
      run_user_value(ascent->run, ascent->centre_value + (ascent->side == SIDE_PRIMAL ? -depth : depth));
}

LminCode ascent_visit(LevelAscent *ascent, StateVisitor *visitor) {
  visitor->scope = "climb";
  if (visitor->version > 3) state_flag(visitor, "has_moved", &ascent->has_moved);
  if (ascent->has_moved) {
    state_vector(visitor, "centre", ascent->centre);
    state_number(visitor, "centre_value", &ascent->centre_value);
    TRY(ascent->run->team->code);
    if (visitor->loading) TRY(use_centre(ascent));
  }
  state_integer(visitor, "state", &ascent->state, ASCENT_GOING, ASCENT_SPENT);
  state_count(visitor, "steps", &ascent->steps);
  state_count(visitor, "next_offer", &ascent->next_offer);
  state_flag(visitor, "is_inexact", &ascent->level->frame->is_inexact);
  state_vector(visitor, "start", ascent->start);
  if (ascent->subgradient) subgradient_visit(ascent->subgradient, visitor);
  if (ascent->nesterov) nesterov_visit(ascent->nesterov, visitor);
  if (visitor->loading && ascent->run->ledger->levels > 0) report_level(ascent);
  return LMIN_OK;
}

double ascent_log_degree(const Space *space) {
  return broadcast_value(space->team, log(fmax((double)space->degree, 2)));
}

const double *ascent_output(const LevelAscent *ascent) {
  return ascent->subgradient ? ascent->subgradient->best : ascent->nesterov->x;
}

/* The error (8) falls as the optimum rises, so a bound in the optimum's place bounds it. */
double ascent_proven_error(const LevelAscent *ascent) {
  const Run *run = ascent->run;
  const double *value = run->candidates->feasible_value, bound = value[other_side(ascent->side)];
  const double sign = ascent->side == SIDE_PRIMAL ? 1 : -1;
  const double whole = sign * (run->model->statement.sign * run->ledger->interior_value - bound);
  return whole > 0 ? fabs(value[ascent->side] - bound) / whole : NAN;
}

static void report_values(LevelAscent *ascent) {
  Run *run = ascent->run;
  run_report_model_values(run, run->candidates->feasible_value, (double[]){NAN, NAN});
  run->ledger->progress.error =
      run->settings.eps > 0 ? ascent_proven_error(ascent) : run->ledger->progress.gap;
}

/* The radial step once more, in the conic's own coordinates, where it leaves room for rounding. */
static void pull_inside(LevelAscent *ascent, Side side) {
  if (!ascent->interior->point[side].is_known || ascent->level->space->degree == 0) return;
  if (side == SIDE_PRIMAL)
    interior_radial_point(ascent->interior, ascent->point[side], false);
  else
    interior_radial_multipliers(ascent->interior, ascent->point[side]);
}

/* Offers the feasible point that is in the scratch vector. The gradient may be NULL. */
static void offer_pair(LevelAscent *ascent, const double *gradient) {
  const Side kept = ascent->side, other = other_side(kept);
  const double *offered[SIDE_COUNT] = {NULL, NULL};
  frame_restore_point(ascent->level->frame, kept, ascent->scratch, ascent->point[kept]);
  pull_inside(ascent, kept);
  offered[kept] = ascent->point[kept];
  if (gradient) vector_copy(ascent->level->space->size, gradient, ascent->scratch);
  if (gradient && level_multipliers(ascent->level, ascent->scratch, ascent->point[other])) {
    pull_inside(ascent, other);
    offered[other] = ascent->point[other];
  }
  candidates_offer(ascent->run->candidates, offered[SIDE_PRIMAL], offered[SIDE_DUAL],
                   ascent->run->settings.tol);
  report_values(ascent);
}

/* Lemma 2.1: if lambda_min(x) >= 1, then x - e lies in the cone and lowers the objective. */
static void offer_ray(LevelAscent *ascent, const double *x) {
  const Space *space = ascent->level->space;
  vector_copy(space->size, x, ascent->scratch);
  space_add_identity(space, -1, ascent->scratch);
  frame_restore_ray(ascent->level->frame, ascent->scratch, ascent->point[ascent->side]);
  if (candidates_offer_ray(ascent->run->candidates, ascent->side, ascent->point[ascent->side]))
    ascent->state = ASCENT_SPENT;
}

/* |Z(x) - e|, and infinity if the ray never meets the boundary. */
static double distance_to_boundary(LevelAscent *ascent, const double *x, double least) {
  const Space *space = ascent->level->space;
  space_set_identity(space, 1, ascent->scratch);
  const double distance = space_distance(space, x, ascent->scratch);
  return broadcast_value(space->team, least < 1 ? distance / (1 - least) : INFINITY);
}

static double offer_with(LevelAscent *ascent, const double *x, const double *gradient) {
  Space *space = ascent->level->space;
  const double least = space_lambda_min(space, x), distance = distance_to_boundary(ascent, x, least);
  if (distance > FAR && isfinite(least)) offer_ray(ascent, x);
  if (distance < TOO_FAR) {
    vector_copy(space->size, x, ascent->scratch);
    level_slide(ascent->level, least, 0, ascent->scratch);
    offer_pair(ascent, gradient);
  } else if (ascent->state != ASCENT_SPENT) {
    run_note(ascent->run, "The iterate has run off, but its direction is no ray of the problem as stated.");
    ascent->state = ASCENT_SPENT;
  }
  return least;
}

double ascent_offer(LevelAscent *ascent, const double *x) {
  const double *sum =
      ascent->subgradient ? ascent->subgradient->gradient_sum : ascent->nesterov->gradient_sum;
  return offer_with(ascent, x, ascent->steps > 0 ? sum : NULL);
}

void ascent_slide_to_level(LevelAscent *ascent, const double *x, double least) {
  if (x != ascent->start) vector_copy(ascent->level->space->size, x, ascent->start);
  level_slide(ascent->level, least, ascent->subgradient ? 0 : SMOOTHED_START, ascent->start);
  ascent->run->ledger->levels++;
  report_level(ascent);
}

bool ascent_enter_level(LevelAscent *ascent, const double *x) {
  const double least = ascent_offer(ascent, x);
  if (ascent->state != ASCENT_GOING) return false;
  ascent_slide_to_level(ascent, x, least);
  return true;
}

/* The next level begins on the ray from the last E through x, which meets the boundary at Z(x) in any frame.
 */
LminCode ascent_move_centre(LevelAscent *ascent, const double *x, double least, bool *has_moved) {
  const Conic *conic = ascent->run->conic;
  Level *level = ascent->level;
  double *point = ascent->point[ascent->side], *centre = ascent->start;
  *has_moved = false;
  frame_restore_point(level->frame, ascent->side, x, point);
  const double value = value_at(ascent, point);
  frame_kept_vector(level->frame, point, centre);
  const double gain =
      ascent->side == SIDE_PRIMAL ? ascent->centre_value - value : value - ascent->centre_value;
  if (broadcast_flag(conic->team, gain > LEAST_GAIN * fabs(value)))
    TRY(level_centre(level, centre, has_moved));
  if (*has_moved) {
    vector_combine(conic->space->size, 1 / (1 - least), centre, -least / (1 - least), ascent->centre,
                   ascent->scratch);
    frame_reduce_vector(level->frame, ascent->scratch);
    *has_moved = broadcast_flag(conic->team, level_depth(level, ascent->scratch) > 0);
  }
  if (!*has_moved) return use_centre(ascent);
  ascent->has_moved = true;
  ascent->centre_value = value;
  vector_copy(conic->space->size, centre, ascent->centre);
  ascent_slide_to_level(ascent, ascent->scratch, 0);
  return LMIN_OK;
}

/* Any point whose value is below E's gives a ray to start on. */
static void take_warm_start(LevelAscent *ascent) {
  Run *run = ascent->run;
  Level *level = ascent->level;
  const Side kept = ascent->side;
  double *point = ascent->point[kept];
  reduction_reduce(run->reduction, kept, run->warm->point[kept], point);
  if (kept == SIDE_DUAL) conic_slack(run->conic, run->conic->c, point, ascent->scratch);
  frame_kept_vector(level->frame, point, ascent->scratch);
  frame_reduce_vector(level->frame, ascent->scratch);
  level_settle(level, ascent->scratch);
  if (broadcast_flag(run->team, level_depth(level, ascent->scratch) > LEAST_WARM_DEPTH * level->cost_norm))
    vector_copy(level->space->size, ascent->scratch, ascent->start);

  const Side other = other_side(kept);
  if (!run->warm->has[other]) return;
  point = ascent->point[other];
  reduction_reduce(run->reduction, other, run->warm->point[other], point);
  if (other == SIDE_PRIMAL) projector_project_finely(run->conic->plain, run->conic->b, 0, point, NULL, NULL);
  pull_inside(ascent, other);
  candidates_offer(run->candidates, other == SIDE_PRIMAL ? point : NULL, other == SIDE_DUAL ? point : NULL,
                   run->settings.tol);
}

void ascent_begin(LevelAscent *ascent) {
  Run *run = ascent->run;
  Level *level = ascent->level;
  const bool may_run_away = level->frame->is_inexact && ascent->side == SIDE_PRIMAL;
  if (may_run_away) frame_runaway_ray(level->frame, ascent->start);
  space_set_identity(level->space, 1, ascent->scratch);
  offer_pair(ascent, level->cost_norm == 0 ? level->normal : NULL);
  if (may_run_away && candidates_offer_ray(run->candidates, SIDE_PRIMAL, ascent->start)) {
    ascent->state = ASCENT_SPENT;
  } else if (level->cost_norm == 0) {
    run_note(run, "The objective is constant where the equations hold, so every feasible point is optimal.");
    ascent->state = ASCENT_SPENT;
  } else {
    level_steepest_point(level, ascent->start);
    if (run->warm && run->warm->has[ascent->side] && run->settings.diam == 0) take_warm_start(ascent);
    ascent_enter_level(ascent, ascent->start);
  }
}

void ascent_postpone_offer(LevelAscent *ascent) {
  const double wait =
      fmin(fmax((double)ascent->steps / OFFER_DIVISOR, FEWEST_STEPS_TO_OFFER), MOST_STEPS_TO_OFFER);
  ascent->next_offer = ascent->steps + (int64_t)wait;
}

void ascent_step(LevelAscent *ascent, StepKind kind) {
  Run *run = ascent->run;
  if (ascent->subgradient)
    subgradient_step(ascent->subgradient);
  else
    nesterov_step(ascent->nesterov);
  run_count_step(run, kind);
  ascent->steps++;
  const double least =
      ascent->subgradient ? ascent->subgradient->best_least : ascent->nesterov->smoothing.least;
  run->ledger->progress.lambda_min = least;
  if (ascent->steps < ascent->next_offer && least < 1) return;
  ascent_postpone_offer(ascent);
  run->ledger->progress.lambda_min = ascent_offer(ascent, ascent_output(ascent));
}
