/* A plan as lines of the log. */
#include <inttypes.h>
#include <stdio.h>

#include "model/describe.h"
#include "path/conic/plan.h"

void plan_describe(const Plan *plan, Run *run) {
  Words scalars = {""}, whole = {""}, grids = {""}, most = {""}, idle = {""};
  if (plan->most_scalars > 0)
    snprintf(scalars.text, sizeof scalars.text, "; %.40s a rank", counted(plan->most_scalars, "scalar").text);
  if (plan->whole_blocks > 0)
    snprintf(whole.text, sizeof whole.text, "; %.30s kept whole", counted(plan->whole_blocks, "block").text);
  if (plan->grid_blocks > 0)
    snprintf(grids.text, sizeof grids.text, "; %.30s on %s %d x %d", counted(plan->grid_blocks, "block").text,
             plan->grid_blocks == 1 ? "a grid of" : "grids of up to", plan->largest_grid.rows,
             plan->largest_grid.columns);
  if (plan->most_pieces > 1 && plan->ranks > 1)
    snprintf(most.text, sizeof most.text, "; at most %" PRId64 " blocks on a rank", plan->most_pieces);
  if (plan->idle_ranks > 0)
    snprintf(idle.text, sizeof idle.text, "; %.30s idle, for want of work to share",
             counted(plan->idle_ranks, "rank").text);
  run_note(run, "layout      %s%s%s%s%s%s", counted(plan->ranks, "rank").text, scalars.text, whole.text,
           grids.text, most.text, idle.text);
  run_note(run, "memory      about %.0f MB on the largest rank before Gram factors, of %.0f MB allowed",
           plan->bytes / MEGABYTE, plan->allowed_bytes / MEGABYTE);
}

void forecast_describe(const Forecast *forecast, Run *run) {
  run_note(run, "Gram matrix %s", gram_kind_name(forecast->gram));
  Words most = {""};
  if (forecast->most_bytes > 1.1 * forecast->likely_bytes)
    snprintf(most.text, sizeof most.text, "; up to %.0f MB if the solve has to change its metric",
             forecast->most_bytes / MEGABYTE);
  run_note(run, "peak        about %.0f MB on the largest rank%s", forecast->likely_bytes / MEGABYTE,
           most.text);
}
