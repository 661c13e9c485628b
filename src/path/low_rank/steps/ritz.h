/* An upper bound on lambda_min of a matrix on a sparse form's entries, by Lanczos steps. It only steers. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_RITZ_H
#define LMIN_PATH_LOW_RANK_STEPS_RITZ_H

#include "presolve/sparse/sparse_form.h"

/* Collective, though every rank does all the work. For D M D, where D has the diagonal `scale`. Unless it is
 * NULL, `vector` gets D times the Ritz vector, by vertex, at twice the cost. */
LminCode ritz_least(const SparseForm *form, const double *entries, const double *scale, int steps,
                    uint64_t seed, double *value, double *vector);

#endif /* LMIN_PATH_LOW_RANK_STEPS_RITZ_H */
