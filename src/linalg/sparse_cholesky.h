/* The Cholesky factor of a sparse symmetric matrix on one rank, by CHOLMOD. Nothing here is collective. */
#ifndef LMIN_LINALG_SPARSE_CHOLESKY_H
#define LMIN_LINALG_SPARSE_CHOLESKY_H

#include <cholmod.h>

#include "dist/pool.h"

/* A lower triangle by columns. Each column starts with its diagonal entry, and names no row twice. */
typedef struct {
  int64_t order;
  int64_t *start, *row;
} LowerPattern;

typedef struct {
  Pool pool;
  LowerPattern pattern;
  double fill;        /* entries of the factor */
  double flops;       /* of a factorisation, at the speed of a matrix product */
  double solve_flops; /* likewise */
  double bytes;       /* that the first factorisation will allocate */

  cholmod_common common;
  cholmod_factor *factor;
  cholmod_dense *solution, *scratch[2];
} SparseCholesky;

/* Orders and analyses; the factor's numbers take no memory yet. The pattern's arrays must outlive the result.
 * Gives NULL if memory fails, and records that in the team. */
SparseCholesky *sparse_cholesky_create(Team *team, LowerPattern pattern);
/* Accepts NULL. */
void sparse_cholesky_destroy(SparseCholesky *cholesky);

/* `values` follow the pattern. False on a pivot that is not positive and finite, or if the factor does not
 * fit. */
bool sparse_cholesky_factor(SparseCholesky *cholesky, const double *values);
/* These two follow a factorisation that succeeded. Both go by the matrix's own indices. */
void sparse_cholesky_solve(SparseCholesky *cholesky, double *rhs);
void sparse_cholesky_pivots(const SparseCholesky *cholesky, double *pivots);

/* For each index, how many entries the factor stores in its row, and in its column. */
void sparse_cholesky_counts(const SparseCholesky *cholesky, int64_t *in_row, int64_t *in_column);

/* CHOLMOD may start OpenMP threads whatever the environment says, on cores that other ranks are using. This
 * is cholmod_l_factorize without them. */
void factorize_on_one_thread(cholmod_sparse *matrix, cholmod_factor *factor, cholmod_common *common);

#endif /* LMIN_LINALG_SPARSE_CHOLESKY_H */
