#include "path/pdhg/pdhg_path.h"

#include "dist/reduce.h"
#include "model/describe.h"
#include "path/cost.h"
#include "path/pdhg/schedule.h"

/* Fitted to measured peaks. */
static const double NONZERO_BYTES = 16 + 12;  /* in the Model, and in the column blocks */
static const double VIEWED_NONZERO_BYTES = 8; /* on several ranks, also in the view */
static const double COLUMN_BYTES = 240;       /* in the iterates, the candidates and the judge */
static const double ROW_BYTES = 440;          /* likewise */
static const double GHOST_BYTES = 120;        /* for a row that another rank owns */
static const double CONE_BYTES = 500;         /* its piece of the layout, and its place in the judge */
static const double LOADING_BYTES = 56;       /* for a nonzero and a cost, at the height of reading */

/* Fitted to measured steps, which wait for memory, and so cost far more than their arithmetic. */
static const double NONZERO_FLOPS = 60;
static const double COLUMN_FLOPS = 100;
static const double ROW_FLOPS = 150;

static const double SHORTEST_TRIAL = 500; /* steps; fewer show no trend */
static const double LONGEST_BATCH = 64;   /* steps between the solve's reductions */
static const double BATCH_FLOPS = 2e9;    /* or this much work, so that a stop is seen within 0.1 s */
static const double CLOSING_STEPS = 30;   /* that the last offers and the conclusion are worth */

/* As if the entries lay at random, which is about the worst. */
static double ghosts_of(const Model *model, int ranks) {
  const double rows = (double)model->rows, entries = (double)model->nonzeros / ranks;
  return rows > 0 ? fmax(0, -rows * expm1(-entries / rows) - rows / ranks) : 0;
}

static double least_bytes(Run *run, int ranks) {
  const Model *model = run->model;
  const Shape *shape = &model->layout->shape;
  const double nonzeros = (double)model->nonzeros, columns = (double)shape->coordinates;
  const double shared = (NONZERO_BYTES + (ranks > 1 ? VIEWED_NONZERO_BYTES : 0)) * nonzeros +
                        COLUMN_BYTES * columns + ROW_BYTES * (double)model->rows +
                        CONE_BYTES * (double)shape->block_count;
  return program_bytes(ranks) + fmax(shared / ranks + GHOST_BYTES * ghosts_of(model, ranks),
                                     LOADING_BYTES * (nonzeros + columns) / ranks);
}

/* A step sends each ghost to its owner, and back. */
static double step_time(const Model *model, int ranks) {
  const double flops = NONZERO_FLOPS * (double)model->nonzeros +
                       COLUMN_FLOPS * (double)model->layout->shape.coordinates +
                       ROW_FLOPS * (double)model->rows;
  return work_time((Work){flops, .bytes = 2 * sizeof(double) * ghosts_of(model, ranks), .reductions = 1},
                   ranks);
}

static LminCode estimate(Run *run) {
  const int ranks = run->request.ranks;
  const double bytes = broadcast_value(run->team, least_bytes(run, ranks));
  run->estimate =
      (Estimate){.applies = !shape_has_psd_block(&run->model->layout->shape),
                 .is_analysed = true,
                 .flops = broadcast_value(run->team, SHORTEST_TRIAL * step_time(run->model, ranks)),
                 .bytes = bytes,
                 .least_bytes = bytes};
  run->is_planned = true;
  if (run->estimate.applies || run->settings.method != METHOD_PDHG) return LMIN_OK;
  return team_fail(
      run->team, LMIN_ERROR_ARGUMENT,
      "--method pdhg is for linear programs and second-order cones, and this problem has a PSD block");
}

static void describe(Run *run) {
  const int ranks = run->request.ranks;
  run_note(run, "layout      %s; about %s and %s a rank", counted(ranks, "rank").text,
           counted((run->model->layout->shape.coordinates + ranks - 1) / ranks, "column").text,
           counted((run->model->rows + ranks - 1) / ranks, "row").text);
}

static void describe_halo(Run *run, const RowOwners *owners) {
  if (!owners->halo) return;
  const double sent =
      sizeof(double) * (double)(forest_far_leaves(owners->halo) + forest_far_copies(owners->halo));
  const double most = reduce_max(run->team, sent), mean = reduce_sum(run->team, sent) / run->team->size;
  run_note(run, "halo        a rank sends %.0f bytes in a step, and the busiest %.0f", mean, most);
}

static LminCode start(Run *run) {
  PdhgSchedule *schedule = NULL;
  const Phase before = team_enter(run->team, PHASE_PRESOLVE);
  const LminCode code = schedule_create(run, step_time(run->model, 1), &schedule);
  team_enter(run->team, before);
  run->state = schedule;
  TRY(code);
  run->ledger->step_flops[STEP_PDHG] = run->ledger->step_flops[STEP_POLISHING] = schedule->step_flops;
  describe_halo(run, schedule->saddle->owners);
  return LMIN_OK;
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  schedule_visit(run->state, visitor);
  return run->team->code;
}

/* The iterates do not depend on where a batch ends. */
static LminCode step(Run *run) {
  PdhgSchedule *schedule = run->state;
  const double flops = run->estimate.flops / SHORTEST_TRIAL, start = MPI_Wtime();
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

const PathOps pdhg_path = {estimate, NULL, least_bytes, describe, start,  NULL,
                           visit,    step, finalise,    conclude, release};
