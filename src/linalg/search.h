/* Sorts and searches lists by keys that are integers. */
#ifndef LMIN_LINALG_SEARCH_H
#define LMIN_LINALG_SEARCH_H

#include <stddef.h>
#include <stdint.h>

/* How many of `count` keys are at most `value`. The keys lie `stride` bytes apart, the first at `offset`. */
static inline int64_t count_at_most(const void *items, size_t offset, size_t stride, int64_t count,
                                    int64_t value) {
  int64_t low = 0, high = count;
  while (low < high) {
    const int64_t middle = low + (high - low) / 2;
    if (*(const int64_t *)((const char *)items + offset + (size_t)middle * stride) <= value)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

/* The place of the last key that is at most `value`, or -1: among plain keys, or a member of structs. */
static inline int64_t last_at_most(const int64_t *keys, int64_t count, int64_t value) {
  return count_at_most(keys, 0, sizeof *keys, count, value) - 1;
}

#define LAST_AT_MOST(type, member, items, count, value)                                                      \
  (count_at_most((items), offsetof(type, member), sizeof(type), (count), (value)) - 1)

/* For qsort, of items that begin with one key of type int64_t; or with two, compared in order. */
static inline int by_key(const void *left, const void *right) {
  const int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
  return (a > b) - (a < b);
}

static inline int by_two_keys(const void *left, const void *right) {
  const int order = by_key(left, right);
  return order != 0 ? order : by_key((const int64_t *)left + 1, (const int64_t *)right + 1);
}

/* A counting sort into compressed lists. List k is counted in start[k + 2], this turns the counts into
 * cursors, and each item goes to start[k + 1]++. That leaves the start of list k in start[k]. */
static inline void counts_to_cursors(int64_t *start, int64_t lists) {
  for (int64_t k = 2; k < lists + 2; k++) start[k] += start[k - 1];
}

#endif /* LMIN_LINALG_SEARCH_H */
