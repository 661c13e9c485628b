/* A sparse factor of a matrix M on a share's entries, without the slacks. It is of M alone, or of the part of
 * the Lagrangian's Hessian that is sparse, as the quasi-definite
 *
 *   [ M (x) I   J' ]
 *   [ J        -I  ],   where row i of J is sqrt(2 W_i) A_i V.
 *
 * Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_SHARE_FACTOR_H
#define LMIN_PATH_LOW_RANK_STEPS_SHARE_FACTOR_H

#include "linalg/ldl/ldl.h"
#include "path/low_rank/steps/form_share.h"

typedef struct {
  Pool pool;
  const FormShare *share;
  int width;              /* of V; 1 for M alone */
  int32_t *is_in;         /* by vertex and ghost: 0 if it is left out */
  int64_t rows, unknowns; /* on this rank */
  Ldl *ldl;
  double factor_flops, solve_flops, bytes; /* as the time of all ranks, and on the largest; the same on all */
  double *values, *x;
} ShareFactor;

/* Analyses it. A width of 1 is for M alone, which `without_frames` is cut down to the other vertices. The
 * caller destroys it also after a failure. */
LminCode share_factor_create(const FormShare *share, int width, bool without_frames, double memory,
                             ShareFactor **factor);
/* Accepts NULL. */
void share_factor_destroy(ShareFactor *factor);

/* For M = the matrix with these entries + diag(added). `roots` goes by row, and has sqrt(2 W); it and `v` are
 * NULL for M alone. *wrong gets the count of M's pivots that were not positive, and were replaced. */
LminCode share_factor_compute(ShareFactor *factor, const double *entries, const double *added, double *roots,
                              const DistFactor *v, int64_t *wrong);
/* out = M^-1 in, or (M (x) I + J'J)^-1 in, with `stride` numbers for each vertex. The two may be one.
 * Vertices that are left out get zero. */
void share_factor_solve(ShareFactor *factor, int stride, const double *in, double *out);

#endif /* LMIN_PATH_LOW_RANK_STEPS_SHARE_FACTOR_H */
