#include "scheme/proof/answer_proof.h"

#include "dist/reduce.h"
#include "scheme/interior/interior.h"
#include "scheme/proof/pull.h"

/* Unasked, a proof may add this part to a run's flops, or else a few milliseconds' worth. */
static const double SHARE_OF_RUN = 0.2, FREE_FLOPS = 3e8;
/* A run that was told to stop may not have long to live, and spends no more than so many steps on it. */
static const double STEPS_AFTER_STOP = 3;
/* The side that goes first must leave this part of the budget to the other. */
static const double LEFT_FOR_SECOND = 0.25;
/* One step of a proof may take this part of a rank's memory. */
static const double SHARE_OF_MEMORY = 0.25;
/* The passes over the data that any iteration makes. */
enum { LEAST_PASSES = 2 };

static Budget budget_of(const Run *run) {
  const double bytes = SHARE_OF_MEMORY * run->settings.memory;
  if (run->settings.prove) return (Budget){INFINITY, bytes, false};
  double flops = 0, dearest = 0;
  for (StepKind kind = 0; kind < STEP_KINDS; kind++) {
    const double step = fmax(run->step_flops[kind], LEAST_PASSES * PLAIN_PASS * (double)run->model->nonzeros);
    flops += (double)run->steps_of_kind[kind] * step;
    if (run->steps_of_kind[kind] > 0) dearest = fmax(dearest, step);
  }
  flops *= SHARE_OF_RUN;
  if (run->status == LMIN_INTERRUPTED || run->status == LMIN_TIME_LIMIT)
    flops = fmin(flops, STEPS_AFTER_STOP * dearest);
  return (Budget){fmax(flops / run->team->size, FREE_FLOPS), bytes, false};
}

static bool has_whole_point(const Solution *answer, Side side) {
  return answer->has[side] && !(side == SIDE_PRIMAL && answer->factors) &&
         answer->status != LMIN_INFEASIBLE && answer->status != LMIN_UNBOUNDED;
}

/* `interior` may be NULL. */
static LminCode prove_side(const Model *model, const Solution *answer, Side side, const Interior *interior,
                           double tol, Budget *budget, double *bound) {
  Pull pull = {side, answer->point[side],
               .scalars = answer->has[SIDE_PRIMAL] ? answer->point[SIDE_PRIMAL] : NULL, .tol = tol};
  Pool pool = {.team = model->team};
  const bool has_anchor = interior && interior->anchor[side].is_known;
  double *anchor = has_anchor ? POOL_NEW(&pool, double, model_side_size(model, side)) : NULL;
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK && has_anchor) {
    pull.anchor = anchor;
    pull.is_direction = side == SIDE_DUAL && interior->is_direction;
    reduction_restore(interior->run->reduction, side, pull.is_direction ? AS_RAY : AS_POINT,
                      side == SIDE_PRIMAL ? interior->anchor[side].centre : interior->y, anchor);
  }
  if (code == LMIN_OK) code = pull_and_prove(model, &pull, budget, bound);
  pool_release(&pool);
  if (code != LMIN_ERROR_MEMORY) return code;
  team_forget_error(model->team);
  budget->is_short = true;
  return LMIN_OK;
}

static bool is_open(const Proof *proof, const Solution *answer, Side side) {
  return isnan(proof->bound[side]) && has_whole_point(answer, side);
}

/* The multipliers go first: they seldom have equations to meet, and so cost less. */
static LminCode prove_open_sides(const Model *model, const Solution *answer, const Interior *interior,
                                 double tol, Budget budget, Proof *proof) {
  double kept =
      isfinite(budget.flops) && is_open(proof, answer, SIDE_PRIMAL) ? LEFT_FOR_SECOND * budget.flops : 0;
  budget.flops -= kept;
  const Side sides[] = {SIDE_DUAL, SIDE_PRIMAL};
  for (int k = 0; k < SIDE_COUNT; k++) {
    budget.is_short = false;
    if (is_open(proof, answer, sides[k]))
      TRY(prove_side(model, answer, sides[k], interior, tol, &budget, &proof->bound[sides[k]]));
    proof->was_cut_short |= budget.is_short && isnan(proof->bound[sides[k]]);
    budget.flops += kept;
    kept = 0;
  }
  return LMIN_OK;
}

LminCode run_prove(Run *run) {
  const Phase before = team_enter(run->team, PHASE_PROOF);
  Budget budget = budget_of(run);
  share_bytes(run->team, &budget, sizeof budget);
  const LminCode code =
      prove_open_sides(run->model, run->answer, run->anchors, run->settings.tol, budget, &run->proof);
  team_enter(run->team, before);
  return code;
}

LminCode solution_prove(const Model *model, const Solution *solution, const Settings *settings,
                        Proof *proof) {
  const Budget budget = {INFINITY, SHARE_OF_MEMORY * settings->memory, false};
  *proof = no_proof();
  return prove_open_sides(model, solution, NULL, settings->tol, budget, proof);
}
