/* Vectors of a Space held whole on every rank, and the cone's algebra on them, written from the textbook
 * formulas: the reference for the distributed code. A whole vector has the shape's coordinates, packed as in
 * the cone layer, and then the partners. A spectrum has space->degree numbers, in the same order. */
#ifndef LMIN_TESTS_WHOLE_H
#define LMIN_TESTS_WHOLE_H

#include "cone/space.h"
#include "support/harness.h"

enum { MOST_BLOCKS = 10 };

typedef struct {
  const char *name;
  int64_t frees, nonnegatives, boxes;
  Block blocks[MOST_BLOCKS]; /* up to the first of order 0 */
  int64_t grid_order;
} Product;

/* The shape points into the product. */
Shape product_shape(Product *product);
/* Runs the check on this product, or on a list that has each kind of cone, alone and mixed, whole and on
 * grids, with orders so small that some ranks hold nothing. */
void with_space(Product product, void (*check)(Space *space));
void for_each_space(void (*check)(Space *space));

/* All arrays that this file returns live until scratch_release, which with_space calls. */
void *scratch_take(int64_t count, size_t size);
double *scratch_numbers(int64_t count);
void scratch_release(void);

int64_t whole_size(const Space *space);
/* Where an index of this rank's share stands in a whole vector. */
int64_t whole_index(const Space *space, int64_t local);
double *share_of(const Space *space, const double *whole);
/* A share full of NaN, for a result that must be written everywhere. */
double *blank_share(const Space *space);
/* Collective. */
double *whole_of(const Space *space, const double *share);

double *whole_random(const Space *space, uint64_t seed);
double *random_spectrum(const Space *space, uint64_t seed, double low, double high);
double *mapped_spectrum(const Space *space, const double *spectrum, double (*function)(double));
double spectrum_least(const Space *space, const double *spectrum);
/* The vector with this spectrum, and eigenvectors that depend on `frame` alone. In frame 0 its PSD blocks are
 * diagonal. It is zero on free coordinates, as are the next three. */
double *whole_planted(const Space *space, uint64_t frame, const double *spectrum);
double *whole_identity(const Space *space);
double *whole_jordan(const Space *space, const double *x, const double *y);
/* P(w) x, which is W X W on a PSD block. */
double *whole_sandwich(const Space *space, const double *w, const double *x);
double *whole_combine(const Space *space, double a, const double *x, double b, const double *y);
double whole_dot(const Space *space, const double *x, const double *y);

/* The largest difference between two arrays; NaN if there is one. */
double largest_difference(int64_t count, const double *x, const double *y);
#define assert_share(space, share, whole, tolerance)                                                         \
  assert_at_most(largest_difference((space)->size, (share), share_of((space), (whole))), (tolerance))

#endif /* LMIN_TESTS_WHOLE_H */
