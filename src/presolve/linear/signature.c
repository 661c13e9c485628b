#include "presolve/linear/signature.h"

int64_t *signatures_match(const uint64_t *signatures, int64_t count, Pool *pool) {
  uint64_t slots = 2;
  while (slots < 2 * (uint64_t)count) slots *= 2;
  int64_t *first = POOL_NEW(pool, int64_t, count);
  int64_t *table = POOL_NEW(pool, int64_t, (int64_t)slots); /* open addressing; an index from 1, or 0 */
  if (!first || !table) return NULL;
  for (int64_t k = 0; k < count; k++) {
    const uint64_t key = signature_key(signatures[k]);
    first[k] = k;
    if (key == 0) continue;
    uint64_t slot = key & (slots - 1);
    while (table[slot] && signature_key(signatures[table[slot] - 1]) != key) slot = (slot + 1) & (slots - 1);
    if (!table[slot]) table[slot] = k + 1;
    first[k] = table[slot] - 1;
  }
  pool_drop(pool, table);
  return first;
}
