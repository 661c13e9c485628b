/* The Burer-Monteiro factor V, or a matrix of its shape: a row for each vertex and a few columns, distributed
 * as a Partition says. Functions are collective unless they say otherwise. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_DIST_FACTOR_H
#define LMIN_PATH_LOW_RANK_STEPS_DIST_FACTOR_H

#include "linalg/partition.h"
#include "path/state.h"

/* Start one as {.partition = partition, .pool = pool}. */
typedef struct {
  Partition *partition;
  Pool *pool;
  bool is_single; /* floats, or else doubles */
  int width;      /* columns over all groups */
  int stride;     /* numbers in a row of this group: its columns, and zeros up to a multiple of SIMD_BYTES */
  void *data;     /* the rows, then the ghosts */
  void *memory;
} DistFactor;

enum { LARGEST_WIDTH = 1 << 13 }; /* so that a row fits on the stack */

static inline size_t dist_factor_row_bytes(const DistFactor *v) {
  return (size_t)v->stride * (v->is_single ? sizeof(float) : sizeof(double));
}

/* The least width from this one on that leaves no padding in the rows. Not collective. */
int dist_factor_full_width(int groups, bool is_single, int width);
/* Those of this rank's group. Not collective. */
Span dist_factor_columns(const DistFactor *v);
/* Frees what it held, and makes it zero. */
LminCode dist_factor_resize(DistFactor *v, int width, bool is_single);

/* The same with the shape of `like`, unless it has that already. */
static inline LminCode dist_factor_match(DistFactor *v, const DistFactor *like) {
  return v->width == like->width && v->is_single == like->is_single
             ? LMIN_OK
             : dist_factor_resize(v, like->width, like->is_single);
}

/* Brings the ghosts up to date. */
static inline void dist_factor_exchange(DistFactor *v) {
  partition_share(v->partition, dist_factor_row_bytes(v), v->data);
}

/* Not collective. Adds noise of root mean square `size` to columns from `first` on, alike on any ranks. */
void dist_factor_add_random(DistFactor *v, int first, uint64_t seed, double size);
/* Adds a vector by row to one column. */
void dist_factor_add_to_column(DistFactor *v, int column, const double *values);
/* The squared length of each row. */
void dist_factor_squared_lengths(const DistFactor *v, double *lengths);

/* The eigenvalues of V'V, descending, from about `rows` rows, evenly spaced. Unless it is NULL, `vectors`
 * gets the eigenvectors as its columns. */
LminCode dist_factor_spectrum(const DistFactor *v, int64_t rows, double *values, double *vectors);
/* V <- V Q for the first `kept` columns of Q, then zero columns up to `width`. A NULL Q is the identity. */
LminCode dist_factor_rotate(DistFactor *v, const double *vectors, int kept, int width, bool is_single);

/* Not collective. The same for one whole row, in place, with all of the new width kept that there is. */
void rotate_row(const double *vectors, int before, int width, double *row);

/* The first `vertices` rows in their own order, dealt evenly over the ranks (model/solution/factors.h). */
typedef struct {
  int64_t vertices, stride; /* the stride is in numbers, and at least the width */
  bool is_single;
  void *data;
} WholeRows;

LminCode dist_factor_collect(const DistFactor *v, WholeRows rows);
/* The other way; it brings the ghosts up to date too. */
LminCode dist_factor_deal(DistFactor *v, WholeRows rows);
LminCode dist_factor_visit(DistFactor *v, StateVisitor *visitor, const char *name);

#endif /* LMIN_PATH_LOW_RANK_STEPS_DIST_FACTOR_H */
