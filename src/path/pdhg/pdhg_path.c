#include "path/pdhg/pdhg_path.h"

#include "dist/reduce.h"
#include "path/pdhg/plan.h"
#include "path/pdhg/schedule.h"

static const double LONGEST_BATCH = 64; /* steps between the solve's reductions */
static const double BATCH_FLOPS = 2e9;  /* or this much work, so that a stop is seen within 0.1 s */
static const double CLOSING_STEPS = 30; /* that the last offers and the conclusion are worth */

static LminCode start(Run *run) {
  PdhgSchedule *schedule = NULL;
  const Phase before = team_enter(run->team, PHASE_PRESOLVE);
  const LminCode code = schedule_create(run, pdhg_step_time(run->model, 1), &schedule);
  team_enter(run->team, before);
  run->state = schedule;
  TRY(code);
  schedule->step_time = broadcast_value(run->team, pdhg_step_time(run->model, run->team->size));
  run->ledger->step_flops[STEP_PDHG] = run->ledger->step_flops[STEP_POLISHING] = schedule->step_flops;
  pdhg_describe_halo(run, schedule->saddle);
  return LMIN_OK;
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  schedule_visit(run->state, visitor);
  return run->team->code;
}

/* The iterates do not depend on where a batch ends. */
static LminCode step(Run *run) {
  PdhgSchedule *schedule = run->state;
  const double flops = schedule->step_time, start = MPI_Wtime();
  const double most = fmax(1, fmin(LONGEST_BATCH, BATCH_FLOPS / flops));
  const Phase before = team_enter(run->team, PHASE_AFFINE);
  schedule->offers.tol = run->settings.tol;
  int taken = 0;
  do {
    schedule_step(schedule);
    run->flops += flops;
    taken++;
  } while (taken + 1 <= most && run->ledger->iterations < run->settings.max_iter &&
           run->outcome == OUTCOME_GOING && !run->ledger->is_fresh);
  team_enter(run->team, before);
  if (taken + 1 > most) run->closing_seconds = CLOSING_STEPS * (MPI_Wtime() - start) / taken;
  return team_agree(run->team);
}

static LminCode finalise(Run *run, bool is_last) {
  IN_PHASE(run->team, PHASE_AFFINE);
  return schedule_finalise(run->state, is_last);
}

static LminCode hand_out(const PdhgSchedule *schedule, Side side, const double *viewed, double *stated) {
  if (side == SIDE_DUAL) return row_owners_from_view(schedule->saddle->owners, viewed, stated);
  vector_copy(schedule->saddle->size[side], viewed, stated);
  return LMIN_OK;
}

/* The schedule answers only after a round in which polishing was not stuck outside a side. */
static LminCode conclude(Run *run, Preference preference, Answer *answer) {
  const PdhgSchedule *schedule = run->state;
  Solution *viewed = answer->solution = schedule->candidates->trial;
  viewed->has[SIDE_PRIMAL] = viewed->has[SIDE_DUAL] = false;
  candidates_conclude(schedule->candidates, preference, run->settings.tol, answer);
  TRY(solution_create(run->model, &answer->solution));
  for (Side side = 0; side < SIDE_COUNT; side++) {
    answer->evidence.is_cleared[side] = run->outcome == OUTCOME_ANSWERED;
    answer->solution->has[side] = viewed->has[side];
    if (viewed->has[side]) TRY(hand_out(schedule, side, viewed->point[side], answer->solution->point[side]));
  }
  if (answer->evidence.certificate != CERTIFICATE_OF_UNBOUNDEDNESS) return LMIN_OK;
  return hand_out(schedule, model_user_side(run->model), viewed->ray, answer->solution->ray);
}

static void release(Run *run) {
  schedule_destroy(run->state);
}

const PathOps pdhg_path = {pdhg_estimate, NULL, pdhg_least_bytes, pdhg_time, pdhg_describe, start, NULL,
                           visit,         step, finalise,         conclude,  release};
