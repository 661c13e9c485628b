/* --method splitting: ADMM, then rescaled ADMM or the interior-point method. */
#include <math.h>

#include "dist/reduce.h"
#include "path/conic/interior_search.h"
#include "path/conic/ipm/farkas_search.h"
#include "path/conic/ipm/ipm.h"
#include "path/conic/scheme.h"
#include "path/conic/step_costs.h"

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
  /* A search is made if ADMM may run for so many searches' time: blocks gain more from the radial step. */
  SEARCHES_WITH_BLOCKS = 4,
  SEARCHES_OF_AN_LP = 80,
  /* The first epoch takes this part of the steps that ADMM is allowed, and enough to show a trend. */
  PROBES_IN_PATIENCE = 3,
  SHORTEST_PROBE = 4,
  CAUGHT_UP_TOLERANCES = 10, /* within so many, Newton steps are about as good as an optimal answer */
  ATTEMPTS_ALONE = 2,        /* one that starts with Mehrotra's steps, and one with self-dual ones */
  /* Once the answer is optimal, so many more rounds may go into making both its sides exactly feasible. */
  EXTRA_NEWTON_STEPS = 5,
  EXTRA_EPOCHS = 4
};

/* The search for a ray beside an optimal answer may cost this part of the solve. An LP seldom calls for it
 * without cause. A small problem gets so many times its solve, up to the flops of a blink. */
static const double DOUBT_SHARE_WITH_BLOCKS = 0.2, DOUBT_SHARE_OF_AN_LP = 2, FREE_SOLVES = 10,
                    FREE_FLOPS = 1e9;

static const double HOPELESS_ERROR = 1e-2; /* of the best answer, when the standard form is solved */

typedef struct {
  Pool pool;
  Task task;
  StepCosts costs;
  int64_t stage, extra_rounds;
  double
      doubt_ends; /* in flops spent: when the search for a ray beside an optimal answer ends; 0 before it */
  int64_t
      attempts[GOAL_COUNT]; /* Newton starts on the problem itself; starts of any algorithm on a side alone */
  InteriorSearch *search;
  Epochs *epochs;
  Ipm *ipm;
} AdmmIpm;

static void leave_stage(AdmmIpm *schedule) {
  interior_search_destroy(schedule->search);
  epochs_destroy(schedule->epochs);
  ipm_destroy(schedule->ipm);
  schedule->search = NULL;
  schedule->epochs = NULL;
  schedule->ipm = NULL;
}

/* Only one stage holds memory at a time. */
static LminCode enter_stage(AdmmIpm *schedule, Stage stage) {
  leave_stage(schedule);
  schedule->stage = stage;
  if (stage == STAGE_SEARCH_PRIMAL || stage == STAGE_SEARCH_DUAL)
    return interior_search_create(schedule->task.interior,
                                  stage == STAGE_SEARCH_PRIMAL ? SIDE_PRIMAL : SIDE_DUAL, SEARCH_STEPS,
                                  &schedule->search);
  if (stage == STAGE_EPOCHS) return epochs_create(&schedule->task, &schedule->epochs);
  if (stage != STAGE_NEWTON) return LMIN_OK;
  /* A restart with less memory may have planned to do without. */
  TRY(scaled_projector_analyse(schedule->task.run->conic, &schedule->task.run->scaled));
  return ipm_create(&schedule->task, &schedule->ipm);
}

static void destroy(void *scheme) {
  AdmmIpm *schedule = scheme;
  if (!schedule) return;
  leave_stage(schedule);
  task_destroy(&schedule->task);
  pool_release(&schedule->pool);
}

static LminCode create(Run *run, void **scheme) {
  AdmmIpm *schedule = *scheme = POOL_OBJECT(run->team, AdmmIpm);
  if (team_agree(run->team) != LMIN_OK || !schedule) return run->team->code;
  TRY(task_create(run, &schedule->pool, &schedule->task));
  schedule->costs = step_costs(run);
  run->ledger->step_flops[STEP_INTERIOR] = run->ledger->step_flops[STEP_SPLITTING] =
      schedule->costs.step[ALGORITHM_ADMM];
  run->ledger->step_flops[STEP_RECENTRED] = schedule->costs.step[ALGORITHM_RESCALED_ADMM];
  run->ledger->step_flops[STEP_NEWTON] = schedule->costs.step[ALGORITHM_IPM];
  run_describe_gram(run, projector_facts(run->conic->plain));
  return LMIN_OK;
}

static LminCode visit(void *scheme, StateVisitor *visitor) {
  AdmmIpm *schedule = scheme;
  int64_t goal = schedule->task.goal;
  state_integer(visitor, "stage", &schedule->stage, STAGE_START, STAGE_SPENT);
  state_integer(visitor, "goal", &goal, GOAL_OPTIMUM, GOAL_COUNT - 1);
  state_counts(visitor, "attempts", schedule->attempts, GOAL_COUNT);
  state_count(visitor, "extra_rounds", &schedule->extra_rounds);
  if (visitor->version > 1) state_number(visitor, "doubt_ends", &schedule->doubt_ends);
  interior_visit(schedule->task.interior, visitor);
  TRY(schedule->task.run->team->code);
  if (visitor->loading) {
    task_set_goal(&schedule->task, (Goal)goal);
    TRY(enter_stage(schedule, (Stage)schedule->stage));
  }
  if (schedule->search) interior_search_visit(schedule->search, visitor);
  if (schedule->ipm) ipm_visit(schedule->ipm, visitor);
  return schedule->epochs ? epochs_visit(schedule->epochs, visitor) : LMIN_OK;
}

static double steps_worth_next_algorithm(const AdmmIpm *schedule) {
  const Algorithm next = next_algorithm(&schedule->costs, ALGORITHM_ADMM);
  return next == ALGORITHM_ADMM ? INFINITY : schedule->costs.run[next] / schedule->costs.step[ALGORITHM_ADMM];
}

static LminCode start_epochs(AdmmIpm *schedule) {
  TRY(enter_stage(schedule, STAGE_EPOCHS));
  /* Where a whole solve in the next algorithm costs a few epochs, the first one is only a probe. */
  epochs_start(schedule->epochs, (int64_t)fmin(fmax(steps_worth_next_algorithm(schedule) *
                                                        schedule->costs.patience / PROBES_IN_PATIENCE,
                                                    SHORTEST_PROBE),
                                               EPOCH_STEPS));
  if (schedule->task.run->warm && schedule->task.goal == GOAL_OPTIMUM) epochs_offer(schedule->epochs);
  return LMIN_OK;
}

static LminCode start_newton(AdmmIpm *schedule) {
  const bool has_point = schedule->epochs && !schedule->epochs->is_broken && schedule->epochs->steps > 0;
  TRY(enter_stage(schedule, STAGE_NEWTON));
  schedule->extra_rounds = 0;
  return ipm_start(schedule->ipm, schedule->attempts[schedule->task.goal]++, has_point);
}

/* A search pays where ADMM will run for long. The schedule above it come by interior points themselves. */
static LminCode search_or_start(AdmmIpm *schedule, Stage from) {
  const Run *run = schedule->task.run;
  const InteriorPoint *inner = schedule->task.interior->point;
  const bool has_blocks = conic_has_blocks(run->conic);
  const bool stays_long = steps_worth_next_algorithm(schedule) >
                          (has_blocks ? SEARCHES_WITH_BLOCKS : SEARCHES_OF_AN_LP) * SEARCH_STEPS;
  if (stays_long && !run->warm && run->conic->space->degree > 0) {
    if (from < STAGE_SEARCH_PRIMAL && !inner[SIDE_PRIMAL].is_known)
      return enter_stage(schedule, STAGE_SEARCH_PRIMAL);
    if (from < STAGE_SEARCH_DUAL && !inner[SIDE_DUAL].is_known && interior_serves_slacks(run->conic))
      return enter_stage(schedule, STAGE_SEARCH_DUAL);
  }
  return start_epochs(schedule);
}

/* No step sees the rows that were dropped as dependent. If their ray is no proof, it may still refute an
 * answer. */
static void offer_contradiction(Task *task) {
  if (projector_find_contradiction(task->run->conic->plain, task->y))
    candidates_offer_ray(task->run->candidates, SIDE_DUAL, task->y);
}

/* Without an objective every feasible point is optimal, and ADMM would end on the boundary. */
static bool seeks_centre(const AdmmIpm *schedule) {
  const Task *task = &schedule->task;
  return task->run->settings.central && schedule->costs.run[ALGORITHM_IPM] <= FREE_FLOPS &&
         !task->quadratic && space_norm(task->run->conic->space, task->c) == 0;
}

static LminCode start(AdmmIpm *schedule) {
  Task *task = &schedule->task;
  Run *run = task->run;
  offer_contradiction(task);
  const Side given = run->settings.form == FORM_STANDARD ? SIDE_PRIMAL : model_user_side(run->model);
  if (run->interior) TRY(interior_take_given(task->interior, given));
  TRY(interior_try_cheap(task->interior));
  if (seeks_centre(schedule)) return start_newton(schedule);
  return search_or_start(schedule, STAGE_START);
}

static LminCode start_side_alone(AdmmIpm *schedule, Side side) {
  Run *run = schedule->task.run;
  const Goal goal = goal_of_side(side);
  task_set_goal(&schedule->task, goal);
  if (schedule->attempts[goal] == 0)
    run_note(run, "Looking for feasible %s alone, or a proof that there are none.",
             side == model_user_side(run->model) ? "variables" : "multipliers");
  if (schedule->attempts[GOAL_OPTIMUM] > 0) return start_newton(schedule);
  /* ADMM has served so far, so it goes first here too. If it shifts up, that counts as an attempt. */
  if (!isfinite(schedule->costs.run[ALGORITHM_IPM])) schedule->attempts[goal] = ATTEMPTS_ALONE;
  return start_epochs(schedule);
}

/* The steps have solved the standard form. Another start may still end nearer to zero, which the way back
 * from a face needs; else only another presolve can help. */
static bool is_lost_on_the_way_back(const AdmmIpm *schedule) {
  const Run *run = schedule->task.run;
  return run->reduction->fallback <= RECIPE_NO_FACES && schedule->ipm &&
         schedule->task.goal == GOAL_OPTIMUM &&
         broadcast_flag(run->team, schedule->ipm->newton->gauge.error <= run->settings.tol) &&
         !candidates_is_optimal(run->candidates, run->settings.tol);
}

/* What is lost on the way back from a face only grows as mu falls, and the last steps are the dearest. */
static bool is_lost_in_a_face(const AdmmIpm *schedule) {
  const Run *run = schedule->task.run;
  return run->reduction->has_face && is_lost_on_the_way_back(schedule) &&
         measures_error(&run->candidates->nearest_measures) > HOPELESS_ERROR;
}

static bool may_start_newton(const AdmmIpm *schedule, int64_t most_attempts) {
  const Run *run = schedule->task.run;
  return isfinite(schedule->costs.run[ALGORITHM_IPM]) && schedule->attempts[GOAL_OPTIMUM] < most_attempts &&
         !candidates_has_ray(run->candidates, model_user_side(run->model)) &&
         !candidates_is_optimal(run->candidates, run->settings.tol);
}

static LminCode restart_newton(AdmmIpm *schedule) {
  task_set_goal(&schedule->task, GOAL_OPTIMUM);
  run_note(schedule->task.run, "Starting Newton steps%s.",
           schedule->attempts[GOAL_OPTIMUM] > 0 ? " again, from another point" : "");
  return start_newton(schedule);
}

/* The stage can do no more. After the usual start comes one with self-dual steps. Next is each side that is
 * still open, alone; and then a start deep in the cone. */
static LminCode change_goal(AdmmIpm *schedule) {
  Task *task = &schedule->task;
  Run *run = task->run;
  const Side user = model_user_side(run->model), sides[SIDE_COUNT] = {user, other_side(user)};
  const bool was_newton = schedule->ipm != NULL;
  const bool is_lost = is_lost_on_the_way_back(schedule);
  if (was_newton && task->goal == GOAL_OPTIMUM && may_start_newton(schedule, ATTEMPTS_ALONE) &&
      (!is_lost || run->reduction->has_face))
    return restart_newton(schedule);
  if (is_lost) return enter_stage(schedule, STAGE_SPENT);
  for (int k = 0; k < (candidates_has_ray(run->candidates, user) ? 1 : SIDE_COUNT); k++) {
    const Goal goal = goal_of_side(sides[k]);
    if (schedule->attempts[goal] >= ATTEMPTS_ALONE || task_side_is_settled(task, sides[k])) continue;
    return was_newton && task->goal == goal ? start_newton(schedule) : start_side_alone(schedule, sides[k]);
  }
  if (may_start_newton(schedule, IPM_ATTEMPTS)) return restart_newton(schedule);
  task_set_goal(task, GOAL_OPTIMUM);
  return enter_stage(schedule, STAGE_SPENT);
}

static bool goal_is_over(const AdmmIpm *schedule) {
  const Task *task = &schedule->task;
  if (task->goal == GOAL_OPTIMUM)
    return candidates_has_ray(task->run->candidates, model_user_side(task->run->model));
  return task_side_is_settled(task, side_of_goal(task->goal));
}

/* Counts the rounds in a row that have ended with an optimal answer in hand. */
static void count_extra_round(AdmmIpm *schedule) {
  const Run *run = schedule->task.run;
  schedule->extra_rounds =
      candidates_is_optimal(run->candidates, run->settings.tol) ? schedule->extra_rounds + 1 : 0;
}

typedef enum { MOVE_ON, MOVE_RECENTRE, MOVE_NEWTON, MOVE_GIVE_UP } Move;

static Move choose_move(const AdmmIpm *schedule) {
  const Epochs *epochs = schedule->epochs;
  const Algorithm algorithm = epochs->recentres ? ALGORITHM_RESCALED_ADMM : ALGORITHM_ADMM,
                  next = next_algorithm(&schedule->costs, algorithm);
  const bool is_idle = algorithm_is_idle(&schedule->costs, algorithm, &epochs->trend);
  if (epochs->is_broken) return MOVE_GIVE_UP;
  if (next == algorithm) return is_idle ? MOVE_GIVE_UP : MOVE_ON;
  const bool wants_bracket = schedule->extra_rounds > 1 &&
                             next_algorithm_is_worth_a_bracket(&schedule->costs, algorithm, &epochs->trend);
  if (!is_idle && !wants_bracket &&
      !algorithm_is_spent(&schedule->costs, algorithm, &epochs->trend, schedule->task.run->settings.tol))
    return MOVE_ON;
  return next == ALGORITHM_IPM ? MOVE_NEWTON : MOVE_RECENTRE;
}

static LminCode step_epochs(AdmmIpm *schedule) {
  Run *run = schedule->task.run;
  if (schedule->epochs->is_due_to_update) {
    schedule->epochs->is_due_to_update = false;
    TRY(epochs_update(schedule->epochs, false));
  }
  if (!schedule->epochs->is_broken && !epochs_step(schedule->epochs)) return LMIN_OK;
  count_extra_round(schedule);
  const bool is_answered = candidates_are_final(run->candidates, run->settings.tol);
  /* rescaled ADMM's turn is a factorisation, which only a restart with a tighter tolerance would use. */
  schedule->epochs->is_due_to_update = broadcast_flag(run->team, is_answered && schedule->epochs->recentres);
  if (schedule->epochs->is_due_to_update) return LMIN_OK;
  Move move = is_answered ? MOVE_ON : choose_move(schedule);
  broadcast_bytes(run->team, &move, sizeof move);
  if (move == MOVE_GIVE_UP) return change_goal(schedule);
  if (move == MOVE_NEWTON) {
    run_note(run, "Shifting to the interior-point method, with a %s Schur complement.",
             gram_kind_name(projector_facts(run->scaled.projector)->kind));
    return start_newton(schedule);
  }
  if (move == MOVE_RECENTRE) {
    run_note(run, "Shifting to rescaled ADMM.");
    schedule->extra_rounds = 0;
  }
  return epochs_update(schedule->epochs, move == MOVE_RECENTRE);
}

static LminCode step_newton(AdmmIpm *schedule) {
  const bool is_lost = is_lost_in_a_face(schedule);
  if (broadcast_flag(schedule->task.run->team, schedule->ipm->is_stuck || is_lost))
    return change_goal(schedule);
  TRY(ipm_step(schedule->ipm));
  /* Steps that were started for the sake of a bracket must first catch up with the answer in hand. */
  if (schedule->ipm->newton->gauge.error <= CAUGHT_UP_TOLERANCES * schedule->task.run->settings.tol)
    count_extra_round(schedule);
  return LMIN_OK;
}

static double flops_spent(const Run *run) {
  double flops = (double)run->ledger->steps_of_kind[STEP_EARLIER] * run->ledger->step_flops[STEP_SPLITTING];
  for (StepKind kind = 0; kind <= STEP_NEWTON; kind++)
    flops += (double)run->ledger->steps_of_kind[kind] * run->ledger->step_flops[kind];
  return flops;
}

/* Whether the answer is optimal, and no more rounds go into making it feasible. */
static bool has_pushed(const AdmmIpm *schedule) {
  const Run *run = schedule->task.run;
  if (!candidates_is_optimal(run->candidates, run->settings.tol)) return false;
  if (schedule->stage == STAGE_SPENT || schedule->task.goal != GOAL_OPTIMUM) return true;
  if (!schedule->ipm) return schedule->extra_rounds > EXTRA_EPOCHS;
  /* What a feasible iterate loses on the way back from a face only grows as mu falls. */
  const bool is_in_vain = run->reduction->has_face && ipm_is_feasible(schedule->ipm);
  return schedule->extra_rounds > (is_in_vain ? 1 : EXTRA_NEWTON_STEPS) || schedule->ipm->is_stuck;
}

/* A problem that is infeasible by less than the tolerance has optimal answers too. So a side that stays
 * infeasible is first tried alone, for a while. */
static bool seeks_farkas_ray(const AdmmIpm *schedule) {
  const Run *run = schedule->task.run;
  if (!candidates_doubts(run->candidates, SIDE_PRIMAL) && !candidates_doubts(run->candidates, SIDE_DUAL))
    return false;
  return schedule->doubt_ends == 0 ||
         (schedule->stage != STAGE_SPENT && flops_spent(run) < schedule->doubt_ends);
}

static LminCode begin_to_doubt(AdmmIpm *schedule) {
  Run *run = schedule->task.run;
  offer_contradiction(&schedule->task);
  for (Side side = 0; side < SIDE_COUNT && isfinite(schedule->costs.run[ALGORITHM_IPM]); side++)
    if (!task_side_is_settled(&schedule->task, side)) TRY(search_for_farkas_ray(run, side));
  /* A problem that presolve has emptied costs nothing, and zero stands for no doubt yet. */
  const double spent = fmax(flops_spent(run), 1),
               share = conic_has_blocks(run->conic) ? DOUBT_SHARE_WITH_BLOCKS : DOUBT_SHARE_OF_AN_LP;
  schedule->doubt_ends = spent + fmax(share * spent, fmin(FREE_FLOPS, FREE_SOLVES * spent));
  return schedule->task.goal == GOAL_OPTIMUM && schedule->stage != STAGE_SPENT ? change_goal(schedule)
                                                                               : LMIN_OK;
}

static Outcome outcome_of(const AdmmIpm *schedule) {
  const Run *run = schedule->task.run;
  if (candidates_are_final(run->candidates, schedule->ipm ? schedule->ipm->aim : run->settings.tol))
    return OUTCOME_ANSWERED;
  if (has_pushed(schedule)) return seeks_farkas_ray(schedule) ? OUTCOME_GOING : OUTCOME_ANSWERED;
  return schedule->stage == STAGE_SPENT ? OUTCOME_STALLED : OUTCOME_GOING;
}

static LminCode advance(AdmmIpm *schedule) {
  if (schedule->stage == STAGE_START) return start(schedule);
  if (schedule->doubt_ends == 0 && has_pushed(schedule)) return begin_to_doubt(schedule);
  if (goal_is_over(schedule)) return change_goal(schedule);
  if (schedule->search)
    return interior_search_step(schedule->search) == SEARCH_GOING
               ? LMIN_OK
               : search_or_start(schedule, (Stage)schedule->stage);
  return schedule->epochs ? step_epochs(schedule) : step_newton(schedule);
}

static LminCode step(void *scheme) {
  AdmmIpm *schedule = scheme;
  if (outcome_of(schedule) == OUTCOME_GOING) TRY(advance(schedule));
  schedule->task.run->outcome = outcome_of(schedule);
  return LMIN_OK;
}

static LminCode finalise(void *scheme) {
  AdmmIpm *schedule = scheme;
  if (schedule->stage == STAGE_START) TRY(start(schedule));
  if (schedule->search) TRY(start_epochs(schedule));
  if (schedule->epochs && !schedule->epochs->is_broken) epochs_offer(schedule->epochs);
  return schedule->ipm ? ipm_finalise(schedule->ipm) : LMIN_OK;
}

const SchemeOps admm_ipm_scheme = {create, step, finalise, visit, destroy};
