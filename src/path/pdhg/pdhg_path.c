#include "path/pdhg/pdhg_path.h"

#include "dist/reduce.h"
#include "model/describe.h"
#include "path/cost.h"
#include "path/pdhg/pdhg_presolve.h"
#include "path/pdhg/plan.h"
#include "path/pdhg/schedule.h"

static const double LONGEST_BATCH = 64; /* steps between the solve's reductions */
static const double BATCH_FLOPS = 2e9;  /* or this much work, so that a stop is seen within 0.1 s */
static const double CLOSING_STEPS = 30; /* that the last offers and the conclusion are worth */

typedef struct {
  PdhgPresolve presolve;
  PdhgSchedule *schedule;
} PdhgPath;

static PdhgPath *path_of(const Run *run) {
  return run->state;
}

static LminCode estimate(Run *run) {
  run->state = POOL_NEW(&run->pool, PdhgPath, 1);
  TRY(team_agree(run->team));
  TRY(pdhg_estimate(run));
  run->is_planned = run->settings.no_presolve;
  run->estimate.analysis_bytes =
      run->is_planned ? 0 : run->estimate.bytes - program_bytes(run->request.ranks);
  return LMIN_OK;
}

static LminCode analyse(Run *run) {
  TRY(pdhg_presolve_choose(run, &path_of(run)->presolve));
  run->is_planned = true;
  return LMIN_OK;
}

static double least_bytes(Run *run, int ranks) {
  return pdhg_presolved_bytes(run, &path_of(run)->presolve, ranks);
}

static double typical_time(Run *run, int ranks) {
  Run presolved = pdhg_presolved_run(run, &path_of(run)->presolve);
  return pdhg_time(&presolved, ranks);
}

static void describe_presolve(Run *run) {
  const ReducedModel *reduced = path_of(run)->presolve.reduced;
  if (reduced) run_note(run, "presolved   %s", describe_sizes(reduced->model).text);
}

static void describe(Run *run) {
  Run presolved = pdhg_presolved_run(run, &path_of(run)->presolve);
  if (!run->request.resumes) describe_presolve(run);
  pdhg_describe(&presolved);
}

static LminCode set_up(Run *run) {
  PdhgPath *path = path_of(run);
  const Model *model = pdhg_presolved_run(run, &path->presolve).model;
  IN_PHASE(run->team, PHASE_PRESOLVE);
  TRY(schedule_create(run, path->presolve.reduced, pdhg_step_time(model, 1), &path->schedule));
  PdhgSchedule *schedule = path->schedule;
  /* A step has a message to each neighbour, and one back. */
  const double messages = 2 * forest_most_neighbours(schedule->saddle->matrix.owners->halo);
  schedule->step_time =
      broadcast_value(run->team, pdhg_step_time(model, run->team->size) + MESSAGE_FLOPS * messages);
  run->ledger->step_flops[STEP_PDHG] = run->ledger->step_flops[STEP_POLISHING] = schedule->step_flops;
  pdhg_describe_halo(run, schedule->saddle);
  return LMIN_OK;
}

/* A run that resumes first learns which Model its vectors are of. */
static LminCode start(Run *run) {
  return run->request.resumes ? LMIN_OK : set_up(run);
}

/* Before format 4, the path had no presolve. */
static LminCode visit(Run *run, StateVisitor *visitor) {
  PdhgPath *path = path_of(run);
  bool is_presolved = !visitor->loading && path->presolve.reduced;
  visitor->scope = "pdhg";
  if (visitor->version > 3) state_flag(visitor, "is_presolved", &is_presolved);
  if (!path->schedule) {
    TRY(run->team->code);
    TRY(pdhg_presolve_impose(run, is_presolved, &path->presolve));
    describe_presolve(run);
    TRY(set_up(run));
  }
  schedule_visit(path->schedule, visitor);
  return run->team->code;
}

/* The iterates do not depend on where a batch ends. */
static LminCode step(Run *run) {
  PdhgSchedule *schedule = path_of(run)->schedule;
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
  return schedule_finalise(path_of(run)->schedule, is_last);
}

/* The schedule answers only after a round in which polishing was not stuck outside a side. */
static LminCode conclude(Run *run, Preference preference, Answer *answer) {
  TRY(solution_create(run->model, &answer->solution));
  for (Side side = 0; side < SIDE_COUNT; side++)
    answer->evidence.is_cleared[side] = run->outcome == OUTCOME_ANSWERED;
  return candidates_conclude(path_of(run)->schedule->candidates, preference, run->settings.tol, answer);
}

static void release(Run *run) {
  PdhgPath *path = path_of(run);
  if (!path) return;
  schedule_destroy(path->schedule);
  pdhg_presolve_release(&path->presolve);
}

const PathOps pdhg_path = {estimate, analyse, least_bytes, typical_time, describe, start,
                           NULL,     visit,   step,        finalise,     conclude, release};
