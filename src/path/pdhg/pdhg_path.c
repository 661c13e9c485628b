#include "path/pdhg/pdhg_path.h"

#include "dist/machine.h"
#include "dist/reduce.h"
#include "model/describe.h"
#include "path/pdhg/costs.h"
#include "path/pdhg/schedule.h"

/* The driver's reductions come once in so many iterations, or once in so much work on a rank. */
enum { LONGEST_BATCH = 64, MOST_RANKS = 1 << 16 };
static const double BATCH_FLOPS = 2e9;
/* The harvest's first offers and the conclusion, in iterations. */
static const double CLOSING_STEPS = 30;

static LminCode prepare(Run *run) {
  if (pdhg_applies(run->model)) return LMIN_OK;
  return team_fail(
      run->team, LMIN_ERROR_ARGUMENT,
      "--method pdhg is for linear programs and second-order cones, and this problem has a PSD block");
}

static int count_that_fits(const Run *run, int ranks) {
  while (ranks < MOST_RANKS) {
    ranks += ranks / 4 > 1 ? ranks / 4 : 1;
    if (pdhg_bytes(run->model, ranks) <= run->settings.memory) return ranks;
  }
  return 0;
}

static LminCode make_plan(Run *run, PlanRequest request) {
  const Model *model = run->model;
  const double bytes = run->estimated_bytes = pdhg_bytes(model, request.ranks),
               allowed = run->settings.memory;
  run_note(run, "layout      %s; about %s and %s a rank", counted(request.ranks, "rank").text,
           counted((model->layout->shape.coordinates + request.ranks - 1) / request.ranks, "column").text,
           counted((model->rows + request.ranks - 1) / request.ranks, "row").text);
  run_note(run, "memory      about %.0f MB on the largest rank, of %.0f MB allowed", bytes / MEGABYTE,
           allowed / MEGABYTE);
  if (run->settings.trial_steps > 0)
    run_note(run, "trial       splitting takes over if the trend is poor after %s",
             counted(run->settings.trial_steps, "step").text);
  return bytes <= allowed ? LMIN_OK
                          : refuse_for_memory(run->team, bytes, allowed, count_that_fits(run, request.ranks));
}

static void describe_halo(Run *run, const RowOwners *owners) {
  if (!owners->halo) return;
  const double sent =
      sizeof(double) * (double)(forest_far_leaves(owners->halo) + forest_far_copies(owners->halo));
  const double most = reduce_max(run->team, sent), mean = reduce_sum(run->team, sent) / run->team->size;
  run_note(run, "halo        a rank sends %.0f bytes in a step, and the busiest %.0f", mean, most);
}

static LminCode start(Run *run, Run *previous) {
  (void)previous;
  Schedule *schedule = NULL;
  const Phase before = team_enter(run->team, PHASE_PRESOLVE);
  const LminCode code = schedule_create(run, &schedule);
  team_enter(run->team, before);
  run->state = schedule;
  TRY(code);
  run->step_flops[STEP_PDHG] = run->step_flops[STEP_POLISHING] = pdhg_step_flops(run->model, 1);
  describe_halo(run, schedule->saddle->owners);
  return solution_create(run->model, &run->answer);
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  schedule_visit(run->state, visitor);
  return run->team->code;
}

/* The iterates do not depend on where a batch ends. */
static LminCode step(Run *run) {
  const double most =
      fmax(1, fmin(LONGEST_BATCH, BATCH_FLOPS / pdhg_step_flops(run->model, run->team->size)));
  const double start = MPI_Wtime();
  const Phase before = team_enter(run->team, PHASE_AFFINE);
  int taken = 0;
  do {
    schedule_step(run->state);
    taken++;
  } while (taken + 1 <= most && run->iterations < run->settings.max_iter && run->status == LMIN_UNSOLVED &&
           run->successor == METHOD_AUTO && !run->progress.is_fresh);
  team_enter(run->team, before);
  if (taken + 1 > most) run->closing_seconds = CLOSING_STEPS * (MPI_Wtime() - start) / taken;
  return team_agree(run->team);
}

static LminCode harvest(Run *run) {
  const Phase before = team_enter(run->team, PHASE_AFFINE);
  const LminCode code = schedule_harvest(run->state);
  team_enter(run->team, before);
  return code;
}

static LminCode hand_out(const Schedule *schedule, Side side, const double *viewed, double *stated) {
  if (side == SIDE_DUAL) return row_owners_from_view(schedule->saddle->owners, viewed, stated);
  vector_copy(schedule->saddle->size[side], viewed, stated);
  return LMIN_OK;
}

static LminCode take_answer(Run *run, const Schedule *schedule) {
  Solution *chosen = schedule->candidates->trial, *answer = run->answer;
  chosen->has[SIDE_PRIMAL] = chosen->has[SIDE_DUAL] = false;
  run->measures = candidates_answer(schedule->candidates, run->status, run->settings.tol, chosen);
  answer->status = run->status;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    answer->has[side] = chosen->has[side];
    if (chosen->has[side]) TRY(hand_out(schedule, side, chosen->point[side], answer->point[side]));
  }
  return run->status == LMIN_UNBOUNDED
             ? hand_out(schedule, model_user_side(run->model), chosen->ray, answer->ray)
             : LMIN_OK;
}

static LminCode conclude(Run *run, LminStatus imposed) {
  if (run->status == LMIN_UNSOLVED) run->status = schedule_verdict(run->state);
  if (run->status == LMIN_UNSOLVED) run->status = imposed;
  if (run->status != LMIN_UNSOLVED) run->successor = METHOD_AUTO;
  if (run->successor != METHOD_AUTO) run_note(run, "method      splitting: the trend of pdhg is poor");
  TRY(take_answer(run, run->state));
  run_settle_optimal(run, ((Schedule *)run->state)->candidates);
  return team_agree(run->team);
}

static void release(Run *run) {
  schedule_destroy(run->state);
}

const PathOps pdhg_path = {.prepare = prepare,
                           .plan = make_plan,
                           .start = start,
                           .visit = visit,
                           .step = step,
                           .harvest = harvest,
                           .conclude = conclude,
                           .release = release};
