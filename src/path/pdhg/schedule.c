#include "path/pdhg/schedule.h"

#include "dist/stop.h"
#include "linalg/vector.h"

enum {
  CHECK = 64,            /* iterations between restart checks */
  LATE_CHECK = 128,      /* the same, after LATE_STEPS */
  LATE_STEPS = 4096,     /* when restarts have become rare */
  FIRST_SEARCH = 256,    /* from here on, a stop finds interior points at hand */
  SEARCH_DIVISOR = 32,   /* a search may take the main iteration's steps / SEARCH_DIVISOR */
  LEAST_SEARCH = 96,     /* steps that it may take in any case */
  POLISHING_DIVISOR = 8, /* polishing may take the main iteration's steps / POLISHING_DIVISOR */
  LEAST_POLISHING = 256, /* steps that it may take in any case */
  SHORT_RUN = 1024,      /* up to here, a projection may take as many steps as the main iteration */
  FIRST_SHORTCUT = 1024, /* and one at each doubling */
  STALLED_STEPS =
      200000, /* a run has stalled at STALLED_STEPS + STALLED_FACTOR * the step of its last gain */
  STALLED_FACTOR = 4
};

/* A round runs these tasks from next_task up to end_task. Once there is a ray of the user's side, both hold
 * SETTLING; after a round that has ended the run, CONCLUDED. A *shortcut* is a round of the primal projection
 * alone. */
enum { SEARCH_PRIMAL, SEARCH_DUAL, POLISH_PRIMAL, POLISH_DUAL, TASK_COUNT, SETTLING, CONCLUDED };
enum { SHORTCUT_END = POLISH_PRIMAL + 1 };

static const double RADIAL_LOSS = 0.1;      /* of the value's error: what the radial step may add to it */
static const double PRICE_OF_A_BRACKET = 2; /* a run may grow by this factor to become exactly feasible */
/* An answer within the tolerance may belong to an infeasible problem; polishing needs time to tell. */
static const double DOUBTING_FLOPS = 3e8;  /* that it may always take then: a few milliseconds */
static const double DOUBTING_STEPS = 4096; /* at most, for those flops */
static const double NEAR = 30;             /* tolerances: within this error, points are offered more often */
static const double SHORTCUT_REACH = 100;  /* tolerances: within this error, a shortcut is tried */
static const double CLEAR_GAIN = 0.8;      /* of the error at the last gain: what counts as another */

static void take_warm_start(PdhgSchedule *schedule, const Solution *warm) {
  const Model *view = schedule->candidates->model;
  Solution *trial = schedule->candidates->trial;
  vector_copy(view->layout->size, warm->point[SIDE_PRIMAL], trial->point[SIDE_PRIMAL]);
  row_owners_to_view(view->owners, warm->point[SIDE_DUAL], trial->point[SIDE_DUAL]);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    trial->has[side] = warm->has[side];
    if (warm->has[side]) offers_take_trial(&schedule->offers, side, pair_side(schedule->main.point, side));
  }
  candidates_offer_trial(schedule->candidates, schedule->offers.tol, false);
}

LminCode schedule_create(Run *run, ReducedModel *reduced, double step_flops, PdhgSchedule **out) {
  PdhgSchedule *schedule = *out = POOL_OBJECT(run->team, PdhgSchedule);
  if (team_agree(run->team) != LMIN_OK || !schedule) return run->team->code;
  *schedule =
      (PdhgSchedule){schedule->pool, run, .step_flops = step_flops, .loss_ratio = 1, .gain_mark = INFINITY};
  TRY(saddle_create(reduced ? reduced->model : run->model, &schedule->saddle));
  TRY(candidates_create_stated(reduced ? &reduced->owners->view : &schedule->saddle->owners->view,
                               reduced ? &reduced->stack : NULL, &schedule->candidates));
  schedule->offers =
      offers_of(schedule->saddle, reduced, schedule->candidates, run->settings.tol, &schedule->pool);
  TRY(feasibility_create(&schedule->offers, &schedule->feasibility));
  schedule->main = halpern_of(schedule->saddle, &schedule->saddle->data, true, &schedule->pool);
  TRY(team_agree(run->team));
  if (checker_has_crossed_bounds(schedule->candidates->checker))
    candidates_offer_stated_ray(schedule->candidates, SIDE_DUAL, schedule->candidates->cleared);
  if (run->warm) take_warm_start(schedule, run->warm);
  halpern_start(&schedule->main);
  return team_agree(run->team);
}

void schedule_destroy(PdhgSchedule *schedule) {
  if (!schedule) return;
  feasibility_destroy(schedule->feasibility);
  candidates_destroy(schedule->candidates);
  saddle_destroy(schedule->saddle);
  pool_release(&schedule->pool);
}

void schedule_visit(PdhgSchedule *schedule, StateVisitor *visitor) {
  candidates_visit(schedule->candidates, visitor);
  visitor->layout = schedule->saddle->model->layout;
  visitor->scope = "main";
  halpern_visit(&schedule->main, visitor);
  feasibility_visit(schedule->feasibility, visitor);
  visitor->scope = "schedule";
  state_integer(visitor, "end_task", &schedule->end_task, 0, CONCLUDED);
  state_integer(visitor, "next_task", &schedule->next_task, 0, schedule->end_task);
  state_count(visitor, "next_offer", &schedule->next_offer);
  state_count(visitor, "next_rays", &schedule->next_rays);
  state_count(visitor, "next_round", &schedule->next_round);
  state_count(visitor, "optimal_since", &schedule->optimal_since);
  state_count(visitor, "in_doubt_until", &schedule->in_doubt_until);
  state_number(visitor, "estimate", &schedule->estimate);
  state_number(visitor, "loss_ratio", &schedule->loss_ratio);
  state_count(visitor, "last_gain", &schedule->last_gain);
  state_number(visitor, "gain_mark", &schedule->gain_mark);
  /* A restart may have a tighter tolerance. */
  if (measures_error(&schedule->candidates->nearest_measures) > schedule->offers.tol)
    schedule->optimal_since = 0;
}

static int64_t at_least(int64_t least, int64_t value) {
  return value > least ? value : least;
}

static double nearest_error(const PdhgSchedule *schedule) {
  return measures_error(&schedule->candidates->nearest_measures);
}

static int64_t budget_of(const PdhgSchedule *schedule, TaskKind kind) {
  const int64_t steps = schedule->main.steps, budget = at_least(LEAST_POLISHING, steps / POLISHING_DIVISOR);
  if (kind == TASK_SEARCH) return at_least(LEAST_SEARCH, steps / SEARCH_DIVISOR);
  if (kind == TASK_PROJECTION) return at_least(budget, steps < SHORT_RUN ? steps : SHORT_RUN);
  if (nearest_error(schedule) > schedule->offers.tol) return budget;
  return at_least(budget, (int64_t)fmin(DOUBTING_STEPS, DOUBTING_FLOPS / schedule->step_flops));
}

static void begin_task(PdhgSchedule *schedule, Side side, TaskKind kind) {
  const double loss = RADIAL_LOSS * fmax(schedule->offers.tol, schedule->estimate) *
                      (checker_value_unit(schedule->candidates->checker) +
                       2 * fabs(schedule->candidates->nearest_measures.side[side].value));
  halpern_probe(&schedule->main);
  feasibility_begin(schedule->feasibility, (FeasibilityTask){side, kind, budget_of(schedule, kind), loss},
                    &schedule->saddle->image);
}

/* Beside coupled scalars, multipliers mean nothing without their x. */
static bool has_dual_tasks(const PdhgSchedule *schedule) {
  return !quadratic_is_coupled(&schedule->run->model->quadratic);
}

/* Returns false if the round has no task left. */
static bool begin_next_task(PdhgSchedule *schedule) {
  Feasibility *feasibility = schedule->feasibility;
  const bool falls_back = feasibility->has_given_up && schedule->end_task != SHORTCUT_END;
  feasibility->has_given_up = false;
  if (falls_back) {
    begin_task(schedule, feasibility->task.side, TASK_POLISHING);
    return true;
  }
  while (schedule->next_task < schedule->end_task) {
    const int64_t number = schedule->next_task++;
    const Side side = number == SEARCH_PRIMAL || number == POLISH_PRIMAL ? SIDE_PRIMAL : SIDE_DUAL;
    if (side == SIDE_DUAL && !has_dual_tasks(schedule)) continue;
    if (number < POLISH_PRIMAL && !feasibility_wants_search(feasibility, side)) continue;
    const TaskKind finish =
        feasibility_wants_projection(feasibility, side) ? TASK_PROJECTION : TASK_POLISHING;
    begin_task(schedule, side, number < POLISH_PRIMAL ? TASK_SEARCH : finish);
    return true;
  }
  return false;
}

/* If the projected point has the multipliers' value, the shortcut goes on to them. The same singular
 * values hold them back, so they are projected even if they have an interior point. */
static bool shortcut_leads_on(PdhgSchedule *schedule) {
  const Candidates *candidates = schedule->candidates;
  const double gap = relative_gap(candidates->feasible_value[SIDE_PRIMAL],
                                  candidates->nearest_measures.side[SIDE_DUAL].value);
  if (schedule->end_task != SHORTCUT_END || !(gap <= schedule->offers.tol) || !has_dual_tasks(schedule))
    return false;
  schedule->estimate = schedule->offers.tol;
  schedule->next_task = schedule->end_task = TASK_COUNT;
  const bool projects = projection_applies(schedule->saddle, SIDE_DUAL);
  begin_task(schedule, SIDE_DUAL, projects ? TASK_PROJECTION : TASK_POLISHING);
  return true;
}

/* The next round is due when its bracket should be narrow enough; or, if this gave none, much later. */
static void end_round(PdhgSchedule *schedule) {
  const int64_t steps = schedule->main.steps;
  if (shortcut_leads_on(schedule) || schedule->end_task < TASK_COUNT) return;
  const double width = relative_gap(schedule->candidates->feasible_value[SIDE_PRIMAL],
                                    schedule->candidates->feasible_value[SIDE_DUAL]);
  const bool has_bracket = width <= 100 * fmax(schedule->estimate, schedule->offers.tol);
  schedule->loss_ratio = has_bracket && schedule->estimate > 0 ? fmax(1, width / schedule->estimate) : 1;
  schedule->next_round = has_bracket ? steps + steps / 8 : 2 * steps;
  if (nearest_error(schedule) > schedule->offers.tol) return;
  for (Side side = 0; side < SIDE_COUNT; side++)
    if (candidates_is_refuted(schedule->candidates, side) ||
        (schedule->feasibility->is_stuck[side] && candidates_doubts(schedule->candidates, side))) {
      schedule->next_round = schedule->in_doubt_until = 2 * steps;
      return;
    }
  if (schedule->optimal_since == 0) schedule->optimal_since = steps;
  if (!has_bracket || (double)steps >= PRICE_OF_A_BRACKET * (double)schedule->optimal_since)
    schedule->next_task = schedule->end_task = CONCLUDED;
}

static void begin_round(PdhgSchedule *schedule, int64_t first_task, int64_t end_task) {
  schedule->next_task = first_task;
  schedule->end_task = end_task;
  if (!begin_next_task(schedule)) end_round(schedule);
}

static bool round_is_due(const PdhgSchedule *schedule) {
  const double tol = schedule->offers.tol, steps = (double)schedule->main.steps;
  if (schedule->main.steps < schedule->in_doubt_until) return false;
  if (nearest_error(schedule) <= tol && steps >= PRICE_OF_A_BRACKET * (double)schedule->optimal_since)
    return true;
  return schedule->main.steps >= schedule->next_round && schedule->loss_ratio * schedule->estimate <= tol;
}

/* Where the rows leave no interior, the multipliers may have settled long before x, which creeps along a few
 * small singular values. Those cost conjugate gradients little. `before` is the last offer's estimate. */
static bool shortcut_is_due(const PdhgSchedule *schedule, double before) {
  return schedule->estimate > CLEAR_GAIN * before &&
         schedule->estimate <= SHORTCUT_REACH * schedule->offers.tol &&
         schedule->main.steps >= schedule->next_round && nearest_error(schedule) > schedule->offers.tol &&
         feasibility_wants_projection(schedule->feasibility, SIDE_PRIMAL);
}

/* An earlier one may have left a point that is good enough. */
static void begin_shortcut(PdhgSchedule *schedule) {
  schedule->end_task = SHORTCUT_END;
  if (!shortcut_leads_on(schedule)) begin_round(schedule, POLISH_PRIMAL, SHORTCUT_END);
}

/* With both interior points, a round is sure to turn a good value into a bracket. */
static double error_in_reach(const PdhgSchedule *schedule) {
  const SaddleInterior *interior = schedule->feasibility->interior;
  const bool has_both = interior[SIDE_PRIMAL].is_known && interior[SIDE_DUAL].is_known;
  return fmin(nearest_error(schedule), has_both ? schedule->loss_ratio * schedule->estimate : INFINITY);
}

static void watch_progress(PdhgSchedule *schedule) {
  const int64_t steps = schedule->main.steps;
  if (nearest_error(schedule) < CLEAR_GAIN * schedule->gain_mark) {
    schedule->gain_mark = nearest_error(schedule);
    schedule->last_gain = steps;
  }
  if (steps > STALLED_STEPS + STALLED_FACTOR * schedule->last_gain || !isfinite(schedule->estimate))
    schedule->run->outcome = OUTCOME_STALLED;
}

static void offer_image(PdhgSchedule *schedule) {
  const Measures measures = offer_pair(&schedule->offers, schedule->saddle->image);
  schedule->estimate = larger(measures.unit_gap, measures.drift);
  run_report_measures(schedule->run, &measures);
  schedule->run->ledger->progress.error = measures_error(&measures);
  schedule->run->error = error_in_reach(schedule);
}

/* An offer costs as much as several steps, so one that is far from the goal is followed by a longer pause. */
static void consider_image(PdhgSchedule *schedule) {
  const int64_t steps = schedule->main.steps;
  if (steps >= schedule->next_rays) {
    for (Side side = 0; side < SIDE_COUNT; side++) offer_rays(&schedule->offers, side);
    schedule->next_rays = steps + at_least(FIRST_SEARCH, steps / 8);
  }
  const int64_t checked_at = steps - 1;
  const bool has_doubled = checked_at >= FIRST_SHORTCUT && (checked_at & (checked_at - 1)) == 0;
  if (steps < schedule->next_offer && !has_doubled) return;
  const double before = schedule->estimate;
  offer_image(schedule);
  const bool is_far = schedule->estimate > NEAR * schedule->offers.tol;
  schedule->next_offer = steps + (is_far ? at_least(2 * CHECK, steps / 16) : steps / 64);
  if (candidates_are_final(schedule->candidates, schedule->offers.tol)) return;
  if (round_is_due(schedule))
    begin_round(schedule, SEARCH_PRIMAL, TASK_COUNT);
  else if (has_doubled && shortcut_is_due(schedule, before))
    begin_shortcut(schedule);
  else if (steps >= FIRST_SEARCH && schedule->end_task == 0)
    begin_round(schedule, SEARCH_PRIMAL, POLISH_PRIMAL);
  else
    watch_progress(schedule);
}

/* A ray of the user's side leaves the question whether that side is feasible. The main iteration's point has
 * run far off along the ray, so the search starts from zero. */
static void settle_unboundedness(PdhgSchedule *schedule) {
  const Side user = model_user_side(schedule->run->model);
  const int64_t budget = STALLED_STEPS + STALLED_FACTOR * schedule->main.steps;
  if (schedule->next_task == SETTLING) {
    if (!schedule->feasibility->is_running) schedule->run->outcome = OUTCOME_STALLED;
    return;
  }
  schedule->next_task = schedule->end_task = SETTLING;
  feasibility_begin(schedule->feasibility, (FeasibilityTask){user, TASK_POLISHING, budget, INFINITY}, NULL);
}

/* By the state alone, so that a restart from the last checkpoint takes no further step. */
static bool is_answered(const PdhgSchedule *schedule) {
  return candidates_are_final(schedule->candidates, schedule->offers.tol) ||
         (schedule->end_task == CONCLUDED && nearest_error(schedule) <= schedule->offers.tol);
}

static void advance(PdhgSchedule *schedule) {
  Run *run = schedule->run;
  Feasibility *feasibility = schedule->feasibility;
  Halpern *main = &schedule->main;
  const bool has_ray = schedule->candidates->has_ray;
  if (schedule->end_task == CONCLUDED) schedule->next_task = schedule->end_task = TASK_COUNT;
  if (feasibility->is_running) {
    run_count_step(run, feasibility->task.kind == TASK_SEARCH ? STEP_INTERIOR : STEP_POLISHING);
    feasibility_step(feasibility);
    if (!feasibility->is_running && !has_ray && !begin_next_task(schedule)) end_round(schedule);
  } else {
    const bool is_due = main->steps % (main->steps < LATE_STEPS ? CHECK : LATE_CHECK) == 0;
    run_count_step(run, STEP_PDHG);
    if (is_due || main->since_restart == 0)
      halpern_check(main);
    else
      halpern_step(main);
    if (is_due) consider_image(schedule);
  }
}

void schedule_step(PdhgSchedule *schedule) {
  if (schedule->main.steps == 0 || !is_answered(schedule)) advance(schedule);
  if (is_answered(schedule))
    schedule->run->outcome = OUTCOME_ANSWERED;
  else if (schedule->candidates->has_ray)
    settle_unboundedness(schedule);
}

LminCode schedule_finalise(PdhgSchedule *schedule, bool makes_feasible) {
  Feasibility *feasibility = schedule->feasibility;
  if (schedule->candidates->has_ray) return LMIN_OK;
  halpern_probe(&schedule->main);
  offer_image(schedule);
  for (Side side = 0; side < SIDE_COUNT; side++) feasibility_offer_radial(feasibility, side);
  if (!makes_feasible || schedule->main.steps == 0) return LMIN_OK;
  schedule->next_task = 0;
  schedule->end_task = TASK_COUNT;
  while (begin_next_task(schedule))
    while (feasibility->is_running) {
      TRY(stop_point(schedule->run->team, 0));
      feasibility_step(feasibility);
    }
  return LMIN_OK;
}
