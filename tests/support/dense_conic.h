/* A Conic made from a dense matrix that every rank holds: the reference for the affine layer. Its rows are
 * whole vectors (see whole.h), and the rows of the boxes follow the m others. */
#ifndef LMIN_TESTS_DENSE_CONIC_H
#define LMIN_TESTS_DENSE_CONIC_H

#include "affine/gram/projector.h"
#include "support/whole.h"

typedef struct {
  Product product;
  int64_t m, rows;           /* without the boxes' rows, and with them */
  int64_t coordinates, size; /* without the partners, and with them */
  double **a, *b;
  Conic *conic; /* set by dense_conic_build */
} DenseConic;

/* The m rows and their b are zero, for the caller to fill in. Arrays are scratch_numbers. */
DenseConic dense_conic_begin(Product product, int64_t m);
/* Gives each entry of the rows first .. end - 1 a value with this probability. */
void dense_conic_sprinkle(DenseConic *dense, int64_t first, int64_t end, double density);
/* Sets the m numbers of b so that some point meets them and the boxes' rows. */
void dense_conic_make_consistent(DenseConic *dense);
/* The rest is collective. The Gram matrix has no memory limit if gram.memory is 0. */
void dense_conic_build(DenseConic *dense, GramOptions gram);
void dense_conic_end(DenseConic *dense);

/* A x, of a share. */
double *dense_conic_apply(const DenseConic *dense, const double *x);
/* A* y as a share, of a row vector. */
double *dense_conic_adjoint(const DenseConic *dense, const double *y);
/* All `rows` numbers of a row vector, on which the ranks must agree. */
double *dense_conic_rows(const DenseConic *dense, const double *row_vector);

#endif /* LMIN_TESTS_DENSE_CONIC_H */
