/* On a problem without a solution, the iterates of a splitting drift along a ray. */
#ifndef LMIN_PATH_CONIC_ADMM_CERTIFICATES_H
#define LMIN_PATH_CONIC_ADMM_CERTIFICATES_H

#include "path/conic/task.h"

/* Collective. Tries the movement since x_start and y_start as rays, and the iterates themselves. It
 * overwrites splitting->trial. */
void certificates_offer(Task *task, Splitting *splitting, const double *x_start, const double *y_start);

#endif /* LMIN_PATH_CONIC_ADMM_CERTIFICATES_H */
