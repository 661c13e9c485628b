/* What tall.c and tall_transfer.c share. Nothing here is collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_TALL_COLUMNS_H
#define LMIN_PATH_LOW_RANK_STEPS_TALL_COLUMNS_H

#include <string.h>

#include "linalg/vector.h"
#include "path/low_rank/steps/tall.h"

typedef struct {
  int first, count;
} ColumnRange;

static inline ColumnRange tall_columns(const Tall *tall, int slice) {
  const int each = (tall->rank + tall->partition->slices - 1) / tall->partition->slices;
  const int first = slice * each < tall->rank ? slice * each : tall->rank;
  return (ColumnRange){first, tall->rank - first < each ? tall->rank - first : each};
}

static inline void *tall_row(const Tall *tall, int64_t row) {
  return (char *)tall->data + (size_t)row * tall_row_bytes(tall);
}

static inline size_t real_bytes(bool is_single) {
  return is_single ? sizeof(float) : sizeof(double);
}

static inline void copy_reals(int64_t count, const void *from, bool from_single, void *to, bool to_single) {
  if (from_single == to_single)
    memcpy(to, from, (size_t)count * real_bytes(to_single));
  else if (from_single)
    vector_widen(count, from, to);
  else
    vector_narrow(count, from, to);
}

#endif /* LMIN_PATH_LOW_RANK_STEPS_TALL_COLUMNS_H */
