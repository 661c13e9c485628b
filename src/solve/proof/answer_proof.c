#include "solve/proof/answer_proof.h"

#include "check/proof/prover.h"
#include "dist/reduce.h"
#include "model/assembly/twin.h"
#include "model/interval.h"
#include "path/cost.h"
#include "solve/proof/pull.h"

static const double FRACTION_OF_RUN = 0.2;    /* of a run's flops: what a proof may add unasked */
static const double FREE_FLOPS = 1.5e8;       /* that it may take in any case: a few milliseconds */
static const double STEPS_AFTER_STOP = 3;     /* its worth in a run that was told to stop, and may soon die */
static const double LEFT_FOR_SECOND = 0.2;    /* of the budget: what one side must leave to the other */
static const double FRACTION_OF_MEMORY = 0.5; /* of a rank's, for one step of a proof */
static const double LIBRARY_BYTES = 4 * MEGABYTE;    /* of the BLAS, CHOLMOD and heap, outside the pools */
static const double UNPLANNED_BYTES = 70 * MEGABYTE; /* a peak that is too small to size a job by */
static const double PLAN_EXCESS =
    1.14;                  /* of the plan that sized the job: an unasked proof's peak on rank 0 */
enum { LEAST_PASSES = 2 }; /* over the data, that any iteration makes */

typedef struct {
  const Model *model;
  const Solution *answer;
  const Settings *settings;
  Proof *proof;
  Effort effort;
  InnerPoints inner;
  bool is_open[SIDE_COUNT]; /* has a point, and no proof that is close to it */
} ProofSearch;

static ProofSearch search_begin(const Model *model, const Solution *answer, const Settings *settings,
                                Proof *proof) {
  ProofSearch search = {
      model,
      answer,
      settings,
      proof,
      .effort = {{INFINITY, FRACTION_OF_MEMORY * settings->memory, false}, .tol = settings->tol},
      .inner = {.pool = {.team = model->team}}};
  const bool has_values = answer->status != LMIN_INFEASIBLE && answer->status != LMIN_UNBOUNDED;
  for (Side side = 0; side < SIDE_COUNT; side++)
    search.is_open[side] = has_values && answer->has[side] && isnan(proof->bound[side]);
  return search;
}

/* No failure within a proof may cost the answer. It counts as a want of budget. */
static void forgive(ProofSearch *search, LminCode code) {
  if (code == LMIN_OK) return;
  team_forget_error(search->model->team);
  team_enter(search->model->team, PHASE_PROOF);
  search->effort.budget.is_short = true;
}

static void pull_side(ProofSearch *search, Side side, bool was_tried) {
  if (!search->is_open[side] || (was_tried && !search->inner.point[side])) return;
  Pulled pulled = {NAN, false};
  search->effort.budget.is_short = false;
  forgive(search, pull_and_prove(search->model, search->answer, side, &search->inner, was_tried,
                                 &search->effort, &pulled));
  search->proof->bound[side] = tighter_bound(side, search->proof->bound[side], pulled.bound);
  search->is_open[side] = !pulled.is_close;
  search->proof->was_cut_short |= search->effort.budget.is_short;
}

/* The multipliers go first: they seldom have equations to meet, and so cost less. */
static void pull_sides(ProofSearch *search, bool was_tried) {
  Budget *budget = &search->effort.budget;
  const double kept = search->is_open[SIDE_PRIMAL] ? LEFT_FOR_SECOND * finite_part(budget->flops) : 0;
  budget->flops -= kept;
  pull_side(search, SIDE_DUAL, was_tried);
  budget->flops += kept;
  pull_side(search, SIDE_PRIMAL, was_tried);
}

/* A proof is about entries. False if the budget or the memory does not reach to the terms' ones. */
static bool multiply_out(ProofSearch *search, Model **plain) {
  const Model *model = search->model;
  if (model->rank_ones.count == 0) return true;
  if (!search->is_open[SIDE_PRIMAL] && !search->is_open[SIDE_DUAL]) return false;
  const double flops = 4 * EXACT_PASS * rank_ones_entries(&model->rank_ones) / model->team->size;
  const bool pays = budget_pays(&search->effort.budget, flops, twin_bytes(model) / model->team->size);
  const LminCode code = reduce_any(model->team, !pays) ? LMIN_ERROR_MEMORY : twin_without_terms(model, plain);
  forgive(search, code);
  search->proof->was_cut_short |= code != LMIN_OK;
  search->model = *plain;
  return code == LMIN_OK;
}

/* Ends the search. Blocks that came factored are too large for Newton steps. */
static void search_for_proof(ProofSearch *search, bool may_take_steps) {
  Budget *budget = &search->effort.budget;
  SCRATCH_TWIN(plain);
  if (!multiply_out(search, &plain)) return;
  pull_sides(search, false);
  if ((search->is_open[SIDE_PRIMAL] || search->is_open[SIDE_DUAL]) && !search->answer->factors) {
    budget->is_short = !may_take_steps;
    if (effort_goes_on(&search->effort, search->model->team))
      forgive(search, inner_points_find(&search->inner, search->model, search->settings, search->is_open,
                                        &search->effort));
    search->proof->was_cut_short |= budget->is_short;
    if (!budget->is_short) pull_sides(search, true);
  }
  pool_release(&search->inner.pool);
}

/* On each rank. */
static double affordable_flops(const Solve *solve) {
  const Ledger *ledger = &solve->ledger;
  const LminStatus status = solve->answer.solution->status;
  double flops = 0, costliest = 0;
  for (StepKind kind = 0; kind < STEP_KINDS; kind++) {
    const double step =
        fmax(ledger->step_flops[kind], LEAST_PASSES * PLAIN_PASS * (double)solve->request.model->nonzeros);
    flops += FRACTION_OF_RUN * (double)ledger->steps_of_kind[kind] * step;
    if (ledger->steps_of_kind[kind] > 0) costliest = fmax(costliest, step);
  }
  if (status == LMIN_INTERRUPTED || status == LMIN_TIME_LIMIT)
    flops = fmin(flops, STEPS_AFTER_STOP * costliest);
  return broadcast_value(solve->team, fmax(flops / solve->team->size, FREE_FLOPS));
}

/* For all that the pools hold on a rank. A run that is kept for the next solve comes on top of the plan. */
static double affordable_bytes(const Solve *solve) {
  const double overhead = program_bytes(solve->team->size) + LIBRARY_BYTES;
  const double planned = fmax(UNPLANNED_BYTES, PLAN_EXCESS * solve->estimated_bytes) +
                         (solve->live ? solve->team->held_bytes : 0);
  return fmax(1, fmin(solve->mandate.memory, solve->request.settings.prove ? INFINITY : planned) - overhead);
}

/* Whether the Model has all rows now. */
static bool gather_for_proof(Solve *solve, ProofSearch *search) {
  const Model *model = search->model;
  if (!model_is_sliced(model)) return true;
  if (!search->is_open[SIDE_PRIMAL] && !search->is_open[SIDE_DUAL]) return false;
  LminCode code = LMIN_ERROR_MEMORY;
  if (prover_is_within_reach(model, &search->effort.budget))
    code = inner_points_gather(&search->inner, model);
  if (code == LMIN_OK) code = solve_gather_rows(solve);
  forgive(search, code);
  search->proof->was_cut_short |= code != LMIN_OK;
  search->effort.budget.bytes = reduce_min(solve->team, pool_spare_bytes(solve->team));
  return code == LMIN_OK;
}

Proof solve_prove(Solve *solve) {
  const Settings *settings = &solve->request.settings;
  const Solution *answer = solve->answer.solution;
  /* A slack that was tested at random is known to be too costly to factor. */
  Proof proof = {{NAN, NAN}, !settings->prove && solve->answer.risk > 0};
  if (proof.was_cut_short) {
    solve_shrink(solve);
    return proof;
  }
  IN_PHASE(solve->team, PHASE_PROOF);
  ProofSearch search = search_begin(solve->request.model, answer, settings, &proof);
  if (!settings->prove) search.effort.budget.flops = affordable_flops(solve);
  if (solve->ledger.steps_of_kind[STEP_NEWTON] > 0)
    search.effort.newton_flops = solve->ledger.step_flops[STEP_NEWTON];
  search.effort.gives_way = settings->prove && answer->status != LMIN_INTERRUPTED;
  Run *run = solve->live;
  if (run && run->interiors && !answer->factors)
    forgive(&search, inner_points_take(&search.inner, run->interiors));
  solve_shrink(solve);
  solve->team->most_bytes = affordable_bytes(solve);
  search.effort.budget.bytes = reduce_min(solve->team, pool_spare_bytes(solve->team));
  /* Unasked, Newton steps neither finish a solve that was stopped, nor enter one that was to do without. */
  const bool does_without = settings->no_newton || solve->answer_path == PATH_PDHG;
  if (gather_for_proof(solve, &search))
    search_for_proof(&search, settings->prove || (answer->status == LMIN_OPTIMAL && !does_without));
  pool_release(&search.inner.pool);
  solve->team->most_bytes = 0;
  return proof;
}

Proof solution_prove(const Model *model, const Solution *solution, const Settings *settings) {
  IN_PHASE(model->team, PHASE_PROOF);
  Proof proof = {{NAN, NAN}, false};
  ProofSearch search = search_begin(model, solution, settings, &proof);
  search_for_proof(&search, true);
  return proof;
}
