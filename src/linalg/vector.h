/* Loops over one rank's share of a vector. None is collective. */
#ifndef LMIN_LINALG_VECTOR_H
#define LMIN_LINALG_VECTOR_H

#include <stdint.h>

/* Marks a hot loop to be compiled for AVX2 as well. The loader picks, so the build stays portable. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__AVX2__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

#define SQRT_TWO 1.41421356237309504880

static inline void vector_swap(double **left, double **right) {
  double *kept = *left;
  *left = *right;
  *right = kept;
}

void vector_zero(int64_t size, double *x);
void vector_copy(int64_t size, const double *x, double *out);
void vector_scale(int64_t size, double factor, double *x);
/* y += a x */
void vector_add(int64_t size, double a, const double *x, double *y);
/* out = a x + b y; out may be x or y. */
void vector_combine(int64_t size, double a, const double *x, double b, const double *y, double *out);
void vector_narrow(int64_t count, const double *in, float *out);
void vector_widen(int64_t count, const float *in, double *out);
double vector_dot(int64_t size, const double *x, const double *y);
/* |x - y|^2 */
double vector_distance_squared(int64_t size, const double *x, const double *y);
/* The largest magnitude, or NaN if there is one. */
double vector_largest(int64_t size, const double *x);

#endif /* LMIN_LINALG_VECTOR_H */
