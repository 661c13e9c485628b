#include "path/conic/conic_path.h"

#include "model/describe.h"
#include "path/conic/admm_ipm.h"
#include "path/conic/plan.h"
#include "path/conic/renegar/renegar.h"
#include "path/pdhg/trial.h"

static LminCode prepare(Run *run) {
  const Settings *settings = &run->settings;
  run->ops = settings->method == METHOD_SPLITTING ? &admm_ipm_scheme : &renegar_scheme;
  /* The paper's guarantees hold in the user's own norm. */
  const bool as_stated = settings->diam > 0;
  const ReductionOptions options = {!as_stated && !settings->no_presolve, !as_stated, settings->grid_order,
                                    settings->recipe};
  TRY(reduction_create(run->model, options, &run->reduction));
  run_note(run, "presolved   %s", describe_sizes(run->reduction->standard).text);
  return LMIN_OK;
}

/* A dry run may plan for a problem that is far too large for the ranks that it runs on. */
static LminCode forecast_memory(Run *run, const Plan *plan) {
  run->estimated_bytes = plan->bytes;
  TRY(plan_check(plan, run->team));
  if (plan->need.first_order * plan->ranks / run->team->size > machine_bytes_per_rank(run->team)) {
    run_note(run, "peak        unknown: the factors' sizes take a dry run on more ranks");
    return LMIN_OK;
  }
  Forecast forecast;
  TRY(plan_forecast(plan, run, &forecast));
  forecast_describe(&forecast, run);
  run->estimated_bytes = forecast.likely_bytes;
  if (trial_is_open(run)) trial_after_analysis(run, projector_facts(run->conic->plain), plan->ranks);
  return LMIN_OK;
}

static LminCode make_plan(Run *run, PlanRequest request) {
  Plan plan;
  TRY(plan_create(run, request, &plan));
  if (!plan.fits && trial_is_open(run)) trial_after_analysis(run, NULL, plan.ranks);
  if (run->successor != METHOD_AUTO) return LMIN_OK;
  plan_describe(&plan, run);
  /* Without its faces the problem is as large as it was stated, and that has to fit too. */
  const double growth = (double)run->model->layout->shape.coordinates /
                        (double)run->reduction->standard->layout->shape.coordinates;
  if (run->reduction->has_face && plan.bytes * growth > plan.allowed_bytes)
    run->reduction->fallback = RECIPES;
  return request.is_dry ? forecast_memory(run, &plan) : plan_apply(&plan, run);
}

static void drop_scheme(Run *run) {
  if (run->ops) run->ops->destroy(run->scheme);
  run->scheme = NULL;
  run->anchors = NULL;
}

static void take_over_factor(Run *run, Run *previous) {
  Conic *kept = previous->was_set_up ? previous->reduction->conic : NULL;
  if (!kept || !conic_take_data(kept, run->reduction->conic)) return;
  previous->conic = previous->reduction->conic = run->reduction->conic;
  run->reduction->conic = kept;
  run_note(run, "The matrix is unchanged, so its factor is kept.");
}

static LminCode start(Run *run, Run *previous) {
  const Settings *settings = &run->settings;
  const Phase before = team_enter(run->team, PHASE_PRESOLVE);
  const LminCode code = reduction_prepare(
      run->reduction, (GramOptions){settings->gram, run->factor_bytes, settings->grid_order});
  team_enter(run->team, before);
  TRY(code);
  if (previous) take_over_factor(run, previous);
  run->conic = run->reduction->conic;
  for (StepKind kind = 0; kind < STEP_KINDS; kind++)
    run->step_flops[kind] = space_spectral_flops(&run->conic->layout->shape);
  TRY(candidates_create(run->reduction, &run->candidates));
  /* The answer of a run that stalled is worth keeping, but no place to start from. */
  if (settings->starts_over && run->warm) {
    candidates_offer_stated(run->candidates, run->warm, settings->tol);
    run->warm = NULL;
  }
  return solution_create(run->model, &run->answer);
}

static LminCode create_scheme(Run *run) {
  if (trial_is_open(run)) {
    TRY(conic_analyse(run->conic));
    trial_after_analysis(run, projector_facts(run->conic->plain), run->team->size);
    if (run->successor != METHOD_AUTO) return LMIN_OK;
  }
  TRY(run->ops->create(run, &run->scheme));
  run->was_set_up = true;
  return LMIN_OK;
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  candidates_visit(run->candidates, visitor);
  visitor->scope = "scheme";
  TRY(run->team->code);
  return run->scheme ? run->ops->visit(run->scheme, visitor) : LMIN_OK;
}

static LminCode step(Run *run) {
  TRY(run->ops->step(run->scheme));
  if (run->status != LMIN_STALLED || run->settings.method != METHOD_SPLITTING ||
      run->reduction->fallback == RECIPES)
    return LMIN_OK;
  static const char *const ways[RECIPES] = {[RECIPE_USUAL] = "this release's presolve",
                                            [RECIPE_WARY] = "a warier presolve",
                                            [RECIPE_GRADED] = "the right sides and costs in the scaling"};
  run_note(run, "Starting again, with %s.", ways[run->reduction->fallback]);
  run->status = LMIN_UNSOLVED;
  run->successor = METHOD_SPLITTING;
  run->next_recipe = run->reduction->fallback;
  return LMIN_OK;
}

static LminCode harvest(Run *run) {
  return run->ops->harvest(run->scheme);
}

static LminCode conclude(Run *run, LminStatus imposed) {
  if (run->successor != METHOD_AUTO) imposed = LMIN_STALLED;
  if (run->status == LMIN_UNSOLVED) {
    run->status = candidates_verdict(run->candidates);
    if (run->status == LMIN_UNSOLVED)
      run->status = candidates_is_bracketed(run->candidates, run->settings.tol) ? LMIN_OPTIMAL : imposed;
  }
  run->measures = candidates_answer(run->candidates, run->status, run->settings.tol, run->answer);
  run_settle_optimal(run, run->candidates);
  const bool is_within_tol = measures_error(&run->measures) <= run->settings.tol;
  char cause[MESSAGE_SIZE];
  /* Only a run that had every remedy can put a stall down to the data. */
  const bool had_all = run->settings.method == METHOD_SPLITTING && !run->settings.no_presolve;
  if (run->status == LMIN_STALLED && run->successor == METHOD_AUTO && had_all && !is_within_tol &&
      checker_blame_rounding(run->candidates->checker, run->answer, run->settings.tol, cause, sizeof cause))
    run_warn(run, "%s", cause);
  return team_agree(run->team);
}

static void release(Run *run) {
  drop_scheme(run);
  candidates_destroy(run->candidates);
  reduction_destroy(run->reduction);
}

const PathOps conic_path = {prepare, make_plan, start,   create_scheme, drop_scheme,
                            visit,   step,      harvest, conclude,      release};
