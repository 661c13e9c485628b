/* Tests of Q's semidefiniteness. Functions are collective. */
#ifndef LMIN_CHECK_CONVEXITY_H
#define LMIN_CHECK_CONVEXITY_H

#include "check/proof/budget.h"
#include "model/model.h"

/* Fails, and names a variable that shows it, if Q is not semidefinite to about the rounding of its entries.
 */
LminCode convexity_require(const Model *model, const char *source);

/* Proves that Q is semidefinite once *shift times its diagonal is added on the coupled scalars that have both
 * bounds. *shift is NaN without a proof. */
LminCode convexity_prove(const Model *model, Budget *budget, double *shift);

#endif /* LMIN_CHECK_CONVEXITY_H */
