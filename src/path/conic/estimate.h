/* What the conic path would cost, and how it shares out its memory. Functions are collective. */
#ifndef LMIN_PATH_CONIC_ESTIMATE_H
#define LMIN_PATH_CONIC_ESTIMATE_H

#include "path/conic/plan.h"

/* From the sizes of the user's Model. */
Estimate conic_guess(const Run *run, int ranks);
/* That of its PathOps, after presolve. Not collective. */
double conic_time(Run *run, int ranks);
/* With no factor, and the least history for Anderson mixing. Not collective. */
double plan_least_bytes(const Plan *plan);

/* These two make the symbolic factorisations, each in the memory that is left, and bring run->estimate up to
 * date: under the plain metric, and then under that of Newton steps. */
LminCode analyse_plain_metric(Run *run, Plan *plan);
LminCode analyse_scaled_metric(Run *run, Plan *plan);
/* After both. Says what a lack of memory has cost. Not collective. */
void describe_savings(Run *run, const Plan *plan);

#endif /* LMIN_PATH_CONIC_ESTIMATE_H */
