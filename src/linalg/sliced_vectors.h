/* Sparse vectors over indices that are cut into even slices. Each rank has the entries of its slice, for all
 * vectors. Nothing here is collective. */
#ifndef LMIN_LINALG_SLICED_VECTORS_H
#define LMIN_LINALG_SLICED_VECTORS_H

#include "dist/slices.h"

typedef struct {
  int64_t count;  /* the same on all ranks */
  Span own;       /* of the indices */
  int64_t *start; /* by vector, and one more */
  int32_t *index; /* ascending, and counted from own.first */
  double *value;
} SlicedVectors;

/* out = this rank's part of v'V for one vector, where V has `width` numbers for each own index. With
 * `of_magnitudes` it is |v|'|V|. */
void sliced_vector_project(const SlicedVectors *vectors, int64_t vector, int64_t width, const double *rows,
                           bool of_magnitudes, double *out);
/* By how much of |v|'|V| that may be off, for a vector of at most this length. */
double sliced_vector_rounding(int64_t length);
/* V += v factors' */
void sliced_vector_add(const SlicedVectors *vectors, int64_t vector, int64_t width, const double *factors,
                       double *rows);
/* Adds the diagonal of the sum of weights[t] v_t v_t', by own index. */
void sliced_vectors_add_diagonal(const SlicedVectors *vectors, const double *weights, double *diagonal);

#endif /* LMIN_LINALG_SLICED_VECTORS_H */
