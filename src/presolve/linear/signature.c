#include "presolve/linear/signature.h"

#include <stdlib.h>

#include "dist/reduce.h"

static const Twin *send_to_keys(Pool *pool, const Twin *own, int64_t *count) {
  Team *team = pool->team;
  if (team->size == 1) return own;
  int *ranks = POOL_NEW(pool, int, *count);
  for (int64_t k = 0; ranks && k < *count; k++)
    ranks[k] = (int)((signature_key(own[k].signature) >> 32) % (uint64_t)team->size);
  return deal_items(pool, own, ranks, *count, sizeof *own, count);
}

/* Returns how many it has marked. Empty vectors stay by themselves. */
static int64_t mark_twins(Pool *pool, const Twin *guests, int64_t count, bool *has_twin) {
  uint64_t slots = 2;
  while (slots < 2 * (uint64_t)count) slots *= 2;
  int64_t *table = POOL_NEW(pool, int64_t, (int64_t)slots); /* open addressing; an index from 1, or 0 */
  int64_t marked = 0;
  for (int64_t k = 0; table && has_twin && k < count; k++) {
    const uint64_t key = signature_key(guests[k].signature);
    if (key == 0) continue;
    uint64_t slot = key & (slots - 1);
    while (table[slot] && signature_key(guests[table[slot] - 1].signature) != key)
      slot = (slot + 1) & (slots - 1);
    if (!table[slot]) {
      table[slot] = k + 1;
      continue;
    }
    marked += has_twin[table[slot] - 1] ? 1 : 2;
    has_twin[k] = has_twin[table[slot] - 1] = true;
  }
  return marked;
}

static int by_key_and_number(const void *left, const void *right) {
  const Twin *a = left, *b = right;
  const uint64_t keys[] = {signature_key(a->signature), signature_key(b->signature)};
  if (keys[0] != keys[1]) return keys[0] < keys[1] ? -1 : 1;
  return (a->number > b->number) - (a->number < b->number);
}

LminCode twins_find(Pool *pool, const Twin *own, int64_t count, int64_t roots, Twins *twins) {
  Team *team = pool->team;
  SCRATCH_POOL(scratch, team);
  const Twin *guests = send_to_keys(&scratch, own, &count);
  TRY(team->code);
  bool *has_twin = POOL_NEW(&scratch, bool, count);
  twins->count = mark_twins(&scratch, guests, count, has_twin);
  twins->list = POOL_NEW(pool, Twin, twins->count);
  Root *root_of = POOL_NEW(&scratch, Root, twins->count);
  TRY(team_agree(team));
  if (!reduce_any(team, twins->count > 0)) return LMIN_OK;
  for (int64_t k = 0, listed = 0; k < count; k++)
    if (has_twin[k]) twins->list[listed++] = guests[k];
  qsort(twins->list, (size_t)twins->count, sizeof(Twin), by_key_and_number);
  for (int64_t k = 0; k < twins->count; k++) root_of[k] = twins->list[k].root;
  return forest_create(team, roots, twins->count, root_of, &twins->meeting);
}
