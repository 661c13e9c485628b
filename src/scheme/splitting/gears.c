#include "scheme/splitting/gears.h"

#include <math.h>

#include "dist/reduce.h"
#include "scheme/interior/interior_search.h"
#include "scheme/splitting/gear_costs.h"
#include "scheme/splitting/ipm.h"
#include "scheme/splitting/zoom.h"

typedef enum {
  STAGE_START,
  STAGE_SEARCH_PRIMAL,
  STAGE_SEARCH_DUAL,
  STAGE_EPOCHS,
  STAGE_NEWTON,
  STAGE_SPENT
} Stage;

enum {
  SEARCH_STEPS = 120, /* a search that has found no interior point by then seldom does */
  /* A search is made if gear 1 may run for so many searches' time: blocks gain more from the radial step. */
  SEARCHES_WITH_BLOCKS = 4,
  SEARCHES_OF_AN_LP = 40,
  /* The first epoch takes this part of the steps that gear 1 is allowed, and enough to show a trend. */
  PROBES_IN_PATIENCE = 3,
  SHORTEST_PROBE = 4,
  CAUGHT_UP_TOLERANCES = 10, /* within so many, Newton steps are about as good as an optimal answer */
  ATTEMPTS_ALONE = 2,        /* Mehrotra's steps, then self-dual ones */
  /* Once the answer is optimal, so many more rounds may go into making both its sides exactly feasible. */
  EXTRA_NEWTON_STEPS = 5,
  EXTRA_EPOCHS = 4,
  /* A splitting gear with none above it gives up after so many epochs without a gain, or half of all so far.
   */
  IDLE_EPOCHS = 60
};

/* The search for a ray beside an optimal answer may cost this part of the solve. An LP seldom calls for it
 * without cause. A small problem gets so many times its solve, up to the flops of a blink. */
static const double DOUBT_SHARE_WITH_BLOCKS = 0.2, DOUBT_SHARE_OF_AN_LP = 2, FREE_SOLVES = 10,
                    FREE_FLOPS = 1e9;

typedef struct {
  Pool pool;
  Task task;
  GearCosts costs;
  int64_t stage, extra_rounds;
  double
      doubt_ends; /* in flops spent: when the search for a ray beside an optimal answer ends; 0 before it */
  int64_t attempts[GOAL_COUNT]; /* Newton starts on the problem itself; starts of any gear on a side alone */
  InteriorSearch *search;
  Epochs *epochs;
  Ipm *ipm;
} Gears;

static void leave_stage(Gears *gears) {
  interior_search_destroy(gears->search);
  epochs_destroy(gears->epochs);
  ipm_destroy(gears->ipm);
  gears->search = NULL;
  gears->epochs = NULL;
  gears->ipm = NULL;
}

/* Only one stage holds memory at a time. */
static LminCode enter_stage(Gears *gears, Stage stage) {
  leave_stage(gears);
  gears->stage = stage;
  if (stage == STAGE_SEARCH_PRIMAL || stage == STAGE_SEARCH_DUAL)
    return interior_search_create(gears->task.interior,
                                  stage == STAGE_SEARCH_PRIMAL ? SIDE_PRIMAL : SIDE_DUAL, SEARCH_STEPS,
                                  &gears->search);
  if (stage == STAGE_EPOCHS) return epochs_create(&gears->task, &gears->epochs);
  return stage == STAGE_NEWTON ? ipm_create(&gears->task, &gears->ipm) : LMIN_OK;
}

static void destroy(void *scheme) {
  Gears *gears = scheme;
  if (!gears) return;
  leave_stage(gears);
  task_destroy(&gears->task);
  pool_release(&gears->pool);
}

static LminCode create(Run *run, void **scheme) {
  Gears *gears = *scheme = POOL_OBJECT(run->team, Gears);
  if (team_agree(run->team) != LMIN_OK || !gears) return run->team->code;
  TRY(task_create(run, &gears->pool, &gears->task));
  gears->costs = gear_costs(&gears->task);
  run->step_flops[STEP_INTERIOR] = run->step_flops[STEP_SPLITTING] = gears->costs.step[GEAR_FIXED];
  run->step_flops[STEP_RECENTRED] = gears->costs.step[GEAR_RECENTRED];
  run->step_flops[STEP_NEWTON] = gears->costs.step[GEAR_NEWTON];
  run_describe_gram(run, projector_facts(run->conic->plain));
  return LMIN_OK;
}

static LminCode visit(void *scheme, StateVisitor *visitor) {
  Gears *gears = scheme;
  int64_t goal = gears->task.goal;
  state_integer(visitor, "stage", &gears->stage, STAGE_START, STAGE_SPENT);
  state_integer(visitor, "goal", &goal, GOAL_OPTIMUM, GOAL_COUNT - 1);
  state_counts(visitor, "attempts", gears->attempts, GOAL_COUNT);
  state_count(visitor, "extra_rounds", &gears->extra_rounds);
  if (visitor->version > 1) state_number(visitor, "doubt_ends", &gears->doubt_ends);
  interior_visit(gears->task.interior, visitor);
  TRY(gears->task.run->team->code);
  if (visitor->loading) {
    task_set_goal(&gears->task, (Goal)goal);
    TRY(enter_stage(gears, (Stage)gears->stage));
  }
  if (gears->search) interior_search_visit(gears->search, visitor);
  if (gears->ipm) ipm_visit(gears->ipm, visitor);
  return gears->epochs ? epochs_visit(gears->epochs, visitor) : LMIN_OK;
}

static double steps_worth_next_gear(const Gears *gears) {
  const Gear next = gear_above(&gears->costs, GEAR_FIXED);
  return next == GEAR_FIXED ? INFINITY : gears->costs.run[next] / gears->costs.step[GEAR_FIXED];
}

static LminCode start_epochs(Gears *gears) {
  TRY(enter_stage(gears, STAGE_EPOCHS));
  /* Where a whole solve in the next gear costs a few epochs, the first one is only a probe. */
  epochs_start(gears->epochs,
               (int64_t)fmin(fmax(steps_worth_next_gear(gears) * gears->costs.patience / PROBES_IN_PATIENCE,
                                  SHORTEST_PROBE),
                             EPOCH_STEPS));
  if (gears->task.run->warm && gears->task.goal == GOAL_OPTIMUM) epochs_harvest(gears->epochs);
  return LMIN_OK;
}

static LminCode start_newton(Gears *gears) {
  const bool has_point = gears->epochs && !gears->epochs->is_broken && gears->epochs->steps > 0;
  TRY(enter_stage(gears, STAGE_NEWTON));
  gears->extra_rounds = 0;
  return ipm_start(gears->ipm, gears->attempts[gears->task.goal]++, has_point);
}

/* A search pays where gear 1 will run for long. The gears above it come by interior points themselves. */
static LminCode search_or_start(Gears *gears, Stage from) {
  const Run *run = gears->task.run;
  const Anchor *anchor = gears->task.interior->anchor;
  const bool has_blocks = conic_has_blocks(run->conic);
  const bool stays_long =
      steps_worth_next_gear(gears) > (has_blocks ? SEARCHES_WITH_BLOCKS : SEARCHES_OF_AN_LP) * SEARCH_STEPS;
  if (stays_long && !run->warm && run->conic->space->degree > 0) {
    if (from < STAGE_SEARCH_PRIMAL && !anchor[SIDE_PRIMAL].is_known)
      return enter_stage(gears, STAGE_SEARCH_PRIMAL);
    if (from < STAGE_SEARCH_DUAL && !anchor[SIDE_DUAL].is_known && run->conic->space->total_frees == 0)
      return enter_stage(gears, STAGE_SEARCH_DUAL);
  }
  return start_epochs(gears);
}

static LminCode start(Gears *gears) {
  Task *task = &gears->task;
  Run *run = task->run;
  if (projector_find_contradiction(run->conic->plain, task->y)) best_offer_ray(run->best, SIDE_DUAL, task->y);
  const Side given = run->settings.form == FORM_STANDARD ? SIDE_PRIMAL : model_user_side(run->model);
  if (run->interior) TRY(interior_take_given(task->interior, given));
  TRY(interior_try_cheap(task->interior));
  return search_or_start(gears, STAGE_START);
}

static LminCode start_side_alone(Gears *gears, Side side) {
  Run *run = gears->task.run;
  const Goal goal = goal_of_side(side);
  task_set_goal(&gears->task, goal);
  if (gears->attempts[goal] == 0)
    run_note(run, "Looking for feasible %s alone, or a proof that there are none.",
             side == model_user_side(run->model) ? "variables" : "multipliers");
  if (gears->attempts[GOAL_OPTIMUM] > 0) return start_newton(gears);
  /* Gear 1 has served so far, so it goes first here too. If it shifts up, that counts as an attempt. */
  if (!isfinite(gears->costs.run[GEAR_NEWTON])) gears->attempts[goal] = ATTEMPTS_ALONE;
  return start_epochs(gears);
}

/* The steps have solved the standard form, so no other start would do better: only another presolve can. */
static bool is_lost_on_the_way_back(const Gears *gears) {
  const Run *run = gears->task.run;
  return run->reduction->fallback <= RECIPE_WARY && gears->ipm && gears->task.goal == GOAL_OPTIMUM &&
         share_flag(run->team, gears->ipm->newton->gauge.error <= run->settings.tol) &&
         !best_is_optimal(run->best, run->settings.tol);
}

static bool may_start_newton(const Gears *gears, int64_t most_attempts) {
  const Run *run = gears->task.run;
  return isfinite(gears->costs.run[GEAR_NEWTON]) && gears->attempts[GOAL_OPTIMUM] < most_attempts &&
         !best_has_ray(run->best, model_user_side(run->model)) &&
         !best_is_optimal(run->best, run->settings.tol);
}

static LminCode restart_newton(Gears *gears) {
  task_set_goal(&gears->task, GOAL_OPTIMUM);
  run_note(gears->task.run, "Starting Newton steps%s.",
           gears->attempts[GOAL_OPTIMUM] > 0 ? " again, from another point" : "");
  return start_newton(gears);
}

/* The stage can do no more. After Mehrotra's steps come the self-dual ones, which find an optimum or a ray
 * alike. Next is each side that is still open, alone; and then the other Newton attempts. */
static LminCode change_goal(Gears *gears) {
  Task *task = &gears->task;
  Run *run = task->run;
  const Side user = model_user_side(run->model), sides[SIDE_COUNT] = {user, other_side(user)};
  const bool was_newton = gears->ipm != NULL;
  if (is_lost_on_the_way_back(gears)) return enter_stage(gears, STAGE_SPENT);
  if (was_newton && task->goal == GOAL_OPTIMUM && may_start_newton(gears, ATTEMPTS_ALONE))
    return restart_newton(gears);
  for (int k = 0; k < (best_has_ray(run->best, user) ? 1 : SIDE_COUNT); k++) {
    const Goal goal = goal_of_side(sides[k]);
    if (gears->attempts[goal] >= ATTEMPTS_ALONE || task_side_is_settled(task, sides[k])) continue;
    return was_newton && task->goal == goal ? start_newton(gears) : start_side_alone(gears, sides[k]);
  }
  if (may_start_newton(gears, IPM_ATTEMPTS)) return restart_newton(gears);
  task_set_goal(task, GOAL_OPTIMUM);
  return enter_stage(gears, STAGE_SPENT);
}

static bool goal_is_over(const Gears *gears) {
  const Task *task = &gears->task;
  if (task->goal == GOAL_OPTIMUM) return best_has_ray(task->run->best, model_user_side(task->run->model));
  return task_side_is_settled(task, side_of_goal(task->goal));
}

/* Counts the rounds in a row that have ended with an optimal answer in hand. */
static void count_extra_round(Gears *gears) {
  const Run *run = gears->task.run;
  gears->extra_rounds = best_is_optimal(run->best, run->settings.tol) ? gears->extra_rounds + 1 : 0;
}

typedef enum { MOVE_ON, MOVE_RECENTRE, MOVE_NEWTON, MOVE_GIVE_UP } Move;

static Move choose_move(const Gears *gears) {
  const Epochs *epochs = gears->epochs;
  const Gear gear = epochs->recentres ? GEAR_RECENTRED : GEAR_FIXED, next = gear_above(&gears->costs, gear);
  const int64_t idle = rate_idle_rounds(&epochs->rate);
  const bool is_idle = idle >= IDLE_EPOCHS && idle >= epochs->rate.rounds / 2;
  if (epochs->is_broken) return isfinite(gears->costs.run[GEAR_NEWTON]) ? MOVE_NEWTON : MOVE_GIVE_UP;
  if (next == gear) return is_idle ? MOVE_GIVE_UP : MOVE_ON;
  const bool wants_bracket =
      gears->extra_rounds > 1 && gear_above_is_worth_a_bracket(&gears->costs, gear, &epochs->rate);
  if (!is_idle && !wants_bracket &&
      !gear_is_spent(&gears->costs, gear, &epochs->rate, gears->task.run->settings.tol))
    return MOVE_ON;
  return next == GEAR_NEWTON ? MOVE_NEWTON : MOVE_RECENTRE;
}

static LminCode step_epochs(Gears *gears) {
  Run *run = gears->task.run;
  if (gears->epochs->is_due_to_turn) {
    gears->epochs->is_due_to_turn = false;
    TRY(epochs_turn(gears->epochs, false));
  }
  if (!gears->epochs->is_broken && !epochs_step(gears->epochs)) return LMIN_OK;
  count_extra_round(gears);
  const bool is_answered =
      best_is_bracketed(run->best, run->settings.tol) || best_verdict(run->best) != LMIN_UNSOLVED;
  /* Gear 2's turn is a factorisation, which only a restart with a tighter tolerance would use. */
  gears->epochs->is_due_to_turn = share_flag(run->team, is_answered && gears->epochs->recentres);
  if (gears->epochs->is_due_to_turn) return LMIN_OK;
  Move move = is_answered ? MOVE_ON : choose_move(gears);
  share_bytes(run->team, &move, sizeof move);
  if (move == MOVE_GIVE_UP) return change_goal(gears);
  if (move == MOVE_NEWTON) {
    run_note(run, "Shifting to the interior-point method, with a %s Schur complement.",
             gram_kind_name(projector_facts(gears->task.scaled.projector)->kind));
    return start_newton(gears);
  }
  if (move == MOVE_RECENTRE) {
    run_note(run, "Shifting to a re-centred metric.");
    gears->extra_rounds = 0;
  }
  return epochs_turn(gears->epochs, move == MOVE_RECENTRE);
}

static LminCode step_newton(Gears *gears) {
  if (share_flag(gears->task.run->team, gears->ipm->is_stuck)) return change_goal(gears);
  TRY(ipm_step(gears->ipm));
  /* Steps that were started for the sake of a bracket must first catch up with the answer in hand. */
  if (gears->ipm->newton->gauge.error <= CAUGHT_UP_TOLERANCES * gears->task.run->settings.tol)
    count_extra_round(gears);
  return LMIN_OK;
}

static double flops_spent(const Run *run) {
  double flops = (double)run->steps_of_kind[STEP_EARLIER] * run->step_flops[STEP_SPLITTING];
  for (StepKind kind = 0; kind <= STEP_NEWTON; kind++)
    flops += (double)run->steps_of_kind[kind] * run->step_flops[kind];
  return flops;
}

/* Whether the answer is optimal, and no more rounds go into making it feasible. */
static bool has_pushed(const Gears *gears) {
  const Run *run = gears->task.run;
  if (!best_is_optimal(run->best, run->settings.tol)) return false;
  if (gears->stage == STAGE_SPENT || gears->task.goal != GOAL_OPTIMUM) return true;
  if (!gears->ipm) return gears->extra_rounds > EXTRA_EPOCHS;
  /* What a feasible iterate loses on the way back from a face only grows as mu falls. */
  const bool is_in_vain = run->reduction->has_face && ipm_is_feasible(gears->ipm);
  return gears->extra_rounds > (is_in_vain ? 1 : EXTRA_NEWTON_STEPS) || gears->ipm->is_stuck;
}

/* A problem that is infeasible by less than the tolerance has optimal answers too. So a side that stays
 * infeasible is first tried alone, for a while. */
static bool is_in_doubt(const Gears *gears) {
  const Run *run = gears->task.run;
  if (!best_doubts(run->best, SIDE_PRIMAL) && !best_doubts(run->best, SIDE_DUAL)) return false;
  return gears->doubt_ends == 0 || (gears->stage != STAGE_SPENT && flops_spent(run) < gears->doubt_ends);
}

static LminCode begin_to_doubt(Gears *gears) {
  Run *run = gears->task.run;
  for (Side side = 0; side < SIDE_COUNT && isfinite(gears->costs.run[GEAR_NEWTON]); side++)
    if (!task_side_is_settled(&gears->task, side)) TRY(zoom_for_ray(run, side));
  /* A problem that presolve has emptied costs nothing, and zero stands for no doubt yet. */
  const double spent = fmax(flops_spent(run), 1),
               share = conic_has_blocks(run->conic) ? DOUBT_SHARE_WITH_BLOCKS : DOUBT_SHARE_OF_AN_LP;
  gears->doubt_ends = spent + fmax(share * spent, fmin(FREE_FLOPS, FREE_SOLVES * spent));
  return gears->task.goal == GOAL_OPTIMUM && gears->stage != STAGE_SPENT ? change_goal(gears) : LMIN_OK;
}

static LminStatus status_of(const Gears *gears) {
  const Run *run = gears->task.run;
  if (best_is_bracketed(run->best, run->settings.tol)) return LMIN_OPTIMAL;
  if (best_verdict(run->best) != LMIN_UNSOLVED) return best_verdict(run->best);
  if (has_pushed(gears)) return is_in_doubt(gears) ? LMIN_UNSOLVED : LMIN_OPTIMAL;
  return gears->stage == STAGE_SPENT ? LMIN_STALLED : LMIN_UNSOLVED;
}

static LminCode advance(Gears *gears) {
  if (gears->stage == STAGE_START) return start(gears);
  if (gears->doubt_ends == 0 && has_pushed(gears)) return begin_to_doubt(gears);
  if (goal_is_over(gears)) return change_goal(gears);
  if (gears->search)
    return interior_search_step(gears->search) == SEARCH_GOING ? LMIN_OK
                                                               : search_or_start(gears, (Stage)gears->stage);
  return gears->epochs ? step_epochs(gears) : step_newton(gears);
}

static LminCode step(void *scheme) {
  Gears *gears = scheme;
  if (status_of(gears) == LMIN_UNSOLVED) TRY(advance(gears));
  gears->task.run->status = status_of(gears);
  return LMIN_OK;
}

static LminCode harvest(void *scheme) {
  Gears *gears = scheme;
  if (gears->stage == STAGE_START) TRY(start(gears));
  if (gears->search) TRY(start_epochs(gears));
  if (gears->epochs && !gears->epochs->is_broken) epochs_harvest(gears->epochs);
  return gears->ipm ? ipm_harvest(gears->ipm) : LMIN_OK;
}

const SchemeOps gears_scheme = {create, step, harvest, visit, destroy};
