/* The Cholesky factor of a dense matrix that is a sum over the ranks: by LAPACK on rank 0 when it is small,
 * and on a ScaLAPACK grid when it is large. Vectors are whole on every rank. */
#ifndef LMIN_AFFINE_GRAM_DENSE_FACTOR_H
#define LMIN_AFFINE_GRAM_DENSE_FACTOR_H

#include "dist/grid.h"
#include "dist/pool.h"
#include "linalg/vector.h"

enum { DENSE_STRIP = 64 }; /* columns that the ranks sum in one reduction */

typedef struct {
  Team *team;
  int64_t order;
  Placement placement;
  bool is_member; /* of the placement */
  int skipped;    /* leading rows whose block is the identity, in whole blocks of the grid */
  Grid grid;
  Tile tile;
  double *matrix;
  double *strip; /* also this rank's part of a right side */
} DenseFactor;

/* The first `disjoint` rows must have the identity as their block. A positive `grid_order` puts a matrix of
 * at least that order on a grid. It allocates nothing, and may be moved until it does. */
DenseFactor dense_factor_plan(Team *team, int64_t order, int64_t disjoint, int64_t grid_order);
/* On one rank. */
double dense_factor_bytes(const DenseFactor *dense);
/* The estimated speed-up of these ranks over one, in factoring a matrix of this order. */
double dense_factor_speedup(int64_t order, int ranks);
/* Adds to an entry of the lower triangle, if this rank holds it. */
void dense_factor_add(DenseFactor *dense, int64_t row, int64_t column, double value);
/* Zeroes the strip of the columns from `first` on. Entry (i, first + k), for i >= first, is at
 * [i + k * (order - first)] of the result. */
double *dense_factor_open_strip(DenseFactor *dense, int64_t first);

/* The rest is collective. Only the first call of this one does anything. */
LminCode dense_factor_allocate(DenseFactor *dense, Pool *pool);
void dense_factor_close(DenseFactor *dense);
/* Sums the open strip in place, and makes it the matrix's. */
void dense_factor_sum_strip(DenseFactor *dense, int64_t first);
/* False on a pivot that is not positive, or after a stop point. */
bool dense_factor_eliminate(DenseFactor *dense);
void dense_factor_solve(DenseFactor *dense, double *rhs);
/* On the members, of which rank 0 is one. */
void dense_factor_pivots(const DenseFactor *dense, double *pivots);

#endif /* LMIN_AFFINE_GRAM_DENSE_FACTOR_H */
