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

/* On a small cone a call costs more than its loop, so the functions below hand only long vectors to these.
 * The results are the same bit for bit. */
enum { SHORT_VECTOR = 8 };
void long_vector_scale(int64_t size, double factor, double *x);
void long_vector_add(int64_t size, double a, const double *x, double *y);
void long_vector_combine(int64_t size, double a, const double *x, double b, const double *y, double *out);
double long_vector_dot(int64_t size, const double *x, const double *y);

static inline void vector_scale(int64_t size, double factor, double *x) {
  if (size >= SHORT_VECTOR) long_vector_scale(size, factor, x);
  for (int64_t k = 0; k < size && size < SHORT_VECTOR; k++) x[k] *= factor;
}

/* y += a x */
static inline void vector_add(int64_t size, double a, const double *x, double *y) {
  if (size >= SHORT_VECTOR) long_vector_add(size, a, x, y);
  for (int64_t k = 0; k < size && size < SHORT_VECTOR; k++) y[k] += a * x[k];
}

/* out = a x + b y; out may be x or y. */
static inline void vector_combine(int64_t size, double a, const double *x, double b, const double *y,
                                  double *out) {
  if (size >= SHORT_VECTOR) long_vector_combine(size, a, x, b, y, out);
  for (int64_t k = 0; k < size && size < SHORT_VECTOR; k++) out[k] = a * x[k] + b * y[k];
}

static inline double vector_dot(int64_t size, const double *x, const double *y) {
  if (size >= SHORT_VECTOR) return long_vector_dot(size, x, y);
  double sum = 0;
  for (int64_t k = 0; k < size; k++) sum += x[k] * y[k];
  return sum;
}

void vector_zero(int64_t size, double *x);
void vector_copy(int64_t size, const double *x, double *out);
void vector_narrow(int64_t count, const double *in, float *out);
void vector_widen(int64_t count, const float *in, double *out);
/* |x - y|^2 */
double vector_distance_squared(int64_t size, const double *x, const double *y);
/* The largest magnitude, or NaN if there is one. */
double vector_largest(int64_t size, const double *x);

#endif /* LMIN_LINALG_VECTOR_H */
