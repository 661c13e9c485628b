/* The search for a ray, close to an answer that stays a little infeasible.
 *
 * Where a problem is infeasible by 1e-10 of its data, the ray lies in directions in which the Gram matrix is
 * singular to rounding. So the origin moves to the answer, and the limits that are far from it are dropped.
 * What is left has data of the residual's size. It is a relaxation, so its rays are the problem's own. */
#ifndef LMIN_PATH_CONIC_IPM_FARKAS_SEARCH_H
#define LMIN_PATH_CONIC_IPM_FARKAS_SEARCH_H

#include "path/run.h"

/* Collective. Looks at that side of run->candidates->nearest, and offers run->candidates the rays of the
 * other. It does nothing for a large problem, or for the multipliers of a quadratic one. */
LminCode search_for_farkas_ray(Run *run, Side side);

#endif /* LMIN_PATH_CONIC_IPM_FARKAS_SEARCH_H */
