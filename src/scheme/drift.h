/* On a problem without a solution, the iterates of a splitting drift along a ray. */
#ifndef LMIN_SCHEME_DRIFT_H
#define LMIN_SCHEME_DRIFT_H

#include "scheme/task.h"

/* Collective. Tries the movement since x_start and y_start as rays, and the iterates themselves. It
 * overwrites splitting->trial. */
void drift_offer_rays(Task *task, Splitting *splitting, const double *x_start, const double *y_start);

#endif /* LMIN_SCHEME_DRIFT_H */
