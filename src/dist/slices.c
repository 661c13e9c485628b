#include "dist/slices.h"

#include <string.h>

#include "dist/reduce.h"

static MPI_Datatype item_type(size_t size) {
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous((int)size, MPI_BYTE, &item);
  MPI_Type_commit(&item);
  return item;
}

static LminCode refuse_length(Team *team) {
  return team_fail(team, LMIN_ERROR_MEMORY, "rank %d would exchange over 2^31 items", team->rank);
}

Collection collection_of(Team *team, Pool *pool) {
  return (Collection){team, POOL_NEW(pool, int, team->size), .starts = POOL_NEW(pool, int, team->size)};
}

bool collection_add_up(Collection *collection) {
  collection->total = 0;
  for (int rank = 0; rank < collection->team->size; collection->total += collection->counts[rank++])
    collection->starts[rank] = (int)(collection->total & INT_MAX);
  return collection->total < INT_MAX;
}

bool collection_count(Collection *collection, int64_t count) {
  const int own = count < INT_MAX ? (int)count : INT_MAX;
  collection->count = count;
  MPI_Allgather(&own, 1, MPI_INT, collection->counts, 1, MPI_INT, collection->team->comm);
  return collection_add_up(collection);
}

bool collection_open(Collection *collection, Team *team, int64_t count, Pool *pool) {
  *collection = collection_of(team, pool);
  return !reduce_any(team, pool->team->code != LMIN_OK) && collection_count(collection, count);
}

void collection_gather(const Collection *collection, const void *slice, size_t size, void *whole) {
  MPI_Datatype item = item_type(size);
  MPI_Gatherv(slice, (int)collection->count, item, whole, collection->counts, collection->starts, item, 0,
              collection->team->comm);
  MPI_Type_free(&item);
}

void collection_scatter(const Collection *collection, const void *whole, size_t size, void *slice) {
  MPI_Datatype item = item_type(size);
  MPI_Scatterv(whole, collection->counts, collection->starts, item, slice, (int)collection->count, item, 0,
               collection->team->comm);
  MPI_Type_free(&item);
}

void collection_share(const Collection *collection, const void *slice, size_t size, void *whole) {
  IN_PHASE(collection->team, PHASE_COMMUNICATION);
  MPI_Datatype item = item_type(size);
  MPI_Allgatherv(slice, (int)collection->count, item, whole, collection->counts, collection->starts, item,
                 collection->team->comm);
  MPI_Type_free(&item);
}

static LminCode open_or_fail(Collection *list, int64_t count, Pool *pool) {
  *list = collection_of(pool->team, pool);
  TRY(team_agree(pool->team));
  return collection_count(list, count) ? LMIN_OK : refuse_length(pool->team);
}

LminCode share_slices(Team *team, void *items, int64_t count, size_t size) {
  if (team->size == 1) return team->code;
  SCRATCH_POOL(scratch, team);
  Collection list;
  TRY(open_or_fail(&list, count, &scratch));
  collection_share(&list, MPI_IN_PLACE, size, items);
  return LMIN_OK;
}

static void *gather(Pool *pool, const void *own, int64_t count, size_t size, bool to_all, int64_t *total) {
  SCRATCH_POOL(scratch, pool->team);
  Collection list;
  *total = 0;
  if (open_or_fail(&list, count, &scratch) != LMIN_OK) return NULL;
  const int64_t capacity = to_all ? list.total : collection_capacity(&list);
  void *whole = pool_take(pool, capacity, size);
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  (to_all ? collection_share : collection_gather)(&list, own, size, whole);
  *total = capacity;
  return whole;
}

void *gather_everywhere(Pool *pool, const void *own, int64_t count, size_t size, int64_t *total) {
  return gather(pool, own, count, size, true, total);
}

void *gather_on_root(Pool *pool, const void *own, int64_t count, size_t size, int64_t *total) {
  return gather(pool, own, count, size, false, total);
}

Route route_of(Team *group, Pool *pool) {
  return (Route){pool->team, collection_of(group, pool), collection_of(group, pool),
                 POOL_NEW(pool, int, group->size)};
}

void route_clear(Route *route) {
  for (int rank = 0; rank < route->out.team->size; rank++) route->out.counts[rank] = route->placed[rank] = 0;
}

static void announce(Route *route) {
  MPI_Alltoall(route->out.counts, 1, MPI_INT, route->in.counts, 1, MPI_INT, route->in.team->comm);
  if (!collection_add_up(&route->in)) refuse_length(route->team);
}

void route_open(Route *route) {
  if (!collection_add_up(&route->out)) refuse_length(route->team);
  announce(route);
}

static void all_to_all(const Collection *from, const void *sent, size_t size, const Collection *to,
                       void *received) {
  if (size == 0) return;
  MPI_Datatype item = item_type(size);
  MPI_Alltoallv(sent, from->counts, from->starts, item, received, to->counts, to->starts, item,
                from->team->comm);
  MPI_Type_free(&item);
}

void route_send(const Route *route, const void *out, size_t size, void *in) {
  all_to_all(&route->out, out, size, &route->in, in);
}

void route_answer(const Route *route, const void *in, size_t size, void *out) {
  all_to_all(&route->in, in, size, &route->out, out);
}

/* Along an open route, into the pool. */
static void *send_into(Pool *pool, const Route *route, const void *out, size_t size, int64_t *total) {
  void *in = pool_take(pool, *total = route->in.total, size);
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  route_send(route, out, size, in);
  return in;
}

void *exchange_slices(Pool *pool, const void *items, const Span *stretches, size_t size, int64_t *total) {
  SCRATCH_POOL(scratch, pool->team);
  Route route = route_of(pool->team, &scratch);
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  for (int rank = 0; rank < pool->team->size; rank++) {
    if (span_end(stretches[rank]) >= INT_MAX) refuse_length(pool->team);
    route.out.counts[rank] = (int)(stretches[rank].count & INT_MAX);
    route.out.starts[rank] = (int)(stretches[rank].first & INT_MAX);
  }
  announce(&route);
  return send_into(pool, &route, items, size, total);
}

void *deal_items(Pool *pool, const void *items, const int *owners, int64_t count, size_t size,
                 int64_t *received) {
  SCRATCH_POOL(scratch, pool->team);
  Route route = route_of(pool->team, &scratch);
  char *sorted = pool_take(&scratch, count, size);
  if (team_agree(pool->team) != LMIN_OK) return NULL;
  for (int64_t k = 0; k < count; k++) route_count(&route, owners[k]);
  route_open(&route);
  for (int64_t k = 0; k < count && pool->team->code == LMIN_OK; k++)
    memcpy(sorted + (size_t)route_place(&route, owners[k]) * size, (const char *)items + (size_t)k * size,
           size);
  return send_into(pool, &route, sorted, size, received);
}

LminCode slices_pull(Team *team, int64_t total, const void *slice, const int64_t *wanted, int64_t count,
                     size_t size, void *values) {
  SCRATCH_POOL(scratch, team);
  Route route = route_of(team, &scratch);
  int64_t *asked = POOL_NEW(&scratch, int64_t, count);
  int *place = POOL_NEW(&scratch, int, count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < count; k++)
    route_count(&route, place[k] = slice_holder(total, team->size, wanted[k]));
  route_open(&route);
  for (int64_t k = 0; k < count && team->code == LMIN_OK; k++)
    asked[place[k] = (int)route_place(&route, place[k])] = wanted[k];
  char *found = pool_take(&scratch, route.in.total, size), *answers = pool_take(&scratch, count, size);
  int64_t arrived = 0;
  const int64_t *items = send_into(&scratch, &route, asked, sizeof *asked, &arrived);
  TRY(team->code);
  const int64_t first = even_slice(total, team->rank, team->size).first;
  for (int64_t k = 0; k < arrived; k++)
    memcpy(found + (size_t)k * size, (const char *)slice + (size_t)(items[k] - first) * size, size);
  route_answer(&route, found, size, answers);
  for (int64_t k = 0; k < count; k++)
    memcpy((char *)values + (size_t)k * size, answers + (size_t)place[k] * size, size);
  return LMIN_OK;
}

LminCode slice_shares(Team *team, int64_t total, const double *share, int64_t count, double *slice) {
  SCRATCH_POOL(scratch, team);
  const Span own = {reduce_count_before(team, count), count};
  Span *stretches = POOL_NEW(&scratch, Span, team->size);
  TRY(team_agree(team));
  for (int rank = 0; rank < team->size; rank++) {
    stretches[rank] = span_overlap(own, even_slice(total, rank, team->size));
    stretches[rank].first -= own.first;
  }
  const double *arrived = exchange_slices(&scratch, share, stretches, sizeof *share, &count);
  if (arrived) memcpy(slice, arrived, (size_t)count * sizeof *slice);
  return team->code;
}
