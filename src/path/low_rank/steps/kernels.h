/* The inner loops over the rows of a DistFactor. Nothing here is collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_KERNELS_H
#define LMIN_PATH_LOW_RANK_STEPS_KERNELS_H

#include "path/low_rank/steps/dist_factor.h"

/* A run of rows, and what the kernels keep for it. Arrays have the DistFactor's precision. */
typedef struct {
  int64_t first, count;
  void *g;    /* count rows */
  void *dots; /* g'g for each row, then g'v, then v'v, each with chunk_capacity numbers */
} RowChunk;

static inline int64_t chunk_capacity(RowChunk chunk) {
  return (chunk.count + 7) / 8 * 8;
}

/* g_i = the sum of the partition's values times v_j, over row i's neighbours; and this group's part of
 * `chunk.dots`, if any. */
void kernel_gather(const DistFactor *v, RowChunk chunk);
/* The best place for row i within the unit ball is -g / max(|g|, shrink[i]). Moves it there, and on by the
 * fraction `over` of the way, and back into the ball. */
void kernel_relax(DistFactor *v, const double *shrink, double over, RowChunk chunk);
/* out[i - first] = this group's part of |g_i + pull[i] v_i|^2 */
void kernel_misfits(const DistFactor *v, const double *pull, RowChunk chunk, double *out);

/* Two rows, or ghosts. */
typedef struct {
  int32_t i, j;
} RowPair;

/* For doubles. This group's part of the entries of V D' + D V', and of D D', by pair. */
void kernel_pair_products(const DistFactor *v, const DistFactor *d, const RowPair *pairs, int64_t count,
                          double *mixed, double *square);

#endif /* LMIN_PATH_LOW_RANK_STEPS_KERNELS_H */
