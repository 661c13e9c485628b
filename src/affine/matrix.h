/* This rank's columns of A, in PETSc: all its scalars, then the block coordinates that A touches. A block has
 * n^2 coordinates and A touches few, so PETSc's indices, which may have 32 bits, suffice. */
#ifndef LMIN_AFFINE_MATRIX_H
#define LMIN_AFFINE_MATRIX_H

#include <petscmat.h>

#include "affine/conic.h"
#include "dist/petsc_session.h"

struct Matrix {
  int64_t rows, columns, scalars, space_size;
  double nonzeros;  /* over all ranks */
  int64_t *touched; /* for the columns after the scalars: their index in the share */
  PetscInt *start, *row;
  double *value; /* in the cone layer's packing */

  Mat transposed;
  Vec by_row, by_column;
  double *gathered;
  /* NULL, or the rank-one terms that A has too. The rows are then whole, and the products are collective. */
  const WholeTerms *terms;
  const Layout *layout;
  double *by_term;
  double *lost; /* by row: the rounding of its sum. NULL unless a row is very long within the blocks */
};

/* Collective. Its arrays are in the pool; the second function frees what PETSc holds, and accepts NULL. */
LminCode matrix_create(Pool *pool, const Model *standard, int64_t space_size, Matrix **matrix);
void matrix_destroy(Matrix *matrix);

/* The rest is collective only with terms. rows = this rank's part of A x. */
void matrix_apply(Matrix *matrix, const double *x, double *rows);
/* x = A'y, and zero where A has no column. */
void matrix_adjoint(Matrix *matrix, const double *y, double *x);
/* Adds to `rows` this rank's part of the terms' A x, or of |A| |x|; and to x their A'y. */
void matrix_add_terms(Matrix *matrix, const double *x, bool of_magnitudes, double *rows);
void matrix_add_adjoint_terms(Matrix *matrix, const double *y, double *x);
/* Two with terms count as different. */
bool matrix_equals(const Matrix *left, const Matrix *right);

#endif /* LMIN_AFFINE_MATRIX_H */
