#include "path/pdhg/trial.h"

#include "dist/reduce.h"
#include "path/pdhg/costs.h"

/* Fewer steps show no trend; and fewer than the second seldom beat a solve whose cost is known. */
enum { LEAST_FIRST_TRIAL = 256, LEAST_TRIAL = 500 };
/* Pairs may coincide, and the analysis be cheap after all, so a first trial has at most this for each rank;
 * and with a good trend, it counts as at most the second. */
enum { LONGEST_FIRST_TRIAL = 400, MOST_PATIENCE = 2000 };
/* Splitting keeps a problem that it solves in about a second, and is not second-guessed on one of so few rows
 * that even a dense factor would be bearable. */
static const double SMALL_SOLVE_FLOPS = 4e10, FEW_ROWS = 5000;
/* Presolve and the analysis, in flops for each row and each pair of entries in a column. A column longer than
 * the second would be set aside. */
static const double ANALYSIS_FLOPS = 1e4, DENSE_COLUMN = 1000;
/* A solve by Newton steps, each of so many solves and flops for a coordinate; and one by conjugate gradients.
 */
static const double NEWTON_STEPS = 30, NEWTON_STEPS_WITH_CONES = 15, SOLVES_PER_STEP = 4,
                    COORDINATE_FLOPS = 2000, ITERATIVE_STEPS = 1000;
/* What splitting holds on every rank for each row. */
static const double WHOLE_ROW_BYTES = 445;

static int64_t steps_within(const Model *model, int ranks, double flops) {
  return (int64_t)fmin(flops / pdhg_step_flops(model, ranks), 1e15);
}

static int64_t steps_of_analysis(const Model *model, int ranks) {
  const double rows = (double)model->rows;
  int64_t pairs = 0;
  for (int64_t j = 0; j < model->columns.count; j++) {
    const int64_t length =
        (int64_t)fmin((double)(model->columns.start[j + 1] - model->columns.start[j]), DENSE_COLUMN);
    pairs += length * length;
  }
  const double pattern = fmin((double)reduce_count(model->team, pairs), rows * rows / 2);
  return steps_within(model, ranks, ANALYSIS_FLOPS * (rows + pattern));
}

int64_t trial_patience(const Model *model, int ranks) {
  return (int64_t)fmin((double)steps_of_analysis(model, ranks), (double)MOST_PATIENCE * ranks);
}

void trial_before_analysis(const Model *model, int ranks, Settings *settings) {
  const double rows = (double)model->rows;
  if (!pdhg_applies(model) || rows < FEW_ROWS || pdhg_bytes(model, ranks) > settings->memory) return;
  const int64_t steps = steps_of_analysis(model, ranks);
  const bool has_rival = WHOLE_ROW_BYTES * rows <= settings->memory;
  if (has_rival && steps < LEAST_FIRST_TRIAL) return;
  settings->method = METHOD_PDHG;
  settings->trial_steps = has_rival ? (int64_t)fmin((double)steps, (double)LONGEST_FIRST_TRIAL * ranks) : 0;
}

bool trial_is_open(const Run *run) {
  return run->settings.is_automatic && pdhg_applies(run->model);
}

/* On each rank. */
static double splitting_flops(const Run *run, const GramFacts *facts, int ranks) {
  const double passes = COORDINATE_FLOPS * (double)run->conic->layout->shape.coordinates / ranks;
  if (facts->kind == GRAM_CG && facts->reserve_flops == 0)
    return ITERATIVE_STEPS * (facts->solve_flops / ranks + passes);
  const double factor = facts->factor_flops + facts->reserve_flops + SOLVES_PER_STEP * facts->solve_flops;
  return (conic_has_blocks(run->conic) ? NEWTON_STEPS_WITH_CONES : NEWTON_STEPS) *
         (factor / facts->speedup + passes);
}

void trial_after_analysis(Run *run, const GramFacts *facts, int ranks) {
  Settings *settings = &run->settings;
  if (pdhg_bytes(run->model, ranks) > settings->memory) return;
  const double flops = facts ? splitting_flops(run, facts, ranks) : INFINITY;
  const int64_t steps = steps_within(run->model, ranks, flops / TRIALS_PER_SOLVE);
  if (flops < SMALL_SOLVE_FLOPS || steps < LEAST_TRIAL || steps < run->steps_of_kind[STEP_PDHG]) return;
  run->successor = METHOD_PDHG;
  settings->trial_steps = facts ? steps : 0;
  settings->is_automatic = false; /* there is no third trial */
  if (facts)
    run_note(run, "method      pdhg: splitting would cost as much as %.0e of its steps",
             (double)steps * TRIALS_PER_SOLVE);
  else
    run_note(run, "method      pdhg: splitting would not fit in memory");
}
