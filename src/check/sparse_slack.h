/* Tests that the PSD blocks of the slack c - A*y are definite, as one sparse matrix. Functions are
 * collective. */
#ifndef LMIN_CHECK_SPARSE_SLACK_H
#define LMIN_CHECK_SPARSE_SLACK_H

#include "check/factored.h"
#include "linalg/sparse_cholesky.h"
#include "model/block_index.h"

typedef struct {
  Pool pool;
  const BlockIndex *index;
  double entries; /* over all ranks, in both triangles */
  double cholesky_bytes;
  double cholesky_flops; /* infinite if the test is random */

  /* On rank 0, for Cholesky's. */
  SparseCholesky *cholesky;
  int64_t *slot; /* of each entry that arrives */
  double *values;
} SparseSlack;

/* Chooses the test. */
LminCode sparse_slack_create(const BlockIndex *index, FactoredOptions options, SparseSlack **slack);
/* Not collective; accepts NULL. */
void sparse_slack_destroy(SparseSlack *slack);

/* Whether the slack is definite once each block k has gained shifts[k] I. It adds to trial->flops. */
LminCode sparse_slack_test(SparseSlack *slack, const double *y, const double *shifts, SlackTrial *trial,
                           bool *passes);
/* Likewise for -A*y, with each row and column divided by its index's root. One whose root is zero becomes the
 * identity's. Only Cholesky's test passes a ray. */
LminCode sparse_slack_test_ray(SparseSlack *slack, const double *y, const double *roots, const double *shifts,
                               bool *passes);
/* As factored_test_flops. */
double sparse_slack_flops(const SparseSlack *slack, double margin);

#endif /* LMIN_CHECK_SPARSE_SLACK_H */
