/* Lists of which each rank has a *slice*, a contiguous range in rank order, and how their items move. Items
 * have `size` bytes, and a rank handles fewer than 2^31 at a time. Functions are collective unless noted. */
#ifndef LMIN_DIST_SLICES_H
#define LMIN_DIST_SLICES_H

#include <limits.h>

#include "dist/pool.h"

typedef struct {
  int64_t first, count;
} Span;

static inline int64_t span_end(Span span) {
  return span.first + span.count;
}

static inline bool span_has(Span span, int64_t item) {
  return item >= span.first && item < span_end(span);
}

/* An empty overlap still starts within `span`, or at its end. */
static inline Span span_overlap(Span span, Span other) {
  int64_t first = other.first > span.first ? other.first : span.first;
  if (first > span_end(span)) first = span_end(span);
  const int64_t end = span_end(other) < span_end(span) ? span_end(other) : span_end(span);
  return (Span){first, end > first ? end - first : 0};
}

/* At most `most` items from `first` on, and none from `end` on. */
static inline Span span_window(int64_t first, int64_t most, int64_t end) {
  return (Span){first < end ? first : end, first >= end ? 0 : end - first < most ? end - first : most};
}

/* A rank's slice of `total` items that are cut evenly. */
static inline Span even_slice(int64_t total, int rank, int ranks) {
  const int64_t first = total * rank / ranks;
  return (Span){first, total * (rank + 1) / ranks - first};
}

/* The rank whose slice has an item. */
static inline int slice_holder(int64_t total, int ranks, int64_t item) {
  return (int)(((item + 1) * ranks - 1) / total);
}

/* The whole list on every rank, in the pool. NULL on all ranks after a failure. */
void *gather_everywhere(Pool *pool, const void *own, int64_t count, size_t size, int64_t *total);
/* The same on rank 0; the others get an empty list. */
void *gather_on_root(Pool *pool, const void *own, int64_t count, size_t size, int64_t *total);
/* `items` has room for the whole list, with this rank's `count` in their place. Fills in the others'. */
LminCode share_slices(Team *team, void *items, int64_t count, size_t size);
/* Sends each rank its stretch of `items`; they may overlap. Returns what arrives, in rank order and in the
 * pool. NULL on all ranks after a failure. */
void *exchange_slices(Pool *pool, const void *items, const Span *stretches, size_t size, int64_t *total);
/* Sends item k to the rank owners[k]. Returns as exchange_slices; one sender's items keep their order. */
void *deal_items(Pool *pool, const void *items, const int *owners, int64_t count, size_t size,
                 int64_t *received);

/* Of a list of `total` items in even slices: values[k] = its item number wanted[k]. */
LminCode slices_pull(Team *team, int64_t total, const void *slice, const int64_t *wanted, int64_t count,
                     size_t size, void *values);
/* Fills in this rank's even slice of a list, of which it has the `count` items after the lower ranks'. */
LminCode slice_shares(Team *team, int64_t total, const double *share, int64_t count, double *slice);

/* The cuts of such a list, for a caller that moves several lists alike, or has its own buffers. */
typedef struct {
  Team *team;
  int *counts, *starts; /* by rank */
  int64_t count, total; /* this rank's items, and those of all */
} Collection;

/* Not collective. With no items yet; a failure to allocate is recorded in the pool's team. */
Collection collection_of(Team *team, Pool *pool);
/* Not collective. Sets the starts and the total from the counts. False if that is too large. */
bool collection_add_up(Collection *collection);
/* The same, from each rank's own count. */
bool collection_count(Collection *collection, int64_t count);
/* collection_of, and then that. Also false on all ranks if an allocation has failed on any. */
bool collection_open(Collection *collection, Team *team, int64_t count, Pool *pool);

/* Between the slices and the whole list on rank 0. */
void collection_gather(const Collection *collection, const void *slice, size_t size, void *whole);
void collection_scatter(const Collection *collection, const void *whole, size_t size, void *slice);
/* To the whole list on every rank. `slice` may be MPI_IN_PLACE. */
void collection_share(const Collection *collection, const void *slice, size_t size, void *whole);

/* Not collective. The length that `whole` needs on this rank, for a gather or a scatter. */
static inline int64_t collection_capacity(const Collection *collection) {
  return collection->team->rank == 0 ? collection->total : 0;
}

/* An all-to-all exchange, along which answers can come back. The sender counts its items with route_count,
 * calls route_open, and puts each item at its route_place in a list of out.total. */
typedef struct {
  Team *team;         /* where a failure is recorded */
  Collection out, in; /* what this rank sends, by receiver; and what it receives, by sender */
  int *placed;        /* by receiver */
} Route;

/* Not collective. `group` is the pool's team, or a part of it. A failure to allocate is recorded. */
Route route_of(Team *group, Pool *pool);
/* Not collective. Forgets the items, for a new round. */
void route_clear(Route *route);

static inline void route_count(Route *route, int receiver) {
  route->out.counts[receiver] += route->out.counts[receiver] < INT_MAX;
}

/* Tells each rank what it will receive. Too many items are a failure, which the caller must agree on. */
void route_open(Route *route);

static inline int64_t route_place(Route *route, int receiver) {
  return route->out.starts[receiver] + route->placed[receiver]++;
}

void route_send(const Route *route, const void *out, size_t size, void *in);
/* The other way: each answer comes to the place from which its item left. */
void route_answer(const Route *route, const void *in, size_t size, void *out);

#endif /* LMIN_DIST_SLICES_H */
