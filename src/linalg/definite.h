/* Proves that a symmetric matrix is positive semidefinite, by a Cholesky factorisation in floating point of
 * the matrix less a diagonal that outweighs every error (after Rump, BIT 46, 2006). The matrix need only be
 * known within an error for each entry. True is a proof, for all matrices within those errors; false says
 * nothing.
 *
 * The factorisation may sum in any order, fuse products, round in any direction and flush underflows to zero.
 * The result does not depend on a scaling of rows and columns. An index with a zero row is left out. */
#ifndef LMIN_LINALG_DEFINITE_H
#define LMIN_LINALG_DEFINITE_H

#include "dist/grid.h"
#include "linalg/graph.h"
#include "linalg/ldl/ldl.h"
#include "linalg/sparse_cholesky.h"

/* Not collective. Whether lambda_min >= least. `values` and `errors` follow the factor's pattern; `errors`
 * may be NULL for none. It succeeds from about 2e-16 k^2 of the diagonal above `least`, where k is the length
 * of an index's row and column in the factor. A failure to allocate gives false, and is recorded. */
bool sparse_is_proved_above(SparseCholesky *cholesky, const double *values, const double *errors,
                            double least);

/* Collective. Analyses a graph's matrix, which has no edge twice, for the next function. As ldl_create. */
LminCode graph_factor_create(const Graph *graph, LdlOptions options, Ldl **factor);
/* Collective. Whether lambda_min >= 0, for a graph with the same edges. Unless it `proves`, it only tells
 * whether a plain factorisation runs through. */
LminCode graph_is_semidefinite(const Graph *graph, Ldl *factor, bool proves, bool *passes);

/* Collective over the tile's grid. Whether lambda_min >= 0. Reads the lower triangles of two tiles, and
 * overwrites `values`. `scratch` holds two vectors of the order. */
bool dense_is_proved_semidefinite(const Tile *tile, double *values, const double *errors, double *scratch);

#endif /* LMIN_LINALG_DEFINITE_H */
