/* An upper bound on lambda_min of a matrix on a sparse form's entries, by Lanczos steps. It only steers. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_RITZ_H
#define LMIN_PATH_LOW_RANK_STEPS_RITZ_H

#include "path/low_rank/steps/form_share.h"

/* Collective. For D M D, where D has the diagonal `scale`. Unless it is NULL, `vector` gets D times the Ritz
 * vector, at twice the cost. */
LminCode ritz_least(const FormShare *share, double *entries, const double *scale, int steps, uint64_t seed,
                    double *value, double *vector);

#endif /* LMIN_PATH_LOW_RANK_STEPS_RITZ_H */
