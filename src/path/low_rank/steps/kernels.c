#include "path/low_rank/steps/kernels.h"

#include <math.h>

#include "linalg/simd.h"

#define INLINE static inline __attribute__((always_inline))

enum { MOST_VECTORS = 10 }; /* sums that fit in the registers */
#define EACH_COUNT(DO) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10)
enum { BATCH = 4 };              /* likewise, where there are two sums */
enum { CACHED_BYTES = 1 << 19 }; /* a larger factor outgrows the second-level cache, and is prefetched */
enum { BYTES_AHEAD = 2048 };     /* of the row that is being read */

typedef struct {
  int64_t count;
  const int32_t *neighbour;
  const double *weight;
  int ahead; /* how many neighbours; 0 for none */
} List;

static int look_ahead(const DistFactor *factor) {
  const size_t bytes = dist_factor_row_bytes(factor),
               rows = (size_t)(factor->partition->rows + factor->partition->ghosts);
  return rows * bytes <= CACHED_BYTES ? 0
                                      : (int)fmin(NEIGHBOUR_PADDING, 2 + (double)BYTES_AHEAD / (double)bytes);
}

/* Far below any pull that matters, since the weights are near 1; and its inverse square is still a float. */
#define NO_PULL 1e-18F

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(a, b, ...) __builtin_shufflevector((a), (b), __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle((a), (b), (__typeof__((a) < (b))){__VA_ARGS__})
#endif

#define Real float
#define Vector Floats
#define LANES 8
#define ROOT sqrtf
#define ABSOLUTE fabsf
#define NAMED(name) name##_single
#include "path/low_rank/steps/kernels_template.h"
#undef Real
#undef Vector
#undef LANES
#undef ROOT
#undef ABSOLUTE
#undef NAMED

#define Real double
#define Vector Doubles
#define LANES 4
#define ROOT sqrt
#define ABSOLUTE fabs
#define NAMED(name) name##_double
#include "path/low_rank/steps/kernels_template.h"

void kernel_gather(const DistFactor *v, RowChunk chunk) {
  (v->is_single ? gather_single : gather_double)(v, chunk);
}

void kernel_relax(DistFactor *v, const double *shrink, double over, RowChunk chunk) {
  if (v->is_single)
    relax_single(v, shrink, (float)over, chunk);
  else
    relax_double(v, shrink, over, chunk);
}

void kernel_misfits(const DistFactor *v, const double *pull, RowChunk chunk, double *out) {
  (v->is_single ? misfits_single : misfits_double)(v, pull, chunk, out);
}

void kernel_push(const DistFactor *v, const RowPush *push, RowChunk chunk) {
  (v->is_single ? push_single : push_double)(v, push, chunk);
}

void kernel_weighted_sum(const DistFactor *v, const double *weights, int spacing, RowChunk chunk,
                         double *out) {
  (v->is_single ? weighted_sum_single : weighted_sum_double)(v, weights, spacing, chunk, out);
}

INLINE void pair_products(const int64_t stride, const Doubles *rows, const Doubles *steps,
                          const RowPair *pairs, int64_t count, double *mixed, double *square) {
  for (const RowPair *pair = pairs; pair < pairs + count; pair++) {
    const Doubles *vi = rows + pair->i * stride, *vj = rows + pair->j * stride,
                  *di = steps + pair->i * stride, *dj = steps + pair->j * stride;
    Doubles first = {0}, second = {0};
    for (int64_t c = 0; c < stride; c++) first += vi[c] * dj[c] + di[c] * vj[c], second += di[c] * dj[c];
    const Doubles pairs_of = SHUFFLE(first, second, 0, 4, 2, 6) + SHUFFLE(first, second, 1, 5, 3, 7);
    mixed[pair - pairs] = pairs_of[0] + pairs_of[2];
    if (square) square[pair - pairs] = pairs_of[1] + pairs_of[3];
  }
}

VECTORISED void kernel_pair_products(const DistFactor *v, const DistFactor *d, const RowPair *pairs,
                                     int64_t count, double *mixed, double *square) {
  const int64_t stride = v->stride / LANES;
  if (stride == 1)
    pair_products(1, v->data, d->data, pairs, count, mixed, square);
  else if (stride == 2)
    pair_products(2, v->data, d->data, pairs, count, mixed, square);
  else
    pair_products(stride, v->data, d->data, pairs, count, mixed, square);
}

typedef struct {
  const Partition *partition;
  int64_t stride;
  const double *diagonal;
  EntryMatrix m;
  const Doubles *d, *v;
  Doubles *out;
} Product;

/* So many vectors of one row, from the `first` on. */
INLINE void multiply_batch(const int vectors, const Product *product, int64_t row, int64_t first) {
  const Partition *partition = product->partition;
  const Doubles *d = product->d + first, *v = product->v + first;
  const double *s = product->diagonal;
  const double *m = product->m.entries;
  const int64_t stride = product->stride, end = partition->start[row + 1];
  Doubles sum[BATCH], other[BATCH];
  for (int c = 0; c < vectors; c++) {
    sum[c] = (s ? s[row] : 0) * d[row * stride + c];
    other[c] = (m ? m[row] : 0) * v[row * stride + c];
  }
  for (int64_t k = partition->start[row]; k < end; k++) {
    const int64_t at = partition->neighbour[k] * stride;
    for (int c = 0; c < vectors && s; c++) sum[c] += partition->value[k] * d[at + c];
    for (int c = 0; c < vectors && m; c++) other[c] += m[product->m.entry_of[k]] * v[at + c];
  }
  for (int c = 0; c < vectors; c++) product->out[row * stride + first + c] = sum[c] + other[c];
}

VECTORISED void kernel_multiply(const double *diagonal, const DistFactor *d, EntryMatrix m,
                                const DistFactor *v, int64_t rows, DistFactor *out) {
  const Product product = {out->partition,
                           out->stride / LANES,
                           d ? diagonal : NULL,
                           m,
                           (d ? d : v)->data,
                           (m.entries ? v : d)->data,
                           out->data};
  for (int64_t row = 0; row < rows; row++) {
    int64_t c = 0;
    for (; c + BATCH <= product.stride; c += BATCH) multiply_batch(BATCH, &product, row, c);
    if (product.stride - c == 3) multiply_batch(3, &product, row, c);
    if (product.stride - c == 2) multiply_batch(2, &product, row, c);
    if (product.stride - c == 1) multiply_batch(1, &product, row, c);
  }
}
