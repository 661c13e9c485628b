/* The inner loops over the rows of a Tall. Nothing here is collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_KERNELS_H
#define LMIN_PATH_LOW_RANK_STEPS_KERNELS_H

#include "path/low_rank/steps/tall.h"

/* A run of rows, and what the kernels keep for it. Arrays have the Tall's precision. */
typedef struct {
  int64_t first, count;
  void *g;    /* count rows */
  void *dots; /* g'g for each row, then g'v, then v'v, each with chunk_room numbers */
} RowChunk;

static inline int64_t chunk_room(RowChunk chunk) {
  return (chunk.count + 7) / 8 * 8;
}

/* g_i = the sum of weight[k] v_j over the neighbours of row i. With `chunk.dots`, this slice's part of those
 * too. */
void kernel_gather(const Tall *v, const double *weight, RowChunk chunk);
/* The best place for row i within the unit ball is -g / max(|g|, shrink[i]). Moves it there, and on by the
 * share `over` of the way, and back into the ball. */
void kernel_relax(Tall *v, const double *shrink, double over, RowChunk chunk);
/* out[i - first] = this slice's part of |g_i + pull[i] v_i|^2 */
void kernel_misfits(const Tall *v, const double *pull, RowChunk chunk, double *out);

/* Two rows, and where the results for them go. */
typedef struct {
  int32_t i, j, entry;
} RowPair;

/* For doubles. This slice's part of the entries of V D' + D V', and of D D'. */
void kernel_pair_products(const Tall *v, const Tall *d, const RowPair *pairs, int64_t count, double *mixed,
                          double *square);

#endif /* LMIN_PATH_LOW_RANK_STEPS_KERNELS_H */
