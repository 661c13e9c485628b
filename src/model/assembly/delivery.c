#include "model/assembly/assemble.h"

#include <math.h>
#include <string.h>

#include "dist/reduce.h"
#include "dist/slices.h"

enum { BINS_PER_RANK = 256 };     /* cuts fall between bins, so a rank's load is off by about one bin */
enum { ROUND_RECORDS = 1 << 18 }; /* that a rank may receive in one round */

/* Bins of 2^shift scalars. */
typedef struct {
  int shift;
  int64_t count;
  int64_t *weight;
} Bins;

/* The entries of some scalars, and one more for each, since an empty column costs work too. */
static Bins weigh_bins(const Draft *draft, Span scalars, int64_t *weight) {
  Bins bins = {.weight = weight};
  while (scalars.count >> bins.shift >= (int64_t)BINS_PER_RANK * draft->team->size) bins.shift++;
  const int64_t width = INT64_C(1) << bins.shift;
  bins.count = (scalars.count + width - 1) >> bins.shift;
  for (int64_t k = 0; k < bins.count; k++) weight[k] = draft->team->rank == 0 ? width : 0;
  for (int64_t k = 0; draft->team->size > 1 && k < draft->entry_count; k++)
    if (span_has(scalars, draft->entries[k].coordinate))
      weight[(draft->entries[k].coordinate - scalars.first) >> bins.shift]++;
  reduce_array(draft->team, weight, bins.count, MPI_INT64_T, MPI_SUM);
  return bins;
}

/* Sets the cuts of some ranks among the bins of these scalars, which follow a weight of `before`. */
static void place_cuts(Bins bins, Span scalars, int64_t before, double share, Span ranks, int64_t *cut) {
  for (int64_t rank = ranks.first, bin = 0; rank < span_end(ranks); rank++) {
    while (bin < bins.count && (double)(2 * before + bins.weight[bin]) <= 2 * share * (double)rank)
      before += bins.weight[bin++];
    cut[rank] = bin << bins.shift < scalars.count ? scalars.first + (bin << bins.shift) : span_end(scalars);
  }
}

/* Linking columns tend to stand together. So the heaviest bin is cut again, if it outweighs a rank's share.
 */
static void cut_scalars(const Draft *draft, int64_t *weight, int64_t *cut) {
  const int ranks = draft->team->size;
  const Span all = {0, draft->shape.scalars};
  const Bins bins = weigh_bins(draft, all, weight);
  int64_t total = 0, heaviest = 0, before = 0;
  for (int64_t k = 0; k < bins.count; total += weight[k++])
    if (weight[k] > weight[heaviest]) heaviest = k, before = total;
  const double share = (double)total / ranks;
  place_cuts(bins, all, 0, share, (Span){1, ranks - 1}, cut);
  cut[ranks] = all.count;
  if (bins.shift == 0 || (double)weight[heaviest] <= share) return;
  const int64_t first = (int64_t)((double)before / share) + 1,
                end = (int64_t)ceil((double)(before + weight[heaviest]) / share);
  const Span heavy = span_window(heaviest << bins.shift, INT64_C(1) << bins.shift, all.count);
  place_cuts(weigh_bins(draft, heavy, weight), heavy, before, share, span_window(first, end - first, ranks),
             cut);
}

LminCode delivery_plan(const Draft *draft, int64_t grid_order, Layout **layout) {
  Team *team = draft->team;
  SCRATCH_POOL(scratch, team);
  int64_t *weight = POOL_NEW(&scratch, int64_t, (int64_t)BINS_PER_RANK * team->size);
  int64_t *cut = POOL_NEW(&scratch, int64_t, team->size + 1);
  TRY(team_agree(team));
  cut_scalars(draft, weight, cut);
  return layout_create(team, &draft->shape, cut, grid_order, layout);
}

/* Records of one size, each with a coordinate at the same offset. */
typedef struct {
  char *bytes;
  int64_t count;
  size_t size, coordinate_offset;
} Records;

/* What one round needs. */
typedef struct {
  int64_t capacity;
  char *packed;
  int *owner;
  Route route;
} Round;

static int owner_of(const Layout *layout, const Records *records, int64_t k) {
  int64_t coordinate = 0;
  memcpy(&coordinate, records->bytes + (size_t)k * records->size + records->coordinate_offset,
         sizeof coordinate);
  return layout_owner(layout, coordinate);
}

/* Moves the records that this rank owns to the front, in their order, and returns how many they are. */
static int64_t put_own_first(const Layout *layout, Records *records, char *spare) {
  int64_t own = 0;
  for (int64_t k = 0; k < records->count; k++) {
    if (owner_of(layout, records, k) != layout->team->rank) continue;
    char *to = records->bytes + (size_t)own * records->size,
         *from = records->bytes + (size_t)k * records->size;
    if (own++ == k) continue;
    memcpy(spare, to, records->size);
    memcpy(to, from, records->size);
    memcpy(from, spare, records->size);
  }
  return own;
}

/* Takes records off the end of the source, sorts them by owner, and opens their route. */
static void pack_round(Round *round, const Layout *layout, Records *source, int64_t own) {
  const int64_t count = source->count - own < round->capacity ? source->count - own : round->capacity;
  source->count -= count;
  route_clear(&round->route);
  for (int64_t k = 0; k < count; k++)
    route_count(&round->route, round->owner[k] = owner_of(layout, source, source->count + k));
  route_open(&round->route);
  for (int64_t k = 0; k < count; k++)
    memcpy(round->packed + route_place(&round->route, round->owner[k]) * source->size,
           source->bytes + (source->count + k) * source->size, source->size);
}

/* The shorter list is copied onto the longer, and freed. */
static void join(Pool *pool, Records *records, Records more) {
  const Records longer = records->count >= more.count ? *records : more,
                shorter = records->count >= more.count ? more : *records;
  char *bytes = pool_resize(pool, longer.bytes, longer.count + shorter.count, records->size);
  if (!bytes) return;
  if (shorter.count > 0)
    memcpy(bytes + (size_t)longer.count * records->size, shorter.bytes,
           (size_t)shorter.count * records->size);
  pool_drop(pool, shorter.bytes);
  records->bytes = bytes;
  records->count = longer.count + shorter.count;
}

static LminCode run_rounds(Round *round, const Layout *layout, Pool *pool, Records *source) {
  Team *team = layout->team;
  Records target = {.size = source->size};
  int64_t capacity = 0;
  const int64_t own = put_own_first(layout, source, round->packed);
  while (reduce_any(team, source->count > own)) {
    pack_round(round, layout, source, own);
    char *rest = pool_resize(pool, source->bytes, source->count, source->size);
    if (rest) source->bytes = rest;
    const int64_t arriving = round->route.in.total;
    if (!target.bytes || target.count + arriving > capacity) {
      capacity = (target.count + arriving) * 3 / 2;
      target.bytes = pool_resize(pool, target.bytes, capacity, target.size);
    }
    TRY(team_agree(team));
    route_send(&round->route, round->packed, target.size, target.bytes + (size_t)target.count * target.size);
    target.count += arriving;
  }
  join(pool, source, target);
  return team_agree(team);
}

LminCode delivery_run(Draft *draft, const Layout *layout) {
  Team *team = draft->team;
  if (team->size == 1) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  Round round = {.capacity = ROUND_RECORDS / team->size + 1024};
  round.packed = pool_take(&scratch, round.capacity, sizeof(Entry));
  round.owner = POOL_NEW(&scratch, int, round.capacity);
  round.route = route_of(team, &scratch);

  Records entries = {(char *)draft->entries, draft->entry_count, sizeof(Entry), offsetof(Entry, coordinate)};
  Records bounds = {(char *)draft->bounds, draft->bounds_count, sizeof(Bounds), offsetof(Bounds, scalar)};
  LminCode code = team_agree(team);
  if (code == LMIN_OK) code = run_rounds(&round, layout, &draft->pool, &entries);
  if (code == LMIN_OK) code = run_rounds(&round, layout, &draft->pool, &bounds);
  draft->entries = (Entry *)entries.bytes;
  draft->entry_count = draft->entry_capacity = entries.count;
  draft->bounds = (Bounds *)bounds.bytes;
  draft->bounds_count = draft->bounds_capacity = bounds.count;
  return code;
}
