/* The Cholesky factor of a sparse symmetric matrix on one rank, by CHOLMOD, for the judge and the proofs: no
 * pivot is ever changed. Nothing here is collective. */
#ifndef LMIN_LINALG_SPARSE_CHOLESKY_H
#define LMIN_LINALG_SPARSE_CHOLESKY_H

#include <cholmod.h>

#include "dist/pool.h"

/* A lower triangle by columns. Each column starts with its diagonal entry, and names no row twice. */
typedef struct {
  int64_t order;
  int64_t *start, *row;
} LowerPattern;

/* As CHOLMOD takes it, on the pattern's own arrays. This needs no diagonal entries. */
cholmod_sparse cholmod_view_of(LowerPattern pattern);

/* cholmod_l_nested_dissection, which leaves the host's signals and random state alone. The three arrays have
 * the matrix's order. */
bool cholmod_dissect(cholmod_sparse *matrix, int64_t *order, int64_t *scratch, int64_t *more_scratch,
                     cholmod_common *common);

typedef struct {
  Pool pool;
  LowerPattern pattern;

  double fill;          /* entries of the factor */
  double operations;    /* of a factorisation */
  double flops;         /* their time, as flops at the speed of a matrix product */
  double solve_flops;   /* likewise */
  double bytes;         /* that the first factorisation will allocate */
  double charged_bytes; /* to the team, once it has */

  double *roots; /* the factor of a diagonal matrix, in place of CHOLMOD's */
  cholmod_common common;
  cholmod_factor *factor;
  cholmod_sparse *permuted; /* the matrix in the factor's order, as CHOLMOD's kernel reads it */
  int64_t *place;           /* there, of each entry of the pattern */
  cholmod_dense *solution, *scratch[2];
} SparseCholesky;

/* Orders and analyses; the factor's numbers take no memory yet. The ordering is AMD's, or METIS's nested
 * dissection where that is worth finding, is found within `spare_flops`, and costs less. It depends on the
 * pattern alone, not on the order of a column's rows. The pattern's arrays must outlive the result. NULL if
 * memory fails, which is recorded. */
SparseCholesky *sparse_cholesky_create(Team *team, LowerPattern pattern, double spare_flops);
/* Accepts NULL. */
void sparse_cholesky_destroy(SparseCholesky *cholesky);

/* `values` follow the pattern. False on a pivot that is not positive and finite, or for want of memory. */
bool sparse_cholesky_factor(SparseCholesky *cholesky, const double *values);
/* Whether the last factorisation had its memory. If not, that is recorded in the team. */
bool sparse_cholesky_fits(const SparseCholesky *cholesky);
/* These two follow a factorisation that succeeded. Both go by the matrix's own indices. */
void sparse_cholesky_solve(SparseCholesky *cholesky, double *rhs);
void sparse_cholesky_pivots(const SparseCholesky *cholesky, double *pivots);

/* For each index, how many entries a factor by supernodes stores in its row, and in its column. */
void sparse_cholesky_counts(const SparseCholesky *cholesky, int64_t *in_row, int64_t *in_column);

#endif /* LMIN_LINALG_SPARSE_CHOLESKY_H */
