/* M = F F' for a sparse semidefinite M on one rank, by CHOLMOD. Not collective. */
#ifndef LMIN_LINALG_SQUARE_ROOT_H
#define LMIN_LINALG_SQUARE_ROOT_H

#include "linalg/sparse_cholesky.h"

/* F by columns. Each is named by its pivot, an index of M, and is empty where M is singular to rounding. */
typedef struct {
  int64_t *start, *row;
  double *value;
  int64_t indefinite_at; /* an index at which M has proved not to be semidefinite, or -1 */
  bool is_diagonal;      /* each entry is then a square root, rounded once */
} SquareRoot;

/* The diagonal must be positive. A failure to allocate is recorded in the team. */
SquareRoot square_root_of(Pool *pool, LowerPattern pattern, const double *values);

#endif /* LMIN_LINALG_SQUARE_ROOT_H */
