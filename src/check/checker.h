/* The inside of a Checker, shared by the measures of points and the test of rays. */
#ifndef LMIN_CHECK_CHECKER_H
#define LMIN_CHECK_CHECKER_H

#include "check/check.h"
#include "cone/space.h"
#include "model/block_index.h"

/* A side is feasible to rounding if its relative violations are at most this. */
#define FEASIBLE_VIOLATION 1e-12

struct Checker {
  Pool pool;
  const Model *model;
  BlockIndex block_index;
  Space *space; /* NULL without blocks */
  bool crossed; /* some row or scalar has no value within its limits */

  /* The largest magnitudes in the data. */
  double *row_data;   /* by row, in A */
  double *piece_data; /* by piece: in A and c, over the whole block */
  double largest_limit;

  /* Scratch. */
  Sum *sums;        /* rows + 1 */
  double *entries;  /* of the largest piece */
  double *diagonal; /* of the largest PSD block, and at least 2 */
};

/* What a violation is divided by. Terms count only up to 1000 times the data, so that a huge point cannot
 * hide a violation. */
static inline double violation_scale(double terms, double data) {
  return 1 + smaller(terms, 1000 * (1 + data));
}

/* One side's values on one block, which stand in `entries` in the packing of the cone layer. */
typedef struct {
  double largest_terms; /* of one entry */
  double terms_norm;    /* Frobenius; not finite if some entry is not */
  double trace, order;
} BlockSizes;

/* These two are collective over the piece's grid only. The slack is cost_weight * c - A* y. */
BlockSizes checker_load_point(Checker *checker, int64_t piece, const double *x);
BlockSizes checker_load_slack(Checker *checker, int64_t piece, double cost_weight, const double *y);

/* By how much two correct computations of a block's least eigenvalue may differ. LAPACK's error is
 * largest for matrices of very low rank, where it grows with the order. */
double block_rounding(BlockSizes sizes);

#endif /* LMIN_CHECK_CHECKER_H */
