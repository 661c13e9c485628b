/* Tests that a sparse symmetric matrix S is positive definite, by products with it alone.
 *
 * Conjugate residuals are run on S x = g for a Gaussian g: q <- S r + beta q, r <- r - alpha q. As long as
 * each alpha and beta is positive, whatever their values, the part of r along an eigenvector whose eigenvalue
 * is not positive can only grow. So a short r shows that either there is no such eigenvector, or g had next
 * to nothing along it. The second has a known chance, which depends on no property of S.
 *
 * This is the test by a Chebyshev polynomial, with the polynomial that suits the spectrum best: it needs no
 * bounds on the eigenvalues, and gains from any gap above the least ones. Four vectors g run at once, so that
 * each need not become so short.
 *
 * Rows that share no edge are eliminated first: with a unit diagonal, [I B; B' C] is definite if and only if
 * C - B'B is. A product with that costs as much as one with the whole matrix, and on a mesh the steps halve.
 * Rank-one terms join all rows, so with them none is eliminated.
 */
#ifndef LMIN_LINALG_RANDOM_TEST_H
#define LMIN_LINALG_RANDOM_TEST_H

#include "linalg/partition.h"
#include "linalg/sliced_vectors.h"

typedef struct {
  double risk;   /* the chance of a pass, at most, if S has an eigenvalue that is not positive */
  uint64_t seed; /* a new one for each test */
  int64_t most_steps;
} RandomTest;

/* The sum of weights[t] v_t v_t', over the graph's own vertices. There may be none. */
typedef struct {
  const SlicedVectors *vectors;
  const double *weights;
} OuterProducts;

/* Collective. Gives the partition that the test takes. `rank` is as in an Arrangement; with NULL the vertices
 * stay where they are, and so do the terms' vectors, which are otherwise copied. */
LminCode random_test_arrange(const Graph *graph, int32_t *rank, bool has_terms, Partition **partition);
/* Collective; it has stop points. S is the graph's matrix plus the terms, and the partition's values are
 * overwritten. A matrix that does not pass may still be definite, if the steps ran out. */
LminCode random_test_definite(const Graph *graph, OuterProducts terms, Partition *partition, RandomTest test,
                              bool *passes, int64_t *steps);

#endif /* LMIN_LINALG_RANDOM_TEST_H */
