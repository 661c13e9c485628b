#include "check/measure.h"

#include "check/factored.h"
#include "check/factored_ray.h"
#include "model/assembly/twin.h"
#include "model/rows/row_owners.h"

static const double LEAST_MARGIN = 1e-8;   /* lambda_min / the diagonal, that a random test has time for */
static const double HURRIED_FLOPS = 3e9;   /* its time in a hurry: a tenth of a second */
static const uint64_t SEED = 0x636865636b; /* not one that a solve takes, so that the test is a new one */
static const double ANSWER_COPIES = 5; /* doubles for an entry of a whole block: answer, judge and proof */

double whole_answer_bytes(const Shape *shape, int ranks) {
  return ANSWER_COPIES * sizeof(double) * 2 * (double)shape->coordinates / ranks;
}

static LminCode measure_factored(const Model *model, const Solution *solution, MeasureOptions options,
                                 Measures *measures, double *risk) {
  FactoredChecker *checker = NULL;
  const FactoredOptions test = {options.separator, options.memory,
                                .shuns_risk = options.separator > 0 || solution->status == LMIN_UNBOUNDED};
  LminCode code = factored_checker_create(model, test, &checker);
  if (code == LMIN_OK) {
    SlackTrial trial = {ALLOWED_RISK, SEED,
                        .most_flops =
                            options.is_hurried ? HURRIED_FLOPS : factored_test_flops(checker, LEAST_MARGIN)};
    code = factored_measure(checker, solution, &trial, measures);
    if (trial.was_random && isfinite(measures->side[SIDE_DUAL].violation)) *risk = ALLOWED_RISK;
  }
  factored_checker_destroy(checker);
  return code;
}

static LminCode measure_whole(const Model *model, const Solution *solution, Measures *measures) {
  Checker *checker = NULL;
  TRY(checker_create(model, &checker));
  *measures = checker_measure(checker, solution->has[SIDE_PRIMAL] ? solution->point[SIDE_PRIMAL] : NULL,
                              solution->has[SIDE_DUAL] ? solution->point[SIDE_DUAL] : NULL);
  checker_destroy(checker);
  return LMIN_OK;
}

static LminCode measure_either(const Model *model, const Solution *solution, MeasureOptions options,
                               Measures *measures, double *risk) {
  return solution->factors ? measure_factored(model, solution, options, measures, risk)
                           : measure_whole(model, solution, measures);
}

static LminCode measure_on_view(const RowOwners *owners, const Solution *solution, MeasureOptions options,
                                Measures *measures, double *risk) {
  SCRATCH_POOL(scratch, owners->view.team);
  Solution viewed = *solution;
  viewed.point[SIDE_DUAL] = POOL_NEW(&scratch, double, owners->view.rows);
  TRY(team_agree(scratch.team));
  row_owners_to_view(owners, solution->point[SIDE_DUAL], viewed.point[SIDE_DUAL]);
  return measure_either(&owners->view, &viewed, options, measures, risk);
}

static LminCode measure_as_held(const Model *model, const Solution *solution, MeasureOptions options,
                                Measures *measures, double *risk) {
  if (!model_is_sliced(model)) return measure_either(model, solution, options, measures, risk);
  RowOwners *owners = NULL;
  LminCode code = row_owners_create(model, &owners);
  if (code == LMIN_OK) code = measure_on_view(owners, solution, options, measures, risk);
  row_owners_destroy(owners);
  return code;
}

/* NULL unless a Solution has whole blocks, and those would keep terms. */
static LminCode twin_for_whole_blocks(const Model *model, const Solution *solution, Model **twin) {
  const TermSplit split = whole_terms_split(&model->rank_ones, &model->layout->shape, model->team);
  if (model->rank_ones.count > 0) TRY(team_agree(model->team));
  return !solution->factors && split.bytes > 0 ? twin_with_whole_terms(model, twin) : LMIN_OK;
}

static bool entries_fit(const Model *model, double memory) {
  return twin_bytes(model) / model->team->size <= memory;
}

LminCode solution_measure(const Model *model, const Solution *solution, MeasureOptions options,
                          Measures *measures, double *risk) {
  *risk = 0;
  if (!solution->has[SIDE_PRIMAL] && !solution->has[SIDE_DUAL]) {
    const SideMeasure none = {.value = NAN, .violation = INFINITY};
    *measures = (Measures){{none, none}, .gap = INFINITY, .unit_gap = INFINITY, .drift = INFINITY};
    return model->team->code;
  }
  SCRATCH_TWIN(kept);
  TRY(twin_for_whole_blocks(model, solution, &kept));
  if (kept) {
    TRY(measure_as_held(kept, solution, options, measures, risk));
    Measures others = *measures;
    others.drift = 0;
    if (measures_error(&others) > options.tol || measures->drift <= options.tol ||
        !entries_fit(model, options.memory))
      return LMIN_OK;
  }
  /* Cliques leave a slack too near to singular for the random test. */
  const bool keeps_terms =
      solution->factors && (rank_ones_fill_a_block(&model->rank_ones, &model->layout->shape) ||
                            !entries_fit(model, options.memory));
  SCRATCH_TWIN(plain);
  if (!keeps_terms) TRY(twin_without_terms(model, &plain));
  return measure_as_held(plain ? plain : model, solution, options, measures, risk);
}

static LminCode whole_ray_proves(const Model *model, Side side, const Solution *ray, bool *proves) {
  Checker *checker = NULL;
  TRY(checker_create(model, &checker));
  *proves = checker_ray_proves(checker, side, ray->point[side]);
  checker_destroy(checker);
  return LMIN_OK;
}

LminCode solution_ray_proves(const Model *model, const Solution *solution, double memory, bool *proves) {
  const bool is_unbounded = solution->status == LMIN_UNBOUNDED;
  const Side user = model_user_side(model), side = is_unbounded ? user : other_side(user);
  const Solution ray = is_unbounded ? solution_ray_view(model, solution) : *solution;
  *proves = false;
  SCRATCH_TWIN(kept);
  TRY(twin_for_whole_blocks(model, solution, &kept));
  if (kept) TRY(whole_ray_proves(kept, side, &ray, proves));
  if (kept && (*proves || !entries_fit(model, memory))) return LMIN_OK;
  SCRATCH_TWIN(plain);
  TRY(twin_without_terms(model, &plain));
  if (plain) model = plain;
  return solution->factors ? factored_ray_proves(model, side, &ray, memory, proves)
                           : whole_ray_proves(model, side, &ray, proves);
}
