/* Lists of which each rank has a slice, in rank order. All functions are collective, and take fewer than
 * 2^31 items in all. */
#ifndef LMIN_DIST_SLICES_H
#define LMIN_DIST_SLICES_H

#include "dist/pool.h"

typedef struct {
  int64_t first, count;
} Span;

/* `items` has room for the whole list, with this rank's `count` in their place. Fills in the others'. */
LminCode share_slices(Team *team, void *items, int64_t count, size_t size);
/* The whole list, in the pool. NULL on all ranks after a failure. */
void *gather_everywhere(Pool *pool, const void *own, int64_t count, size_t size, int64_t *total);
/* Sends each rank its stretch of `items`; they may overlap. Returns what arrives, in rank order and in the
 * pool. NULL on all ranks after a failure. */
void *exchange_slices(Pool *pool, const void *items, const Span *stretches, size_t size, int64_t *total);
/* Sends item k to the rank owners[k], or all to rank 0 if `owners` is NULL. Returns as exchange_slices; the
 * items of one sender keep their order. */
void *deal_items(Pool *pool, const void *items, const int *owners, int64_t count, size_t size,
                 int64_t *received);

#endif /* LMIN_DIST_SLICES_H */
