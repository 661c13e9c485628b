#include "dist/placement.h"

#include <math.h>
#include <stdlib.h>

static const double LIGHT_FRACTION =
    1.0 / 32; /* of a fair share: so much may a run of blocks miss its load */

typedef struct {
  double cost;
  int64_t block;
} Ranked;

static int costliest_first(const void *left, const void *right) {
  const Ranked *a = left, *b = right;
  if (a->cost != b->cost) return a->cost > b->cost ? -1 : 1;
  return a->block < b->block ? -1 : 1;
}

Placement squarest_grid(int first_rank, int ranks) {
  int rows = (int)sqrt(ranks);
  while (ranks % rows > ranks / 8) rows--;
  return (Placement){first_rank, rows, ranks / rows, true};
}

/* The first of the `width` consecutive ranks that carry the least. */
static int lightest_window(const double *load, int ranks, int width) {
  int best = 0;
  double least = INFINITY;
  for (int first = 0; first + width <= ranks; first++) {
    double sum = 0;
    for (int rank = first; rank < first + width; rank++) sum += load[rank];
    if (sum < least) least = sum, best = first;
  }
  return best;
}

static Placement place_one(Demand demand, double fair_share, double *load, int ranks) {
  const double deserved = fair_share > 0 ? floor(demand.cost / fair_share + 0.4) : 1;
  const int wanted = demand.force_grid ? ranks : (int)fmax(1, fmin(deserved, fmin(demand.most_ranks, ranks)));
  Placement placement = demand.is_by_columns ? (Placement){0, 1, wanted, true} : squarest_grid(0, wanted);
  const int width = placement.rows * placement.columns;
  placement.on_grid = demand.force_grid || width > 1;
  placement.first_rank = lightest_window(load, ranks, width);
  for (int k = 0; k < width; k++) load[placement.first_rank + k] += demand.cost / width;
  return placement;
}

static bool is_light(Demand demand, double fair_share) {
  return !demand.force_grid && demand.cost < LIGHT_FRACTION * fair_share;
}

/* The level to which this cost fills the ranks that are below it. */
static double water_level(const double *load, int ranks, double cost) {
  double level = INFINITY;
  for (int below = 0, before = -1; below != before;) {
    double sum = cost;
    before = below, below = 0;
    for (int rank = 0; rank < ranks; rank++)
      if (load[rank] <= level) sum += load[rank], below++;
    level = fmin(level, sum / below);
  }
  return level;
}

static void lay_in_runs(const Demand *demands, int64_t count, double fair_share, const double *load,
                        int ranks, Placement *placements) {
  double cost = 0;
  for (int64_t k = 0; k < count; k++) cost += is_light(demands[k], fair_share) ? demands[k].cost : 0;
  const double level = water_level(load, ranks, cost);
  double room = fmax(0, level - load[0]);
  for (int64_t k = 0, rank = 0; k < count; k++) {
    if (!is_light(demands[k], fair_share)) continue;
    while (room < demands[k].cost / 2 && rank + 1 < ranks) room += fmax(0, level - load[++rank]);
    room -= demands[k].cost;
    placements[k] = (Placement){(int)rank, 1, 1, false};
  }
}

bool place_blocks(const Demand *demands, int64_t count, int ranks, Placement *placements) {
  Ranked *order = calloc((size_t)count + 1, sizeof *order);
  double *load = calloc((size_t)ranks, sizeof *load);
  const bool allocated = order && load;
  if (allocated) {
    double total = 0;
    int64_t heavy = 0;
    for (int64_t k = 0; k < count; k++) total += demands[k].cost;
    for (int64_t k = 0; k < count; k++)
      if (!is_light(demands[k], total / ranks)) order[heavy++] = (Ranked){demands[k].cost, k};
    qsort(order, (size_t)heavy, sizeof *order, costliest_first);
    for (int64_t k = 0; k < heavy; k++)
      placements[order[k].block] = place_one(demands[order[k].block], total / ranks, load, ranks);
    if (heavy < count) lay_in_runs(demands, count, total / ranks, load, ranks, placements);
  }
  free(order);
  free(load);
  return allocated;
}
