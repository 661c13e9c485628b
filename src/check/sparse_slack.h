/* Tests that the PSD blocks of the slack c - A*y are definite, as one sparse matrix. Collective. */
#ifndef LMIN_CHECK_SPARSE_SLACK_H
#define LMIN_CHECK_SPARSE_SLACK_H

#include "check/factored.h"
#include "linalg/ldl/ldl.h"
#include "model/block_index.h"

typedef struct {
  Pool pool;
  const BlockIndex *index;
  double entries;      /* over all ranks, in both triangles */
  double term_entries; /* likewise, of the rank-one terms' vectors */
  double *weights;     /* scratch, by such a term */
  double cholesky_bytes;
  double cholesky_flops; /* infinite if the test is random */

  int32_t *rank; /* for the random test, or NULL until it runs: see Arrangement */
  Ldl *factor;   /* for Cholesky's, or NULL */
} SparseSlack;

/* Chooses the test. */
LminCode sparse_slack_create(const BlockIndex *index, FactoredOptions options, SparseSlack **slack);
/* Accepts NULL. */
void sparse_slack_destroy(SparseSlack *slack);

/* What a diagonal entry of block k gains: by_block[k], and with a positive `fraction` no more than that part
 * of its own terms, which makes the test blind to the units of the variables. */
typedef struct {
  const double *by_block;
  double fraction;
  bool trusts_rounding; /* a plain factorisation will do, for a caller that weighs its rounding */
} SlackShift;

/* Whether the shifted slack is semidefinite; Cholesky's test proves it. It adds to trial->flops. */
LminCode sparse_slack_test(SparseSlack *slack, const double *y, SlackShift shift, SlackTrial *trial,
                           bool *passes);
/* Whether a plain factorisation runs through on -A*y, once each row and column is divided by its index's
 * root, and each block k has gained shifts[k] I. An index whose root is zero becomes the identity's. */
LminCode sparse_slack_test_ray(SparseSlack *slack, const double *y, const double *roots, const double *shifts,
                               bool *passes);
/* As factored_test_flops. */
double sparse_slack_flops(const SparseSlack *slack, double margin);

#endif /* LMIN_CHECK_SPARSE_SLACK_H */
