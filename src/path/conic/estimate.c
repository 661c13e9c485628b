#include "path/conic/estimate.h"

#include "affine/conic_rows.h"
#include "affine/gram/dense/factor.h"
#include "dist/reduce.h"
#include "linalg/ldl/ordering.h"
#include "path/conic/admm/anderson.h"
#include "path/conic/gram_guess.h"
#include "path/conic/step_costs.h"
#include "path/cost.h"

enum { LEAST_DEPTH = 3 }; /* Anderson mixing gains little from fewer past steps */

static const double ANALYSIS_FLOPS = 1e4; /* for a row, and for a pair of entries in a column */
/* Pairs may coincide, and the analysis be cheap after all. So its guess is at most this for a datum. */
static const double MOST_GUESSED_FLOPS = 1e6;
static const double FEW_ROWS = 5000;     /* their analysis takes under a second, so nothing is guessed */
static const double ROW_BYTES = 450;     /* that each rank holds for every row */
static const double INDEX_BYTES = 70;    /* that presolve takes on each rank for an index of a PSD block */
static const double NONZERO_BYTES = 100; /* of presolve and the standard form; a column takes twice that */

static const double COLUMN_REDUCTIONS = 4; /* that an eigensolver on a grid makes for each column */

static const double NEWTON_CHANCE =
    0.25; /* that Newton steps end a solve which ADMM should have ended sooner */

static const double MARGIN = 1.03; /* for the small allocations that no count follows */
static const double WRITTEN_SHARE =
    0.93; /* of what is counted, at least; pages that stay zero cost nothing */

/* An algorithm is likely to be reached if it costs at most this multiple of a typical solve by ADMM. */
static const double REACH_WITH_BLOCKS = 2;
static const double REACH_OF_AN_LP = 100; /* which ADMM seldom ends */

/* The costliest block holds the others up. An eigensolver gains about the square root of its grid's ranks. */
static Ranks ranks_for(const Run *run, const Shape *shape, int ranks) {
  double longest = 0;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const Shape alone = {.block_count = 1, .blocks = &shape->blocks[k]};
    const double flops = space_spectral_flops(&alone);
    Placement grid = {0, 1, 1, false};
    if (flops <= longest || !layout_place(&alone, ranks, run->settings.grid_order, &grid)) continue;
    const int width = grid.rows * grid.columns;
    const Work eigensolver = {.serial = flops / sqrt(width),
                              .reductions = COLUMN_REDUCTIONS * (double)alone.blocks->order};
    longest = fmax(longest, work_time(eigensolver, width));
  }
  return (Ranks){
      ranks, longest > 0 ? (int)fmax(1, fmin(ranks, round(space_spectral_flops(shape) / longest))) : ranks,
      forest_most_neighbours(run->conic ? run->conic->halo : NULL)};
}

/* PSD blocks are taken to have a dense Schur complement. Without them, only the analysis can be foreseen. */
Estimate conic_guess(const Run *run, int ranks) {
  const Model *model = run->model;
  const Shape *shape = &model->layout->shape;
  const bool has_psd = shape_has_psd_block(shape);
  const double rows = (double)model->rows, pairs = has_psd ? 0 : guess_gram_entries(model);
  const double data = (double)(model->nonzeros + 2 * reduce_count(run->team, model->columns.count));
  double indices = 0;
  for (int64_t k = 0; k < shape->block_count; k++)
    indices += block_is_matrix(&shape->blocks[k]) ? (double)shape->blocks[k].order : 0;
  const GramFacts dense = {GRAM_DENSE, .factor_flops = rows * rows * rows / 3 + run->terms.gram_flops,
                           .solve_flops = 2 * run->terms.apply_flops,
                           .speedup = dense_factor_speedup(model->rows, ranks)};
  const double presolve = INDEX_BYTES * indices + NONZERO_BYTES * data / ranks;
  const double blocks = has_psd ? whole_blocks_bytes(shape, ranks) : 0;
  const double held_rows = conic_rows_are_too_many(model->rows, run->settings.gram)
                               ? fmin(rows, (rows + (double)model->nonzeros) / ranks)
                               : rows;
  return (Estimate){.applies = true,
                    .is_predictable = true,
                    .flops = has_psd ? solve_time(shape, rows, &dense, &dense, run->settings.no_newton,
                                                  ranks_for(run, shape, ranks))
                             : rows < FEW_ROWS ? 0
                                               : fmin(ANALYSES_PER_SOLVE * ANALYSIS_FLOPS * (rows + pairs),
                                                      MOST_GUESSED_FLOPS * (data + 2 * rows)),
                    .bytes = program_bytes(ranks) + ROW_BYTES * held_rows + presolve + blocks,
                    .least_bytes = least_before_analysis(INDEX_BYTES * indices, ranks),
                    .analysis_bytes =
                        ROW_BYTES * held_rows + presolve + blocks + DISSECTION_PAIR_BYTES * pairs};
}

/* A sparse factor counts as it is spread over the ranks that have analysed it, and one that has not been
 * analysed as dense. */
static GramFacts facts_on(const Projector *projector, int64_t rows, int ranks) {
  GramFacts facts = projector
                        ? *projector_facts(projector)
                        : (GramFacts){GRAM_DENSE, .order = rows, .factor_flops = pow((double)rows, 3) / 3};
  facts.speedup =
      facts.kind == GRAM_DENSE ? dense_factor_speedup(facts.order, ranks) : fmin(facts.speedup, ranks);
  return facts;
}

/* Before presolve, nothing says that the work without PSD blocks would not be shared evenly. */
double conic_time(Run *run, int ranks) {
  if (!run->reduction)
    return conic_guess(run, ranks).flops / (shape_has_psd_block(&run->model->layout->shape) ? 1 : ranks);
  const Conic *conic = run->conic; /* which takes the place of the standard Model */
  const Shape *shape = &(conic ? conic->layout : run->reduction->standard->layout)->shape;
  const int64_t rows = conic ? conic->total_rows : run->reduction->standard->rows;
  const GramFacts plain = facts_on(conic ? conic->plain : NULL, rows, ranks);
  const GramFacts scaled = run->scaled.projector ? facts_on(run->scaled.projector, rows, ranks) : plain;
  const bool no_newton = run->settings.no_newton || (conic && run->is_planned && !run->scaled.projector);
  const Ranks busy = ranks_for(run, shape, ranks);
  const double likely = solve_time(shape, (double)rows, &plain, &scaled, no_newton, busy),
               newton = newton_time(shape, (double)rows, &scaled, no_newton, busy);
  return isfinite(newton) ? likely + NEWTON_CHANCE * (newton - likely) : likely;
}

static double admm_bytes(const Need *need, int depth) {
  return need->first_order + depth * need->per_depth;
}

double plan_least_bytes(const Plan *plan) {
  return MARGIN * fmax(plan->need.common + admm_bytes(&plan->need, LEAST_DEPTH), plan->need.loading);
}

/* A dry run may plan for more ranks than it has. Only a dense factor is then taken to shrink. */
static double factor_bytes(const Run *run, const GramFacts *facts) {
  if (facts->is_borrowed) return 0;
  if (run->request.ranks == run->team->size || facts->kind != GRAM_DENSE) return facts->bytes;
  Team planned = {.size = run->request.ranks};
  const DenseFactor factor = dense_factor_plan(&planned, facts->order, 0, run->settings.grid_order);
  return dense_factor_bytes(&factor);
}

static void allow_factor(Run *run, double bytes) {
  run->conic->gram.memory = fmax(0, bytes) * fmax(1, (double)run->request.ranks / run->team->size);
}

static void take_time(Run *run, const GramFacts *facts, bool no_newton) {
  run->estimate.is_analysed = true;
  run->estimate.flops = solve_time(
      &run->conic->layout->shape, (double)run->conic->total_rows, projector_facts(run->conic->plain), facts,
      no_newton || run->settings.no_newton, ranks_for(run, &run->conic->layout->shape, run->request.ranks));
  broadcast_bytes(run->team, &run->estimate, sizeof run->estimate);
}

/* What is left for the scaled metric's factor, beside the vectors of whichever algorithm uses it. */
static double spare_bytes(const Run *run, const Plan *plan) {
  const Need *need = &plan->need;
  return run->settings.memory / MARGIN - need->common - need->metric -
         fmax(need->newton, admm_bytes(need, LEAST_DEPTH)) -
         factor_bytes(run, projector_facts(run->conic->plain));
}

/* Where the plan is for these ranks, what has been allocated corrects what was foreseen. */
static double largest_of(Run *run, double foreseen, double allocated) {
  return run->request.ranks == run->team->size ? fmax(foreseen, reduce_max(run->team, allocated)) : foreseen;
}

/* The factor's own bytes count its pattern. */
static double growth_since(const Run *run, double held_bytes, const GramFacts *facts) {
  return run->team->held_bytes - held_bytes - (facts->is_borrowed ? 0 : facts->pattern_bytes);
}

LminCode analyse_plain_metric(Run *run, Plan *plan) {
  const double held = run->team->held_bytes;
  allow_factor(run, run->settings.memory / MARGIN - plan->need.common - admm_bytes(&plan->need, LEAST_DEPTH));
  TRY(conic_analyse(run->conic));
  const GramFacts *plain = projector_facts(run->conic->plain);
  plan->terms_bytes =
      reduce_max(run->team, growth_since(run, held, plain)) * run->team->size / run->request.ranks;
  plan->need.common =
      largest_of(run, plan->need.common, plan->need.unbuilt + plan->built_bytes + plan->terms_bytes);
  run->estimate.least_bytes = fmax(run->estimate.least_bytes, WRITTEN_SHARE * plan_least_bytes(plan));
  run->estimate.bytes = plan_least_bytes(plan) + factor_bytes(run, plain);
  run->estimate.analysis_bytes = run->estimate.bytes - program_bytes(run->request.ranks);
  take_time(run, plain, false);
  return LMIN_OK;
}

/* The terms are written at once. The rest costs memory only when the metric is used. */
static void count_scaled_terms(Plan *plan, double bytes) {
  const double terms = fmin(plan->terms_bytes, bytes - plan->need.metric);
  plan->need.common += terms;
  plan->need.metric = bytes - terms;
}

/* Its terms take about what the plain metric's did. Conjugate gradients cannot follow a block's metric: each
 * of their steps would cost a step of ADMM. Nor can they serve Q's couplings. */
static LminCode try_scaled_metric(Run *run, Plan *plan) {
  const bool has_blocks = conic_has_blocks(run->conic);
  const double held = run->team->held_bytes;
  const double spare =
      broadcast_value(run->team, spare_bytes(run, plan) - (has_blocks ? plan->terms_bytes / 2 : 0));
  if (has_blocks && spare < 0) return LMIN_OK;
  allow_factor(run, spare);
  TRY(scaled_projector_analyse(run->conic, &run->scaled));
  const GramFacts *facts = projector_facts(run->scaled.projector);
  if ((has_blocks || quadratic_is_coupled(&run->conic->quadratic)) && facts->kind == GRAM_CG)
    scaled_projector_destroy(&run->scaled);
  else
    count_scaled_terms(plan, largest_of(run, plan->need.metric, growth_since(run, held, facts)));
  return LMIN_OK;
}

static double algorithm_bytes(const Need *need, Algorithm algorithm, double admm, double rescaling) {
  return algorithm == ALGORITHM_IPM ? fmax(admm, need->newton + rescaling)
                                    : admm + (algorithm == ALGORITHM_ADMM ? 0 : rescaling);
}

/* Anderson mixing gets what the factors leave. */
LminCode analyse_scaled_metric(Run *run, Plan *plan) {
  const Need *need = &plan->need;
  const bool moves_centre = method_is_renegars(run->settings.method) && run->settings.diam == 0;
  if (run->settings.diam == 0) TRY(try_scaled_metric(run, plan));
  const GramFacts *plain = projector_facts(run->conic->plain);
  const GramFacts *scaled = run->scaled.projector ? projector_facts(run->scaled.projector) : plain;
  const StepCosts costs = step_costs(run);
  const Algorithm next = next_algorithm(&costs, ALGORITHM_ADMM);
  const double base = need->common + factor_bytes(run, plain);
  const double rescaling = next == ALGORITHM_ADMM ? 0 : need->metric + factor_bytes(run, scaled);
  const double spare =
      broadcast_value(run->team, run->settings.memory / MARGIN - base - rescaling - need->first_order);
  run->anderson_depth = (int)fmax(LEAST_DEPTH, fmin(ANDERSON_DEPTH, spare / fmax(need->per_depth, 1)));
  const double admm = admm_bytes(need, run->anderson_depth);
  run->factor_bytes = fmax(0, spare + need->first_order - fmax(admm, need->newton));
  const double reach = conic_has_blocks(run->conic) ? REACH_WITH_BLOCKS : REACH_OF_AN_LP;
  const Algorithm likely =
      moves_centre || costs.run[next] <= reach * costs.run[ALGORITHM_ADMM] ? next : ALGORITHM_ADMM;
  /* Each step of ADMM fills one place of the history, and Newton steps may take over after a few. */
  const double steps =
      likely == ALGORITHM_IPM ? costs.patience * costs.run[likely] / costs.step[ALGORITHM_ADMM] : INFINITY;
  const double filled = admm_bytes(need, (int)fmin(run->anderson_depth, fmax(LEAST_DEPTH, steps)));
  run->estimate.bytes = MARGIN * fmax(base + algorithm_bytes(need, likely, filled, rescaling), need->loading);
  run->most_bytes = fmax(MARGIN * (base + algorithm_bytes(need, next, admm, rescaling)), run->estimate.bytes);
  take_time(run, scaled, !run->scaled.projector);
  return LMIN_OK;
}

void describe_savings(Run *run, const Plan *plan) {
  const GramFacts *plain = projector_facts(run->conic->plain);
  if (plain->kind == GRAM_CG && plain->reserve_flops == 0 && run->settings.gram == GRAM_AUTO)
    run_note(run, "memory      no factor of the Gram matrix fits (see --memory), so conjugate gradients take "
                  "its place");
  if (!run->scaled.projector && !method_is_renegars(run->settings.method) && run->settings.gram != GRAM_CG)
    run_note(run,
             "memory      the Schur complement does not fit (see --memory), so there are no Newton steps");
  if (run->anderson_depth < ANDERSON_DEPTH && plan->need.per_depth > 0)
    run_note(run, "memory      Anderson mixing keeps %d past steps, and not %d", run->anderson_depth,
             ANDERSON_DEPTH);
}
