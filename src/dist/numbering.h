/* Numbers the few items of a long list that a rank meets, in the order in which it meets them. Nothing here
 * is collective, and memory goes by the items met. */
#ifndef LMIN_DIST_NUMBERING_H
#define LMIN_DIST_NUMBERING_H

#include "dist/pool.h"
#include "dist/random.h"

typedef struct {
  int64_t count;
  int64_t *item;  /* by number */
  int32_t *table; /* open addressing; one more than the number. The caller may drop it from the pool */
  uint64_t mask;  /* 0 if the table has a slot for each item of the list */
} Numbering;

/* For at most `most` of `total` items. A failure is recorded in the team. */
static inline Numbering numbering_of(Pool *pool, int64_t most, int64_t total) {
  if (most > total) most = total;
  if (most >= INT32_MAX) {
    team_fail(pool->team, LMIN_ERROR_MEMORY, "rank %d may hold over 2^31 items: use more ranks",
              pool->team->rank);
    return (Numbering){0};
  }
  int64_t slots = 2;
  while (slots < 2 * most) slots *= 2;
  return (Numbering){0, POOL_NEW(pool, int64_t, most), POOL_NEW(pool, int32_t, slots < total ? slots : total),
                     slots < total ? (uint64_t)slots - 1 : 0};
}

static inline int32_t numbering_add(Numbering *numbering, int64_t item) {
  int32_t *table = numbering->table;
  uint64_t slot = numbering->mask ? random_bits((uint64_t)item) & numbering->mask : (uint64_t)item;
  while (numbering->mask && table[slot] && numbering->item[table[slot] - 1] != item)
    slot = (slot + 1) & numbering->mask;
  if (!table[slot]) {
    numbering->item[numbering->count++] = item;
    table[slot] = (int32_t)numbering->count;
  }
  return table[slot] - 1;
}

#endif /* LMIN_DIST_NUMBERING_H */
