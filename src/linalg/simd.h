/* Short vectors for kernels that the compiler would not vectorise by itself. In a VECTORISED function each is
 * one AVX2 register where the processor has them; the results are the same bit for bit either way. */
#ifndef LMIN_LINALG_SIMD_H
#define LMIN_LINALG_SIMD_H

#include <stddef.h>

#include "linalg/vector.h"

enum { SIMD_BYTES = 32, CACHE_LINE = 64 };

typedef double Doubles __attribute__((vector_size(SIMD_BYTES), aligned(sizeof(double)), may_alias));
typedef float Floats __attribute__((vector_size(SIMD_BYTES), aligned(sizeof(float)), may_alias));

/* The first start of a cache line in an allocation that has one to spare; NULL for NULL. */
static inline void *cache_aligned(void *memory) {
  return memory ? (char *)memory + (CACHE_LINE - (uintptr_t)memory % CACHE_LINE) % CACHE_LINE : NULL;
}

#endif /* LMIN_LINALG_SIMD_H */
