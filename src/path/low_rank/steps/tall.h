/* A matrix with a row for each vertex and a few columns, spread as a Partition says. Functions are collective
 * unless they say otherwise. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_TALL_H
#define LMIN_PATH_LOW_RANK_STEPS_TALL_H

#include "path/low_rank/steps/partition.h"
#include "path/state.h"

/* Start one as {.partition = partition, .pool = pool}. */
typedef struct {
  Partition *partition;
  Pool *pool;
  bool is_single; /* floats, or else doubles */
  int rank;       /* columns over all slices */
  int width;      /* numbers in a row of this slice: its columns, and zeros up to a multiple of SIMD_BYTES */
  void *data;     /* the rows, then the ghosts */
  void *memory, *send_buffer;
} Tall;

/* No factor is wider. */
enum { LARGEST_RANK = 1 << 13 };

static inline size_t tall_row_bytes(const Tall *tall) {
  return (size_t)tall->width * (tall->is_single ? sizeof(float) : sizeof(double));
}

/* The least rank from `rank` on that leaves no zeros in the rows. Not collective. */
int tall_full_rank(int slices, bool is_single, int rank);
/* Frees what it held, and makes it zero. */
LminCode tall_resize(Tall *tall, int rank, bool is_single);
/* Not collective. */
void tall_release(Tall *tall);

/* Brings the ghosts of one colour up to date, or those of all. */
void tall_exchange_colour(Tall *tall, int colour);
void tall_exchange(Tall *tall);

/* Adds to the columns from `first` on random numbers of the root mean square `size`. They depend on the seed,
 * and not on the ranks. Not collective. */
void tall_add_random(Tall *tall, int first, uint64_t seed, double size);
/* Adds a vector over the vertices to one column. Not collective. */
void tall_add_to_column(Tall *tall, int column, const double *values);
/* The squared length of each row, by vertex. */
void tall_squared_lengths(const Tall *tall, double *lengths);

/* The eigenvalues of V'V, descending, from about `rows` rows, evenly spaced. Unless it is NULL, `vectors`
 * gets the eigenvectors as its columns. */
LminCode tall_spectrum(const Tall *tall, int64_t rows, double *values, double *vectors);
/* V <- V Q for the first `kept` columns of Q, followed by zero columns up to `rank`. A NULL Q is the
 * identity. */
LminCode tall_rotate(Tall *tall, const double *vectors, int kept, int rank, bool is_single);

/* The first `vertices` rows in the order of the vertices, dealt out evenly over all ranks as in
 * model/solution/factors.h. */
typedef struct {
  int64_t vertices, stride; /* the stride is in numbers, and at least the rank */
  bool is_single;
  void *data;
} TallRows;

LminCode tall_collect(const Tall *tall, TallRows rows);
/* The other way; it brings the ghosts up to date too. */
LminCode tall_deal(Tall *tall, TallRows rows);
/* Its rank, its precision and its numbers. */
LminCode tall_visit(Tall *tall, StateVisitor *visitor, const char *name);

#endif /* LMIN_PATH_LOW_RANK_STEPS_TALL_H */
