/* The low-rank path's grid, ranks and memory. */
#include <math.h>

#include "dist/machine.h"
#include "dist/reduce.h"
#include "model/describe.h"
#include "path/low_rank/costs.h"

/* The rank of the optimum grows with the graph's separators: for max-cut on random graphs, as their size to
 * this power. Sweeps start a little above that. Meshes converge faster with more columns than their optimum
 * needs. */
static const double SEPARATOR_POWER = 0.41, SPARE_RANK = 4, RANK_PER_LOG = 2.1;
enum { FIRST_LAGRANGIAN_RANK = 8, MOST_RANKS = 1 << 16 };
/* The program, its libraries and MPI. */
static const double PROGRAM_BYTES = 44 * MEGABYTE;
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
  const double common =
      PROGRAM_BYTES + EACH_ROW * rows + EACH_VERTEX * n + OWN_NEIGHBOUR * (double)grid.most_neighbours;
  const double slice = number_bytes(path) * (double)(grid.most_rows + grid.most_ghosts) / grid.slices;
  const double dealt_out = (sizeof(double) + (saves ? number_bytes(path) : 0)) * n / ranks;
  LowRankNeed need = {
      common + factored_test_bytes(path->checker) +
          (SHARED_COLUMN * entries + SHARED_NONZERO * terms) / ranks,
      slice + dealt_out,
      fmax(common + ORDERED_EDGE * entries, PROGRAM_BYTES + LOADING_ENTRY * (entries + terms) / ranks)};
  if (sweeps(path)) return need;
  need.fixed += LAGRANGIAN_ROW * rows + LAGRANGIAN_ENTRY * entries;
  need.per_column = LAGRANGIAN_COPIES * slice + 2 * dealt_out;
  return need;
}

static double peak_of(LowRankNeed need, int rank) {
  return fmax(need.fixed + need.per_column * rank, need.set_up);
}

/* Tries counts that double. */
static int count_that_fits(LowRank *path, PlanRequest request) {
  for (int ranks = 2 * request.ranks; ranks <= MOST_RANKS && path->run->team->code == LMIN_OK; ranks *= 2) {
    const GridShape grid = ordering_choose_grid(path->ordering, ranks, number_bytes(path) * path->first_rank);
    if (peak_of(need_on(path, grid, request.saves), path->first_rank) <= path->run->settings.memory)
      return ranks;
  }
  return 0;
}

LminCode low_rank_plan(Run *run, PlanRequest request) {
  LowRank *path = run->state;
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
  const LowRankNeed need = need_on(path, path->grid, request.saves);
  const double allowed = run->settings.memory, peak = peak_of(need, path->first_rank);
  path->most_rank = (int)fmax(path->first_rank, fmin(enough, (allowed - need.fixed) / need.per_column));
  run_note(run, "layout      %s; the factor's rows in %s, and its columns in %s",
           counted(request.ranks, "rank").text, counted(path->grid.parts, "part").text,
           counted(path->grid.slices, "slice").text);
  run_note(run,
           "memory      about %.0f MB on the largest rank for a factor of %d columns, of %.0f MB allowed",
           peak / MEGABYTE, path->first_rank, allowed / MEGABYTE);
  run->estimated_bytes = peak;
  if (peak <= allowed) return LMIN_OK;
  const int remedy = count_that_fits(path, request);
  TRY(team_agree(run->team));
  return refuse_for_memory(run->team, peak, allowed, remedy);
}
