#include "path/low_rank/steps/kernels.h"

#include <math.h>

#include "linalg/simd.h"

#define INLINE static inline __attribute__((always_inline))

enum { MOST_VECTORS = 10 }; /* sums that fit in the registers */
#define EACH_COUNT(DO) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10)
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

VECTORISED void kernel_pair_products(const DistFactor *v, const DistFactor *d, const RowPair *pairs,
                                     int64_t count, double *mixed, double *square) {
  const int64_t stride = v->stride / LANES;
  const Doubles *rows = v->data, *steps = d->data;
  for (const RowPair *pair = pairs; pair < pairs + count; pair++) {
    const Doubles *vi = rows + pair->i * stride, *vj = rows + pair->j * stride,
                  *di = steps + pair->i * stride, *dj = steps + pair->j * stride;
    Doubles first = {0}, second = {0};
    for (int64_t c = 0; c < stride; c++) first += vi[c] * dj[c] + di[c] * vj[c], second += di[c] * dj[c];
    const Doubles pairs_of = SHUFFLE(first, second, 0, 4, 2, 6) + SHUFFLE(first, second, 1, 5, 3, 7);
    mixed[pair - pairs] = pairs_of[0] + pairs_of[2];
    square[pair - pairs] = pairs_of[1] + pairs_of[3];
  }
}
