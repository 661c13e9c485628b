/* The low-rank path's grid, ranks and memory. */
#include "dist/reduce.h"
#include "path/cost.h"
#include "path/low_rank/costs.h"

/* The rank of the optimum grows with the graph's separators: for max-cut on random graphs, as their size to
 * this power. Sweeps start a little above that. Meshes converge faster with more columns than their optimum
 * needs. */
static const double SEPARATOR_POWER = 0.41, SPARE_RANK = 4, RANK_PER_LOG = 2.1;
enum { FIRST_LAGRANGIAN_RANK = 8 };
/* Bytes for each item of these. The Model's columns and the judge's matrix are shared out over all ranks. */
enum {
  SHARED_COLUMN = 24 + 16 + 40,
  SHARED_NONZERO = 16,
  LOADING_ENTRY = 80,
  EACH_ROW = 90,
  EACH_VERTEX = 40,
  ORDERED_EDGE = 16 + 16 + 16,
  OWN_NEIGHBOUR = 12,
  LAGRANGIAN_ROW = 220,
  LAGRANGIAN_ENTRY = 130,
  LAGRANGIAN_COPIES =
      13 /* of V: itself, the anchor's, the gradient, the direction, the history, and one that is turned */
};

static const double KERNEL_BYTES = 7 * MEGABYTE; /* of the BLAS and CHOLMOD, once they have run */

static bool sweeps(const LowRank *path) {
  return path->ops == &sweep_schedule;
}

static double number_bytes(const LowRank *path) {
  return sweeps(path) && path->run->settings.tol >= SINGLE_PRECISION_TOL ? sizeof(float) : sizeof(double);
}

/* The largest rank's peak is the first plus the second for each column of the factor, or the third if that is
 * more. */
typedef struct {
  double fixed, per_column, set_up;
} LowRankNeed;

static LowRankNeed need_on(const LowRank *path, GridShape grid, bool saves) {
  const SparseForm *form = path->form;
  const double ranks = grid.parts * grid.slices, n = (double)form->vertices,
               entries = (double)form_entries(form);
  const double rows = (double)form->rows, terms = (double)form->term_count;
  const double program = program_bytes((int)ranks) + KERNEL_BYTES;
  const double common =
      program + EACH_ROW * rows + EACH_VERTEX * n + OWN_NEIGHBOUR * (double)grid.most_neighbours;
  const double slice = number_bytes(path) * (double)(grid.most_rows + grid.most_ghosts) / grid.slices;
  const double dealt_out = (sizeof(double) + (saves ? number_bytes(path) : 0)) * n / ranks;
  LowRankNeed need = {
      common + (SHARED_COLUMN * entries + SHARED_NONZERO * terms) / ranks, slice + dealt_out,
      fmax(common + ORDERED_EDGE * entries, program + LOADING_ENTRY * (entries + terms) / ranks)};
  if (sweeps(path)) return need;
  need.fixed += LAGRANGIAN_ROW * rows + LAGRANGIAN_ENTRY * entries;
  need.per_column = LAGRANGIAN_COPIES * slice + 2 * dealt_out;
  return need;
}

static double peak_of(LowRankNeed need, int rank) {
  return fmax(need.fixed + need.per_column * rank, need.set_up);
}

double low_rank_least_bytes(Run *run, int ranks) {
  LowRank *path = run->state;
  if (!path) return run->estimate.least_bytes;
  const GridShape grid = ordering_choose_grid(path->ordering, ranks, number_bytes(path) * path->first_rank);
  return share_value(run->team, peak_of(need_on(path, grid, run->request.saves), path->first_rank));
}

/* Cholesky's test of the slack gets what the factor leaves. The random test needs next to nothing. */
LminCode low_rank_plan(LowRank *path) {
  Run *run = path->run;
  const PlanRequest request = run->request;
  /* Some optimum has a rank r with r (r + 1) / 2 <= m, and one more column shows that none is missing. */
  const double enough =
      fmin(fmin(ceil(sqrt(2 * (double)path->form->rows)) + 2, (double)path->form->vertices + 1),
           LARGEST_RANK / 2.0);
  const double guess = sweeps(path)
                           ? fmax(RANK_PER_LOG * log((double)path->form->vertices + 1),
                                  pow((double)path->ordering->separator, SEPARATOR_POWER) + SPARE_RANK)
                           : FIRST_LAGRANGIAN_RANK;
  path->first_rank = (int)share_value(run->team, fmin(guess, enough));
  path->grid = ordering_choose_grid(path->ordering, request.ranks, number_bytes(path) * path->first_rank);
  share_bytes(run->team, &path->grid, sizeof path->grid);
  TRY(team_agree(run->team));
  LowRankNeed need = need_on(path, path->grid, request.saves);
  const double allowed = run->settings.memory,
               spare = allowed - need.fixed - need.per_column * path->first_rank;
  run->estimate.least_bytes = peak_of(need, path->first_rank);
  run->estimate.is_analysed = run->is_planned = true;
  if (run->estimate.least_bytes <= allowed) {
    TRY(factored_checker_create(run->model, (FactoredOptions){path->ordering->separator, .memory = spare},
                                &path->checker));
    need.fixed += factored_test_bytes(path->checker);
  }
  run->estimate.bytes = peak_of(need, path->first_rank);
  path->useful_rank = (int)enough;
  path->most_rank = (int)fmax(path->first_rank, fmin(enough, (allowed - need.fixed) / need.per_column));
  return LMIN_OK;
}
