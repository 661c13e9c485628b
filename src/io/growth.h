/* Arrays that grow with what a file really holds, not with what its header claims. */
#ifndef LMIN_IO_GROWTH_H
#define LMIN_IO_GROWTH_H

#include "dist/pool.h"

/* The array with room for the element at `count`, for one that starts as NULL and grows only so. After a
 * failure, which is recorded in the team, it is NULL. */
static inline void *with_room(Pool *pool, void *array, int64_t count, size_t size) {
  const bool is_full = !array || (count >= 16 && (count & (count - 1)) == 0);
  return is_full ? pool_resize(pool, array, count < 16 ? 16 : 2 * count, size) : array;
}

/* Appends to such an array, and counts the element. False after a failure. */
#define APPEND(pool, array, count, ...)                                                                      \
  (((array) = with_room((pool), (array), (count), sizeof *(array)))                                          \
       ? ((array)[(count)++] = (__VA_ARGS__), true)                                                          \
       : false)

#endif /* LMIN_IO_GROWTH_H */
