/* A sparse Cholesky factor that is spread over the ranks, by subtrees and a dense separator (tree_cut.c).
 * Every sum has a fixed order, so a factorisation gives the same bits each time. Functions are collective,
 * and vectors are whole on every rank. */
#ifndef LMIN_AFFINE_GRAM_SPREAD_FACTOR_H
#define LMIN_AFFINE_GRAM_SPREAD_FACTOR_H

#include "affine/gram/dense_factor.h"
#include "linalg/subdomain.h"

typedef struct {
  Pool pool;
  Team *team;
  LowerPattern pattern;
  double speedup; /* over one rank, as counted */
  double bytes;   /* on the largest rank, once it is factored */

  Subdomain own;
  DenseFactor separator;
  int64_t *index;    /* of the whole matrix, by the separator's */
  int64_t *position; /* the reverse; -1 in an interior */
  int64_t *boundary; /* the separator's index, for each of this rank's boundary; ascending */
  double *rhs;       /* of the separator */
} SpreadFactor;

/* `whole` is rank 0's analysis of the pattern, which all ranks have. Gives NULL where spreading would not
 * pay, unless `grid_order` is positive: that forces it, and is otherwise as in dense_factor_plan. The caller
 * destroys it also after a failure. */
LminCode spread_factor_create(Team *team, LowerPattern pattern, const SparseCholesky *whole,
                              int64_t grid_order, SpreadFactor **spread);
/* Accepts NULL. */
void spread_factor_destroy(SpreadFactor *spread);

/* `values` follow the pattern. False on a pivot that is not positive, after a stop point, or on an error. */
bool spread_factor_compute(SpreadFactor *spread, const double *values);
void spread_factor_solve(SpreadFactor *spread, double *rhs);
void spread_factor_pivots(SpreadFactor *spread, double *pivots);

/* A part of spread_factor_create; not collective. Takes the cut of least counted time. It gives the order of
 * elimination, and each index its rank or SEPARATOR. Returns how many times faster than `whole` on one rank
 * that is, or 0 if there is no cut. A forced cut has a separator even where none is needed. */
double tree_cut(Team *team, const SparseCholesky *whole, bool is_forced, int64_t *order, int *owner);

#endif /* LMIN_AFFINE_GRAM_SPREAD_FACTOR_H */
