#include "linalg/sliced_vectors.h"

#include <float.h>
#include <math.h>

#include "linalg/vector.h"

/* Runs of this many entries are summed in doubles, and the runs in extended precision. So the error does not
 * grow with the length. */
enum { RUN = 64 };
enum { PANEL = 4 }; /* columns that are summed together */

static inline void project_panel(const SlicedVectors *vectors, int64_t vector, int64_t stride, int width,
                                 const double *rows, bool of_magnitudes, double *out) {
  long double totals[PANEL] = {0};
  for (int64_t k = vectors->start[vector], end = vectors->start[vector + 1]; k < end;) {
    double sums[PANEL] = {0};
    for (const int64_t stop = end - k < RUN ? end : k + RUN; k < stop; k++)
      for (int c = 0; c < width; c++) {
        const double term = vectors->value[k] * rows[vectors->index[k] * stride + c];
        sums[c] += of_magnitudes ? fabs(term) : term;
      }
    for (int c = 0; c < width; c++) totals[c] += sums[c];
  }
  for (int c = 0; c < width; c++) out[c] = (double)totals[c];
}

VECTORISED void sliced_vector_project(const SlicedVectors *vectors, int64_t vector, int64_t width,
                                      const double *rows, bool of_magnitudes, double *out) {
  int64_t c = 0;
  for (; c + PANEL <= width; c += PANEL)
    project_panel(vectors, vector, width, PANEL, rows + c, of_magnitudes, out + c);
  for (; c < width; c++) project_panel(vectors, vector, width, 1, rows + c, of_magnitudes, out + c);
}

double sliced_vector_rounding(int64_t length) {
  return (RUN + 1) * DBL_EPSILON + (double)LDBL_EPSILON * (double)length / RUN;
}

VECTORISED void sliced_vector_add(const SlicedVectors *vectors, int64_t vector, int64_t width,
                                  const double *factors, double *rows) {
  for (int64_t k = vectors->start[vector]; k < vectors->start[vector + 1]; k++) {
    double *row = rows + vectors->index[k] * width;
    const double value = vectors->value[k];
#pragma omp simd
    for (int64_t c = 0; c < width; c++) row[c] += value * factors[c];
  }
}

void sliced_vectors_add_diagonal(const SlicedVectors *vectors, const double *weights, double *diagonal) {
  for (int64_t t = 0; t < vectors->count; t++)
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++)
      diagonal[vectors->index[k]] += weights[t] * vectors->value[k] * vectors->value[k];
}
