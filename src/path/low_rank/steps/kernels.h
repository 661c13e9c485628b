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

enum { MOST_PUSHES = 4 };

/* Rank-one terms' part of g: row i gains a[i][t] forces[t] - |a[i][t]| holding[t] v_i, for each t. */
typedef struct {
  int count;
  const double *panel; /* a */
  void *forces;        /* a row of the DistFactor's kind for each */
  double holding[MOST_PUSHES];
} RowPush;

/* After kernel_gather. It sets `chunk.dots` as that would. */
void kernel_push(const DistFactor *v, const RowPush *push, RowChunk chunk);
/* out = the sum of weights[i * spacing] v_i over the chunk's rows, with the stride's numbers. */
void kernel_weighted_sum(const DistFactor *v, const double *weights, int spacing, RowChunk chunk,
                         double *out);

/* The time of a gather over all rows. A byte of a row costs about a flop, and a row has some work of its own.
 */
static inline double sweep_flops(double vertices, double edges, double row_bytes) {
  return 2 * edges * (row_bytes + 30) + vertices * (2 * row_bytes + 200);
}

/* Two rows, or ghosts. */
typedef struct {
  int32_t i, j;
} RowPair;

/* For doubles. This group's part of the entries of V D' + D V', and of D D', by pair. `square` may be NULL.
 */
void kernel_pair_products(const DistFactor *v, const DistFactor *d, const RowPair *pairs, int64_t count,
                          double *mixed, double *square);

/* A matrix by entry, with its diagonal first. */
typedef struct {
  const double *entries;
  const int32_t *entry_of; /* beside each of the partition's neighbours */
} EntryMatrix;

/* For doubles. The first `rows` rows of out = S D + M V, where S has this diagonal and the partition's
 * values. M may have no entries, and V is then not read; or D may be NULL. */
void kernel_multiply(const double *diagonal, const DistFactor *d, EntryMatrix m, const DistFactor *v,
                     int64_t rows, DistFactor *out);

#endif /* LMIN_PATH_LOW_RANK_STEPS_KERNELS_H */
