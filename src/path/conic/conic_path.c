#include "path/conic/conic_path.h"

#include "dist/machine.h"
#include "model/describe.h"
#include "path/conic/estimate.h"
#include "path/conic/scheme.h"
#include "path/cost.h"

typedef struct {
  Plan plan;
  Words presolved;
  bool has_plain_analysis, keeps_factor;
  const SchemeOps *ops;
  void *scheme;
} ConicPath;

static LminCode estimate(Run *run) {
  const Block *block = shape_nonsymmetric_block(&run->model->layout->shape);
  if (method_is_renegars(run->settings.method) && (block || quadratic_exists(&run->model->quadratic)))
    return team_fail(
        run->team, LMIN_ERROR_ARGUMENT,
        "--method smoothed and subgradient need a linear objective and symmetric cones, and this problem "
        "has %s %s. Leave --method out",
        block ? block_traits(block)->name : "a quadratic", block ? "cones" : "objective");
  run->estimate = conic_guess(run, run->request.ranks);
  return run->team->code;
}

static double least_bytes(Run *run, int ranks) {
  PlanRequest request = run->request;
  request.ranks = ranks;
  Plan plan;
  if (!run->reduction) return conic_guess(run, ranks).least_bytes;
  return plan_create(run, request, &((ConicPath *)run->state)->plan, &plan) == LMIN_OK
             ? plan_least_bytes(&plan)
             : INFINITY;
}

static LminCode hold_answers(Run *run) {
  if (!run->candidates) TRY(candidates_create(run->reduction, &run->candidates));
  run->holds_answers = true;
  return LMIN_OK;
}

static void take_over_factor(Run *run, Run *previous) {
  Conic *kept = previous->conic;
  if (!kept || !kept->plain || kept->awaits_factor || !conic_take_data(kept, run->reduction->conic)) return;
  scaled_projector_destroy(&previous->scaled);
  previous->conic = previous->reduction->conic = run->reduction->conic;
  run->reduction->conic = kept;
  ((ConicPath *)run->state)->keeps_factor = true;
}

/* Terms that are kept get no presolve. Their entries do, if they fit. */
static Recipe fallback_of(const Run *run) {
  if (!run->model->whole_terms) return run->reduction->fallback;
  const double entries = run->terms.kept_entries + run->terms.other_entries;
  return 2 * TERM_ENTRY_BYTES * entries / run->request.ranks <= run->settings.memory ? RECIPE_PLAIN : RECIPES;
}

/* Presolve allocates nothing by the blocks' coordinates, so the plan can still refuse. */
static LminCode presolve(Run *run) {
  const Settings *settings = &run->settings;
  const double held = run->team->held_bytes;
  ConicPath *path = run->state = POOL_NEW(&run->pool, ConicPath, 1);
  if (team_agree(run->team) != LMIN_OK || !path) return run->team->code;
  path->ops = method_is_renegars(settings->method) ? &renegar_scheme : &admm_ipm_scheme;
  /* The guarantees of Renegar (2014) hold in the user's own norm. */
  const bool as_stated = settings->diam > 0;
  const ReductionOptions options = {!as_stated && !settings->no_presolve, !as_stated, settings->grid_order,
                                    run->twin && run->recipe == RECIPE_PLAIN ? RECIPE_USUAL : run->recipe};
  TRY(reduction_create(run->model, options, &run->reduction));
  if (path->ops == &admm_ipm_scheme) run->next_recipe = fallback_of(run);
  path->presolved = describe_sizes(run->reduction->standard);
  TRY(plan_create(run, run->request, NULL, &path->plan));
  run->estimate.bytes = run->estimate.least_bytes = plan_least_bytes(&path->plan);
  /* A dry run may plan for a problem that is far too large for the ranks that it runs on. */
  const bool is_beyond_here =
      run->request.is_dry &&
      path->plan.need.first_order * run->request.ranks / run->team->size > machine_bytes_per_rank(run->team);
  run->is_planned = run->estimate.least_bytes > settings->memory || is_beyond_here;
  if (run->is_planned) return LMIN_OK;
  TRY(reduction_prepare(run->reduction, (GramOptions){settings->gram, 0, settings->grid_order}));
  path->plan.built_bytes = run->team->held_bytes - held;
  if (run->previous) take_over_factor(run, run->previous);
  run->conic = run->reduction->conic;
  return run->request.resumes ? hold_answers(run) : LMIN_OK;
}

static LminCode analyse(Run *run) {
  ConicPath *path = run->state;
  if (!path) return presolve(run);
  if (!path->has_plain_analysis) {
    path->has_plain_analysis = true;
    return analyse_plain_metric(run, &path->plan);
  }
  TRY(analyse_scaled_metric(run, &path->plan));
  run->is_planned = true;
  return LMIN_OK;
}

static void describe(Run *run) {
  const ConicPath *path = run->state;
  run_note(run, "presolved   %s", path->presolved.text);
  if (run->model->whole_terms)
    run_note(run, "terms       %s kept as vectors, with no presolve but scaling",
             counted(run->model->whole_terms->count, "rank-one term").text);
  plan_describe(&path->plan, run);
  if (path->keeps_factor) run_note(run, "The matrix is unchanged, so its factor is kept.");
  if (!run->conic) {
    run_note(run, "memory      without the factors, whose sizes take a dry run on more ranks or memory");
    return;
  }
  const GramKind kind = projector_facts(run->conic->plain)->kind;
  if (run->request.is_dry)
    run_note(run, "Gram matrix %s%s", gram_kind_name(kind),
             kind == GRAM_SPARSE ? "; its factor counts as spread over the ranks of this dry run, and no more"
                                 : "");
  describe_savings(run, &path->plan);
}

static LminCode start(Run *run) {
  ConicPath *path = run->state;
  for (StepKind kind = 0; kind < STEP_KINDS; kind++)
    run->ledger->step_flops[kind] = space_spectral_flops(&run->conic->layout->shape);
  TRY(hold_answers(run));
  if (run->incumbent && !run->incumbent->factors)
    candidates_offer_stated(run->candidates, run->incumbent, run->settings.tol);
  Projector *plain = NULL;
  TRY(conic_plain_projector(run->conic, &plain));
  return path->ops->create(run, &path->scheme);
}

static void abandon(Run *run) {
  ConicPath *path = run->state;
  if (!path) return;
  path->ops->destroy(path->scheme);
  path->scheme = NULL;
  run->interiors = NULL;
  scaled_projector_destroy(&run->scaled);
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  const ConicPath *path = run->state;
  candidates_visit(run->candidates, visitor);
  visitor->scope = "scheme";
  TRY(run->team->code);
  return path->scheme ? path->ops->visit(path->scheme, visitor) : LMIN_OK;
}

static LminCode step(Run *run) {
  const ConicPath *path = run->state;
  return path->ops->step(path->scheme);
}

static LminCode finalise(Run *run, bool is_last) {
  const ConicPath *path = run->state;
  return is_last && path->scheme ? path->ops->finalise(path->scheme) : LMIN_OK;
}

/* A schedule that has come to its end has tried each doubtful side alone, for a Farkas ray. */
static LminCode conclude(Run *run, Preference preference, Answer *answer) {
  const double tol = run->settings.tol;
  TRY(solution_create(run->model, &answer->solution));
  TRY(candidates_conclude(run->candidates, run->has_eps ? PREFER_FEASIBLE : preference, tol, answer));
  const bool is_spent = run->outcome == OUTCOME_STALLED && run->next_recipe == RECIPES;
  for (Side side = 0; side < SIDE_COUNT; side++)
    answer->evidence.is_cleared[side] = run->outcome == OUTCOME_ANSWERED || is_spent;
  answer->evidence.has_eps = run->has_eps;
  /* Only a run that had every remedy can put a stall down to the data. */
  const bool had_all = !method_is_renegars(run->settings.method) && !run->settings.no_presolve;
  if (!is_spent || !had_all || measures_error(&answer->measures) <= tol ||
      !checker_blame_rounding(run->candidates->checker, run->candidates->trial, tol, run->cause,
                              sizeof run->cause))
    run->cause[0] = '\0';
  return team_agree(run->team);
}

static void release(Run *run) {
  abandon(run);
  candidates_destroy(run->candidates);
  reduction_destroy(run->reduction);
}

const PathOps conic_path = {estimate, analyse, least_bytes, conic_time, describe, start,
                            abandon,  visit,   step,        finalise,   conclude, release};
