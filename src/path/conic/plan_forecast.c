/* Adds the factors to a plan. Their sizes take a symbolic analysis, which a solve makes anyway. */
#include <math.h>

#include "dist/reduce.h"
#include "path/conic/plan.h"
#include "path/conic/step_costs.h"

/* A algorithm is likely to be reached if a solve in it costs at most so many typical solves in the first. LPs
 * take many more steps than that to finish in the first algorithm. */
static const double REACH_WITH_BLOCKS = 2, REACH_OF_AN_LP = 50;

/* A dense factor is spread as a PSD block of its order would be; the others do not shrink with the ranks. */
static double factor_bytes(const GramFacts *facts, const Plan *plan, const Settings *settings) {
  double bytes = facts->bytes;
  Placement placement = {0, 1, 1, false};
  Block block = {BLOCK_PSD, facts->order, 0};
  const Shape shape = {.block_count = 1, .blocks = &block};
  if (facts->kind == GRAM_DENSE && layout_place(&shape, plan->ranks, settings->grid_order, &placement))
    bytes =
        sizeof(double) * (double)facts->order * (double)facts->order / (placement.rows * placement.columns);
  return settings->gram != GRAM_AUTO || bytes <= plan->factor_bytes ? bytes : INFINITY;
}

static Forecast forecast_from(const Plan *plan, const Task *task) {
  const Run *run = task->run;
  const Settings *settings = &run->settings;
  const GramFacts *plain = projector_facts(run->conic->plain);
  const double plain_bytes = factor_bytes(plain, plan, settings);
  const double scaled_bytes = factor_bytes(projector_facts(task->scaled.projector), plan, settings);
  const Need *need = &plan->need;
  const double base = need->common + (isfinite(plain_bytes) ? plain_bytes : 0);
  const double vectors = need->first_order + plan->mixing_depth * need->per_depth;
  const double scaled = isfinite(scaled_bytes) ? need->metric + scaled_bytes : 0;
  const double bytes[ALGORITHM_COUNT] = {[ALGORITHM_ADMM] = base + vectors,
                                         [ALGORITHM_RESCALED_ADMM] = base + vectors + scaled,
                                         [ALGORITHM_IPM] = base + fmax(vectors, need->newton + scaled)};
  Forecast forecast = {.gram = isfinite(plain_bytes) ? plain->kind : GRAM_CG};
  if (settings->method == METHOD_SPLITTING) {
    const StepCosts costs = step_costs(task);
    const Algorithm next = next_algorithm(&costs, ALGORITHM_ADMM);
    const double reach = conic_has_blocks(run->conic) ? REACH_WITH_BLOCKS : REACH_OF_AN_LP;
    forecast.likely_bytes =
        bytes[costs.run[next] <= reach * costs.run[ALGORITHM_ADMM] ? next : ALGORITHM_ADMM];
    forecast.most_bytes = fmax(bytes[next], bytes[next_algorithm(&costs, next)]);
  } else {
    forecast.likely_bytes = bytes[ALGORITHM_ADMM];
    forecast.most_bytes = bytes[ALGORITHM_RESCALED_ADMM]; /* with an interior point other than the identity */
  }
  forecast.likely_bytes = fmax(forecast.likely_bytes, need->loading);
  forecast.most_bytes = fmax(forecast.most_bytes, need->loading);
  return forecast;
}

LminCode plan_forecast(const Plan *plan, Run *run, Forecast *forecast) {
  /* More ranks have room for a dense factor that these have not. */
  const double memory = plan->factor_bytes * fmax(1, (double)plan->ranks / run->team->size);
  TRY(reduction_prepare(run->reduction, (GramOptions){run->settings.gram, memory, run->settings.grid_order}));
  run->conic = run->reduction->conic;
  TRY(projector_create(run->conic, NULL, &run->conic->plain));
  Task task = {.run = run};
  const LminCode code = scaled_projector_create(run->conic, &task.scaled);
  if (code == LMIN_OK) {
    *forecast = forecast_from(plan, &task);
    share_bytes(run->team, forecast, sizeof *forecast);
  }
  scaled_projector_destroy(&task.scaled);
  return code;
}
