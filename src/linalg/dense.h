/* Square matrices that are whole on one rank (LAPACK) or block-cyclic on a grid (ScaLAPACK), behind one set
 * of calls. Each argument is this rank's tile. On a grid, all are collective over it. */
#ifndef LMIN_LINALG_DENSE_H
#define LMIN_LINALG_DENSE_H

#include "linalg/workspace.h"

void dense_copy(const Tile *tile, const double *matrix, double *out);
void dense_transpose(const Tile *tile, const double *matrix, double *out);
/* Copies the lower triangle onto the upper one. */
void dense_mirror(const Tile *tile, double *matrix, double *scratch);
void dense_add_identity(const Tile *tile, double t, double *matrix);
/* All `order` diagonal entries, on every rank of the grid. */
void dense_diagonal(const Tile *tile, const double *matrix, double *diagonal);

/* The lower Cholesky factor, in place. False if the matrix is not positive definite or not finite. */
bool dense_cholesky(const Tile *tile, double *matrix);
/* matrix = op(L) matrix for side "L", or matrix op(L) for "R", with op "N" or "T"; then with op(L)^-1. */
void dense_multiply_lower(const Tile *tile, const char *side, const char *op, const double *lower,
                          double *matrix);
void dense_solve_lower(const Tile *tile, const char *side, const char *op, const double *lower,
                       double *matrix);
/* The lower triangle of `out` = a b' + b a' for op "N", or a'b + b'a for "T". */
void dense_symmetric_sum(const Tile *tile, const char *op, const double *a, const double *b, double *out);
/* The lower triangle of `out` = a'a. */
void dense_gram(const Tile *tile, const double *a, double *out);
/* The lower triangle of `out` = a b', at half the cost of the product. Not on a grid. */
void dense_lower_product(const Tile *tile, const double *a, const double *b, double *out);

/* The lower triangle of a symmetric matrix becomes that of L' M L, or with `inverse` of L^-1 M L^-T. */
void dense_reduce(const Tile *tile, bool inverse, const double *lower, double *matrix, double *scratch);

/* y = (B + B') x for a half B, with whole vectors on every rank. Needs 2 rows numbers of scratch. */
void dense_apply_half(const Tile *tile, const double *half, const double *x, double *y, double *scratch);

/* Over the tile's grid, if it has one. */
void tile_sum(const Tile *tile, double *values, int64_t count);
double tile_max(const Tile *tile, double value);

/* Not collective. The flops a second of a matrix product, timed on the spot; infinite without memory. */
double dense_product_speed(void);

/* The lower triangle of `out` = a'b + kept * out, on a grid of one row, where every rank holds whole columns.
 * Each makes its own in a few large products, which the PBLAS would cut thin. It uses work->lapack. */
void row_lower_product(const Tile *tile, Workspace *work, const double *a, const double *b, double kept,
                       double *out);

#endif /* LMIN_LINALG_DENSE_H */
