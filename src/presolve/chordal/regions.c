#include "presolve/chordal/regions.h"

#include <stdlib.h>

#include "dist/forest.h"
#include "dist/reduce.h"
#include "presolve/chordal/clique_cost.h"

enum { WINDOW = 4096 };               /* indices, with at most one cut in their first half */
static const double HUB_DEGREE = 100; /* a hub has more neighbours */
static const double FRONT_SHARE =
    0.1; /* of the least that a window costs: what the clique of a cut may add */

/* For this rank's even slice of the indices, and for its entries. The numbers are whole. */
typedef struct {
  Team *team;
  int64_t indices;
  Span own;
  double *opens, *closes; /* by index: the first and the last place at which it is open */
  double *places;         /* twice by entry: the place at which both its indices have opened */
} Sweep;

static LminCode find_open_ranges(Sweep *sweep, const Position *entries, int64_t count) {
  SCRATCH_POOL(scratch, sweep->team);
  SCRATCH_FOREST(ends);
  double *degree = POOL_NEW(&scratch, double, sweep->own.count), *at_end = sweep->places;
  TRY(team_agree(sweep->team));
  const int64_t *index = (const int64_t *)entries;
  TRY(forest_to_slices(sweep->team, sweep->indices, index, 2 * count, &ends));
  for (int64_t k = 0; k < 2 * count; k++) at_end[k] = index[k] != index[k ^ 1];
  forest_collect(ends, MPI_SUM, at_end, degree);

  /* A forest has no minimum, so the first neighbour is counted from the far end. */
  for (int64_t k = 0; k < 2 * count; k++) at_end[k] = (double)(sweep->indices - index[k ^ 1]);
  forest_collect(ends, MPI_MAX, at_end, sweep->opens);
  for (int64_t k = 0; k < sweep->own.count; k++) {
    const double itself = sweep->closes[k] = (double)(sweep->own.first + k);
    sweep->opens[k] =
        degree[k] > HUB_DEGREE ? fmin(itself, (double)sweep->indices - sweep->opens[k]) : itself;
  }
  forest_spread(ends, sweep->opens, at_end);
  for (int64_t k = 0; k < 2 * count; k += 2) at_end[k] = at_end[k + 1] = larger(at_end[k], at_end[k + 1]);
  forest_collect(ends, MPI_MAX, at_end, sweep->closes);
  return team_agree(sweep->team);
}

/* By own index: how much the front grows from the cut before it to the cut after it. */
static LminCode find_growth(const Sweep *sweep, double *growth) {
  const int64_t count = sweep->own.count;
  SCRATCH_POOL(scratch, sweep->team);
  SCRATCH_FOREST(events);
  int64_t *place = POOL_NEW(&scratch, int64_t, 2 * count);
  double *change = POOL_NEW(&scratch, double, 2 * count);
  TRY(team_agree(sweep->team));
  for (int64_t k = 0; k < count; k++) {
    place[k] = (int64_t)sweep->opens[k], change[k] = 1;
    place[count + k] = (int64_t)sweep->closes[k], change[count + k] = -1;
  }
  TRY(forest_to_slices(sweep->team, sweep->indices, place, 2 * count, &events));
  forest_collect(events, MPI_SUM, change, growth);
  return team_agree(sweep->team);
}

/* By window: WINDOW times its thinnest front, plus the offset of that cut. The index after a cut is not in
 * its front, so a region has an index of its own in the front's block. */
static LminCode find_thinnest(const Sweep *sweep, int64_t windows, int64_t *thinnest) {
  SCRATCH_POOL(scratch, sweep->team);
  double *growth = POOL_NEW(&scratch, double, sweep->own.count);
  TRY(team_agree(sweep->team));
  TRY(find_growth(sweep, growth));
  int64_t grown = 0;
  for (int64_t k = 0; k < sweep->own.count; k++) grown += (int64_t)growth[k];
  int64_t front = reduce_count_before(sweep->team, grown);
  for (int64_t w = 0; w < windows; w++) thinnest[w] = WINDOW * sweep->indices;
  for (int64_t k = 0; k < sweep->own.count; front += (int64_t)growth[k++]) {
    const int64_t cut = sweep->own.first + k, w = cut / WINDOW, key = WINDOW * front + cut % WINDOW;
    if (w < windows && cut % WINDOW < WINDOW / 2 && sweep->opens[k] == (double)cut && key < thinnest[w])
      thinnest[w] = key;
  }
  reduce_array(sweep->team, thinnest, windows, MPI_INT64_T, MPI_MIN);
  return LMIN_OK;
}

static LminCode choose_cuts(const Sweep *sweep, int64_t entries, Regions *regions) {
  const int64_t windows = sweep->indices / WINDOW;
  SCRATCH_POOL(scratch, sweep->team);
  int64_t *thinnest = POOL_NEW(&scratch, int64_t, windows);
  TRY(team_agree(sweep->team));
  TRY(find_thinnest(sweep, windows, thinnest));
  const double window_flops = CLIQUE_COORDINATE_FLOPS * ((double)entries / (double)windows + WINDOW);
  for (int64_t w = 1; w < windows; w++) {
    const int64_t front = thinnest[w] / WINDOW, cut = w * WINDOW + thinnest[w] % WINDOW;
    const double ties = (double)triangle_size(front);
    if (front >= WINDOW / 4 || clique_flops(front, ties, ties) > FRONT_SHARE * window_flops) continue;
    Region *last = &regions->list[regions->count++ - 1];
    last[0].span.count = cut - last->span.first;
    last[1].span = (Span){cut, sweep->indices - cut};
  }
  return LMIN_OK;
}

static int32_t region_at(const Regions *regions, double place) {
  return (int32_t)LAST_AT_MOST(Region, span.first, regions->list, regions->count, (int64_t)place);
}

typedef struct {
  int64_t region, index; /* it is in the front before that region */
} Crossing;

static LminCode list_fronts(const Sweep *sweep, Pool *pool, Regions *regions) {
  SCRATCH_POOL(scratch, sweep->team);
  Crossing *own = NULL;
  int64_t count = 0, total = 0;
  for (int64_t k = 0; k < sweep->own.count && sweep->team->code == LMIN_OK; k++)
    for (int32_t r = region_at(regions, sweep->opens[k]), last = region_at(regions, sweep->closes[k]);
         r < last;)
      (void)APPEND(&scratch, own, count, ((Crossing){++r, sweep->own.first + k}));
  TRY(team_agree(sweep->team));
  Crossing *all = gather_everywhere(&scratch, own, count, sizeof *own, &total);
  int64_t *fronts = POOL_NEW(pool, int64_t, total);
  TRY(team_agree(sweep->team));
  qsort(all, (size_t)total, sizeof *all, by_two_keys);
  regions->fronts = (IndexList){total, fronts};
  for (int64_t r = 1, k = 0; r < regions->count; r++) {
    const int64_t first = k;
    for (; k < total && all[k].region == r; k++) fronts[k] = all[k].index;
    regions->list[r - 1].after = regions->list[r].before = (IndexList){k - first, fronts + first};
  }
  return LMIN_OK;
}

static LminCode cut_pattern(const Pattern *pattern, Pool *pool, Regions *regions) {
  Team *team = pool->team;
  const int64_t indices = pattern->block_index.indices;
  const Span own = even_slice(indices, team->rank, team->size);
  SCRATCH_POOL(scratch, team);
  Sweep sweep = {team,
                 indices,
                 own,
                 POOL_NEW(&scratch, double, own.count),
                 POOL_NEW(&scratch, double, own.count),
                 POOL_NEW(&scratch, double, 2 * regions->entry_count)};
  TRY(team_agree(team));
  TRY(find_open_ranges(&sweep, regions->entries, regions->entry_count));
  TRY(choose_cuts(&sweep, pattern->count, regions));
  for (int64_t k = 0; k < regions->entry_count; k++)
    regions->region_of[k] = region_at(regions, sweep.places[2 * k]);
  return list_fronts(&sweep, pool, regions);
}

LminCode regions_find(const Pattern *pattern, bool may_cut, Pool *pool, Regions *regions) {
  Team *team = pool->team;
  const int64_t indices = pattern->block_index.indices, most = indices / WINDOW + 1;
  *regions = (Regions){1, POOL_NEW(pool, Region, most), .entry_count = pattern->own_count,
                       .entries = pattern_entries(pattern, pool),
                       .region_of = POOL_NEW(pool, int32_t, pattern->own_count)};
  int64_t *counts = POOL_NEW(pool, int64_t, most);
  TRY(team_agree(team));
  regions->list[0].span = (Span){0, indices};
  if (may_cut && indices / WINDOW > 1) TRY(cut_pattern(pattern, pool, regions));
  for (int64_t k = 0; k < regions->entry_count; k++) counts[regions->region_of[k]]++;
  reduce_array(team, counts, regions->count, MPI_INT64_T, MPI_SUM);
  for (int64_t r = 0; r < regions->count; r++) regions->list[r].entry_count = counts[r];
  regions->own = even_slice(regions->count, team->rank, team->size);
  return LMIN_OK;
}

typedef struct {
  Position at;
  int64_t region;
} Posted;

LminCode regions_deal(Regions *regions, Pool *pool) {
  Team *team = pool->team;
  SCRATCH_POOL(scratch, team);
  Route route = route_of(team, &scratch);
  Posted *sent = POOL_NEW(&scratch, Posted, regions->entry_count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < regions->entry_count; k++)
    route_count(&route, slice_holder(regions->count, team->size, regions->region_of[k]));
  route_open(&route);
  TRY(team_agree(team));
  for (int64_t k = 0; k < regions->entry_count; k++)
    sent[route_place(&route, slice_holder(regions->count, team->size, regions->region_of[k]))] =
        (Posted){regions->entries[k], regions->region_of[k]};
  pool_drop(pool, regions->entries);
  pool_drop(pool, regions->region_of);
  Posted *heard = POOL_NEW(&scratch, Posted, route.in.total);
  TRY(team_agree(team));
  route_send(&route, sent, sizeof *sent, heard);
  pool_drop(&scratch, sent);
  for (Region *region = regions->list + regions->own.first; region < regions->list + span_end(regions->own);
       region++) {
    region->entries = POOL_NEW(pool, Position, region->entry_count);
    region->entry_count = 0;
  }
  TRY(team_agree(team));
  for (int64_t k = 0; k < route.in.total; k++) {
    Region *region = &regions->list[heard[k].region];
    region->entries[region->entry_count++] = heard[k].at;
  }
  return LMIN_OK;
}

int64_t regions_largest_share(const Regions *regions, int ranks) {
  int64_t largest = 0;
  for (int rank = 0; rank < ranks; rank++) {
    const Span own = even_slice(regions->count, rank, ranks);
    int64_t items = 0;
    for (int64_t r = own.first; r < span_end(own); r++)
      items += regions->list[r].entry_count + regions->list[r].span.count;
    if (items > largest) largest = items;
  }
  return largest;
}
