#include "linalg/vector.h"

#include <math.h>
#include <string.h>

void vector_zero(int64_t size, double *x) {
  if (size > 0) memset(x, 0, (size_t)size * sizeof *x);
}

void vector_copy(int64_t size, const double *x, double *out) {
  if (size > 0 && out != x) memcpy(out, x, (size_t)size * sizeof *x);
}

VECTORISED void long_vector_scale(int64_t size, double factor, double *x) {
#pragma omp simd
  for (int64_t k = 0; k < size; k++) x[k] *= factor;
}

VECTORISED void long_vector_add(int64_t size, double a, const double *x, double *y) {
#pragma omp simd
  for (int64_t k = 0; k < size; k++) y[k] += a * x[k];
}

VECTORISED void long_vector_combine(int64_t size, double a, const double *x, double b, const double *y,
                                    double *out) {
#pragma omp simd
  for (int64_t k = 0; k < size; k++) out[k] = a * x[k] + b * y[k];
}

VECTORISED void vector_narrow(int64_t count, const double *in, float *out) {
  for (int64_t k = 0; k < count; k++) out[k] = (float)in[k];
}

VECTORISED void vector_widen(int64_t count, const float *in, double *out) {
  for (int64_t k = 0; k < count; k++) out[k] = in[k];
}

enum { LANES = 8 }; /* partial sums, in a fixed order, so that a sum rounds alike at any vector width */

static double sum_lanes(const double *lanes) {
  double sum = 0;
  for (int lane = 0; lane < LANES; lane++) sum += lanes[lane];
  return sum;
}

VECTORISED double long_vector_dot(int64_t size, const double *x, const double *y) {
  double lanes[LANES] = {0};
  int64_t k = 0;
  for (; k + LANES <= size; k += LANES)
    for (int lane = 0; lane < LANES; lane++) lanes[lane] += x[k + lane] * y[k + lane];
  for (; k < size; k++) lanes[0] += x[k] * y[k];
  return sum_lanes(lanes);
}

VECTORISED double vector_distance_squared(int64_t size, const double *x, const double *y) {
  double lanes[LANES] = {0};
  int64_t k = 0;
  for (; k + LANES <= size; k += LANES)
    for (int lane = 0; lane < LANES; lane++)
      lanes[lane] += (x[k + lane] - y[k + lane]) * (x[k + lane] - y[k + lane]);
  for (; k < size; k++) lanes[0] += (x[k] - y[k]) * (x[k] - y[k]);
  return sum_lanes(lanes);
}

VECTORISED double vector_largest(int64_t size, const double *x) {
  double largest = 0, total = 0;
#pragma omp simd reduction(max : largest) reduction(+ : total)
  for (int64_t k = 0; k < size; k++) {
    const double magnitude = fabs(x[k]);
    largest = magnitude > largest ? magnitude : largest;
    total += magnitude;
  }
  return isnan(total) ? NAN : largest;
}
