#include "path/pdhg/pdhg_presolve.h"

#include "dist/reduce.h"
#include "path/pdhg/plan.h"
#include "presolve/linear/lp_presolve.h"

/* Of the linear_size: what must go to repay a second Model, and postsolve at each offer. */
static const double LEAST_SHARE = 0.02;
/* Presolve takes as long as some tens of steps, so it is tried only if lp_presolve_forecast finds this share.
 * It is the smaller, since the forecast misses later rounds and twins. */
static const double LEAST_FORECAST = 0.005;
/* Or if a step takes less than this, 0.3 ms, and presolve only milliseconds. */
static const double QUICK_STEP_FLOPS = 1e7;

/* What has gone is still in the user's Model, the candidates and the judge. Fitted to measured peaks. */
static const double GONE_NONZERO_BYTES = 16;
static const double GONE_COLUMN_BYTES = 90;
static const double GONE_ROW_BYTES = 110;
static const double VIEWED_NONZERO_BYTES = 8; /* on several ranks, in the view of the user's Model */

void pdhg_presolve_release(PdhgPresolve *presolve) {
  reduced_model_destroy(presolve->reduced);
  presolve->reduced = NULL;
}

static LminCode take(const Run *run, double least_share, PdhgPresolve *presolve) {
  const double held = run->team->held_bytes;
  TRY(reduced_model_create(run->model, least_share, &presolve->reduced));
  presolve->bytes = reduce_sum(run->team, run->team->held_bytes - held);
  return LMIN_OK;
}

LminCode pdhg_presolve_choose(Run *run, PdhgPresolve *presolve) {
  double forecast = 1;
  if (broadcast_flag(run->team, pdhg_step_time(run->model, 1) > QUICK_STEP_FLOPS))
    TRY(lp_presolve_forecast(run->model, &forecast));
  if (forecast < LEAST_FORECAST) return LMIN_OK;
  if (take(run, LEAST_SHARE, presolve) == LMIN_ERROR_MEMORY) team_forget_error(run->team);
  if (!presolve->reduced) return run->team->code;
  Run presolved = pdhg_presolved_run(run, presolve);
  TRY(pdhg_estimate(&presolved));
  presolved.estimate.bytes = presolved.estimate.least_bytes =
      broadcast_value(run->team, pdhg_presolved_bytes(run, presolve, run->request.ranks));
  if (presolved.estimate.bytes <= run->settings.memory)
    run->estimate = presolved.estimate;
  else
    pdhg_presolve_release(presolve);
  return LMIN_OK;
}

LminCode pdhg_presolve_impose(const Run *run, bool is_presolved, PdhgPresolve *presolve) {
  if (!is_presolved) pdhg_presolve_release(presolve);
  return is_presolved && !presolve->reduced ? take(run, 0, presolve) : LMIN_OK;
}

Run pdhg_presolved_run(const Run *run, const PdhgPresolve *presolve) {
  Run presolved = *run;
  if (presolve->reduced) presolved.model = presolve->reduced->model;
  return presolved;
}

double pdhg_presolved_bytes(const Run *run, const PdhgPresolve *presolve, int ranks) {
  Run presolved = pdhg_presolved_run(run, presolve);
  const Model *given = run->model, *left = presolved.model;
  const double bytes = pdhg_least_bytes(&presolved, ranks);
  if (!presolve->reduced) return bytes;
  const double views = (ranks > 1) - (run->team->size > 1);
  const double more =
      presolve->bytes + views * VIEWED_NONZERO_BYTES * (double)given->nonzeros +
      GONE_NONZERO_BYTES * (double)(given->nonzeros - left->nonzeros) +
      GONE_COLUMN_BYTES * (double)(given->layout->shape.scalars - left->layout->shape.scalars) +
      GONE_ROW_BYTES * (double)(given->rows - left->rows);
  return fmax(bytes + more / ranks, pdhg_loading_bytes(given, ranks));
}
