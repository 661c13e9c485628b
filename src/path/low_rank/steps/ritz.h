/* An upper bound on lambda_min of a matrix on a sparse form's entries, by Lanczos steps. It only steers. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_RITZ_H
#define LMIN_PATH_LOW_RANK_STEPS_RITZ_H

#include "path/low_rank/steps/share_factor.h"

typedef struct {
  const FormShare *share;
  double *entries;      /* of M, whose slacks are left out */
  const double *metric; /* by vertex: the diagonal of E, which is not negative */
  uint64_t seed;
  const double *weights; /* of M, by rank-one term */
} Pencil;

/* Collective. About the least lambda for which M - lambda E is singular; where E has a zero, it counts as its
 * largest entry. Unless it is NULL, `vector` gets the Ritz vector, at twice the cost. */
LminCode ritz_least(Pencil pencil, int steps, double *value, double *vector);
/* The same by the inverse of M + depth E, where the depth is raised from this guess until that is definite.
 * It is accurate however ill conditioned M is, but takes no rank-one terms. It adds to *flops. */
LminCode ritz_least_by_factor(Pencil pencil, ShareFactor *factor, double depth, double *value, double *vector,
                              double *flops);

#endif /* LMIN_PATH_LOW_RANK_STEPS_RITZ_H */
