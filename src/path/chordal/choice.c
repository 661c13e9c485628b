#include "dist/reduce.h"
#include "path/chordal/chordal_path.h"
#include "path/low_rank/costs.h"
#include "presolve/chordal/cliques.h"

/* Of a typical solve on cliques: its Newton steps, and its bytes for each coordinate. */
static const double NEWTON_STEPS = 20, COORDINATE_BYTES = 1000;
/* Whole blocks keep what they solve in a moment, and whatever cliques are not so many times cheaper for. */
static const double QUICK_FLOPS = 5e9, LEAST_GAIN = 3;
/* Newton steps are surer than an augmented Lagrangian, and may cost so many times as much. */
static const double PRICE_OF_SURENESS = 5;

/* What a solve on cliques has to stay under; 0 if there is no contest. */
static double flops_to_beat(const PathCosts *costs, const Settings *settings) {
  if (costs->splitting_fits && costs->splitting <= QUICK_FLOPS) return 0;
  const double whole = costs->splitting / LEAST_GAIN;
  if (settings->method == METHOD_SPLITTING) return whole;
  /* All sweeps together cost less for an entry than Newton steps do. */
  return costs->has_sweeps ? 0 : fmin(whole, PRICE_OF_SURENESS * costs->low_rank);
}

static bool may_serve(const CliqueTree *tree, const Solution *warm, int ranks, const Settings *settings) {
  /* Blocks whose data merely falls apart are split by the usual presolve. */
  if (tree->count == 0 || (tree->overlaps == 0 && !tree->pattern.states_zero)) return false;
  const double answer_bytes = chordal_answer_bytes(&tree->pattern, ranks);
  /* Where the cliques give factors, a start with whole blocks comes from whole blocks, and is worth most
   * there. */
  if (answer_bytes == 0 && warm && !warm->factors) return false;
  return settings->method == METHOD_SPLITTING ||
         answer_bytes + COORDINATE_BYTES * (double)tree->coordinates / ranks <= settings->memory;
}

LminCode consider_decomposing(const Model *model, const Solution *warm, int ranks, Settings *settings) {
  const bool is_open =
      settings->method == METHOD_SPLITTING || (settings->method == METHOD_LOW_RANK && settings->is_automatic);
  if (!is_open || settings->no_chordal || settings->no_presolve) return LMIN_OK;
  const PathCosts costs = low_rank_costs(model, settings, ranks);
  const double most_flops = flops_to_beat(&costs, settings) / NEWTON_STEPS;
  if (most_flops == 0) return LMIN_OK;
  const Phase before = team_enter(model->team, PHASE_PRESOLVE);
  CliqueTree *tree = NULL;
  double flops = INFINITY;
  LminCode code = clique_tree_create(model, most_flops, &tree);
  if (code == LMIN_OK && may_serve(tree, warm, ranks, settings)) code = clique_tree_step_flops(tree, &flops);
  clique_tree_destroy(tree);
  team_enter(model->team, before);
  settings->decomposes = code == LMIN_OK && share_flag(model->team, flops < most_flops);
  if (settings->decomposes) settings->method = METHOD_SPLITTING;
  return code;
}
