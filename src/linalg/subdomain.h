/* One rank's part of a sparse Cholesky factor: the columns of its interior, which no other rank's interior
 * touches. With the boundary, which is the rest of their rows, the matrix has a part [A B'; B 0]. CHOLMOD
 * gives the columns [L; M] with L L' = A and M L' = B, and the boundary is left with the update -M M'.
 * Nothing here is collective. */
#ifndef LMIN_LINALG_SUBDOMAIN_H
#define LMIN_LINALG_SUBDOMAIN_H

#include "linalg/sparse_cholesky.h"

enum { SEPARATOR = -1 }; /* the owner of an index that is in no interior */

/* Local indices are those of the interior, then one unused, then those of the boundary. */
typedef struct {
  Pool *pool;
  int64_t interior, boundary;
  int64_t *index; /* of the whole matrix, by local index */
  double bytes;   /* once it is factored */
  double *update; /* a lower triangle by columns, of the boundary's order */
  double *x;      /* by local index: what the two solves work on */

  LowerPattern pattern;
  int64_t *source; /* in the whole pattern, of each entry of the interior's columns */
  double *values, *scratch;
  SparseCholesky *cholesky;
  size_t nodes; /* the interior's supernodes */
} Subdomain;

/* `order` lists the indices as they are eliminated, and `owner` goes by index. A failure to allocate is
 * recorded in the team. The caller destroys `cholesky`. */
void subdomain_create(Pool *pool, LowerPattern whole, const int64_t *order, const int *owner,
                      Subdomain *subdomain);

/* `values` follow the whole pattern. False on a pivot that is not positive and finite, or if memory fails,
 * which is recorded in the team. */
bool subdomain_factor(Subdomain *subdomain, const double *values);
/* x <- [L 0; M 1]^-1 x, or the same with the transpose. */
void subdomain_solve(Subdomain *subdomain, bool is_transposed);
/* Writes those of the interior, by the indices of the whole matrix. */
void subdomain_pivots(const Subdomain *subdomain, double *pivots);

#endif /* LMIN_LINALG_SUBDOMAIN_H */
