#include "solve/proof/answer_proof.h"

#include "dist/reduce.h"
#include "model/interval.h"
#include "solve/proof/pull.h"

/* Unasked, a proof may add this part to a run's flops, or else a few milliseconds' worth. */
static const double SHARE_OF_RUN = 0.2, FREE_FLOPS = 1.5e8;
/* A run that was told to stop may not have long to live, and spends no more than so many steps on it. */
static const double STEPS_AFTER_STOP = 3;
/* The side that goes first must leave this part of the budget to the other. */
static const double LEFT_FOR_SECOND = 0.2;
/* One step of a proof may take this part of a rank's memory. */
static const double SHARE_OF_MEMORY = 0.25;
/* Unasked, it must also keep near the run's plan, by which the job was sized: rank 0 gathers what all ranks
 * held. A step may take this part of the plan, or so many bytes. */
static const double SHARE_OF_PLAN = 0.5, UNPLANNED_BYTES = 128 << 20;
/* The passes over the data that any iteration makes. */
enum { LEAST_PASSES = 2 };
/* Unasked, the pdhg path gathers no more rows than this for a proof, and makes nothing that is much larger
 * than A: it has so many bytes for each nonzero, and so many in any case. */
enum { FEW_ROWS = 100000, BYTES_PER_NONZERO = 48, FREE_BYTES = 1 << 23 };

typedef struct {
  const Model *model;
  const Solution *answer;
  const Settings *settings;
  Proof *proof;
  Effort effort;
  Anchors anchors;
  bool is_open[SIDE_COUNT]; /* has a point, and no proof that is close to it */
} Attempt;

static Attempt attempt_begin(const Model *model, const Solution *answer, const Settings *settings,
                             Proof *proof) {
  Attempt attempt = {model,
                     answer,
                     settings,
                     proof,
                     .effort = {{INFINITY, SHARE_OF_MEMORY * settings->memory, false}, settings->tol, false},
                     .anchors = {.pool = {.team = model->team}}};
  const bool has_values = answer->status != LMIN_INFEASIBLE && answer->status != LMIN_UNBOUNDED;
  for (Side side = 0; side < SIDE_COUNT; side++)
    attempt.is_open[side] = has_values && answer->has[side] && isnan(proof->bound[side]);
  return attempt;
}

/* No failure within a proof may cost the answer. It counts as a want of budget. */
static void forgive(Attempt *attempt, LminCode code) {
  if (code == LMIN_OK) return;
  team_forget_error(attempt->model->team);
  team_enter(attempt->model->team, PHASE_PROOF);
  attempt->effort.budget.is_short = true;
}

static void pull_side(Attempt *attempt, Side side, bool was_tried) {
  if (!attempt->is_open[side] || (was_tried && !attempt->anchors.point[side])) return;
  Pulled pulled = {NAN, false};
  attempt->effort.budget.is_short = false;
  forgive(attempt, pull_and_prove(attempt->model, attempt->answer, side, &attempt->anchors, was_tried,
                                  &attempt->effort, &pulled));
  attempt->proof->bound[side] = tighter_bound(side, attempt->proof->bound[side], pulled.bound);
  attempt->is_open[side] = !pulled.is_close;
  attempt->proof->was_cut_short |= attempt->effort.budget.is_short;
}

/* The multipliers go first: they seldom have equations to meet, and so cost less. */
static void pull_sides(Attempt *attempt, bool was_tried) {
  Budget *budget = &attempt->effort.budget;
  const double kept = attempt->is_open[SIDE_PRIMAL] ? LEFT_FOR_SECOND * finite_part(budget->flops) : 0;
  budget->flops -= kept;
  pull_side(attempt, SIDE_DUAL, was_tried);
  budget->flops += kept;
  pull_side(attempt, SIDE_PRIMAL, was_tried);
}

/* Ends the attempt. Blocks that came factored are too large for Newton steps. */
static void attempt_proof(Attempt *attempt, bool may_take_steps) {
  Budget *budget = &attempt->effort.budget;
  pull_sides(attempt, false);
  if ((attempt->is_open[SIDE_PRIMAL] || attempt->is_open[SIDE_DUAL]) && !attempt->answer->factors) {
    budget->is_short = !may_take_steps;
    if (effort_goes_on(&attempt->effort, attempt->model->team))
      forgive(attempt, anchors_find(&attempt->anchors, attempt->model, attempt->settings, attempt->is_open,
                                    &attempt->effort));
    attempt->proof->was_cut_short |= budget->is_short;
    if (!budget->is_short) pull_sides(attempt, true);
  }
  pool_release(&attempt->anchors.pool);
}

/* On each rank. */
static double affordable_flops(const Run *run) {
  double flops = 0, dearest = 0;
  for (StepKind kind = 0; kind < STEP_KINDS; kind++) {
    const double step = fmax(run->step_flops[kind], LEAST_PASSES * PLAIN_PASS * (double)run->model->nonzeros);
    flops += SHARE_OF_RUN * (double)run->steps_of_kind[kind] * step;
    if (run->steps_of_kind[kind] > 0) dearest = fmax(dearest, step);
  }
  if (run->status == LMIN_INTERRUPTED || run->status == LMIN_TIME_LIMIT)
    flops = fmin(flops, STEPS_AFTER_STOP * dearest);
  return share_value(run->team, fmax(flops / run->team->size, FREE_FLOPS));
}

static double affordable_bytes(const Run *run) {
  const double bytes = run->settings.method == METHOD_PDHG
                           ? FREE_BYTES + BYTES_PER_NONZERO * (double)run->model->nonzeros
                           : INFINITY;
  return share_value(run->team, fmin(bytes, fmax(UNPLANNED_BYTES, SHARE_OF_PLAN * run->estimated_bytes)));
}

bool run_deserves_all_rows(const Run *run) {
  return run->settings.prove || run->model->rows <= FEW_ROWS;
}

void run_prove(Run *run) {
  /* A slack that was tested at random is known to be too dear to factor. */
  if ((!run->settings.prove && run->risk > 0) || model_is_sliced(run->model)) {
    run->proof.was_cut_short = true;
    return;
  }
  const Phase before = team_enter(run->team, PHASE_PROOF);
  const Settings *settings = &run->settings;
  Attempt attempt = attempt_begin(run->model, run->answer, settings, &run->proof);
  if (!settings->prove) {
    attempt.effort.budget.flops = affordable_flops(run);
    attempt.effort.budget.bytes = fmin(attempt.effort.budget.bytes, affordable_bytes(run));
  }
  attempt.effort.gives_way = settings->prove && run->status != LMIN_INTERRUPTED;
  if (run->anchors) forgive(&attempt, anchors_take(&attempt.anchors, run->anchors));
  run_abandon_set_up(run); /* the proof takes the memory of the iterates */
  /* Unasked, Newton steps neither finish a solve that was stopped, nor enter one that was to do without. */
  const bool does_without = settings->no_newton || settings->method == METHOD_PDHG;
  const bool may_take_steps = settings->prove || (run->status == LMIN_OPTIMAL && !does_without);
  attempt_proof(&attempt, may_take_steps);
  team_enter(run->team, before);
}

Proof solution_prove(const Model *model, const Solution *solution, const Settings *settings) {
  const Phase before = team_enter(model->team, PHASE_PROOF);
  Proof proof = no_proof();
  Attempt attempt = attempt_begin(model, solution, settings, &proof);
  attempt_proof(&attempt, true);
  team_enter(model->team, before);
  return proof;
}
