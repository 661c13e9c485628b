/* The Cholesky factor of a dense matrix: by LAPACK on rank 0 when it is small, and as one front on a grid of
 * as many ranks as pay when it is large. Vectors are whole on every rank. */
#ifndef LMIN_AFFINE_GRAM_DENSE_FACTOR_H
#define LMIN_AFFINE_GRAM_DENSE_FACTOR_H

#include "dist/forest.h"
#include "dist/grid.h"
#include "linalg/ldl/grid_front.h"
#include "linalg/vector.h"

typedef struct {
  Team *team;
  int64_t order;
  Placement placement;
  bool is_member; /* of the placement */
  int block;      /* of its tiles */
  int skipped;    /* leading rows whose block is the identity, in whole blocks of the grid */
  Grid grid;
  Tile tile;
  double *matrix;
  double *scratch; /* three vectors */
  FrontGrid lines;
  GridFront front; /* the matrix, on a grid */

  /* A solve on a grid goes by *stages* of several blocks. The grid's ranks take turns to hold a stage's
   * diagonal triangle whole, packed by columns. */
  Forest *to_stages;
  double *triangles;
} DenseFactor;

/* The first `disjoint` rows must have the identity as their block. A positive `grid_order` puts a matrix of
 * at least that order on a grid. It allocates nothing, and may be moved until it does. */
DenseFactor dense_factor_plan(Team *team, int64_t order, int64_t disjoint, int64_t grid_order);
/* On one rank. */
double dense_factor_bytes(const DenseFactor *dense);
/* The estimated speed-up of these ranks over one, in factoring a matrix of this order. */
double dense_factor_speedup(int64_t order, int ranks);
/* The time of a solve's stages, which follow one another, in flops of a matrix product. */
double dense_factor_stage_flops(int64_t order, int ranks);

/* The rest is collective. Only the first call of this one does anything. */
LminCode dense_factor_allocate(DenseFactor *dense, Pool *pool);
void dense_factor_close(DenseFactor *dense);
/* False on a pivot that is not positive, or after a stop point. */
bool dense_factor_eliminate(DenseFactor *dense);
void dense_factor_solve(DenseFactor *dense, double *rhs);
/* On the members, of which rank 0 is one. */
void dense_factor_pivots(const DenseFactor *dense, double *pivots);

/* A part of dense_factor_allocate, for a grid; and its bytes on one rank. */
LminCode dense_factor_link_stages(DenseFactor *dense, Pool *pool);
double dense_factor_stage_bytes(const DenseFactor *dense);

#endif /* LMIN_AFFINE_GRAM_DENSE_FACTOR_H */
