/* The search for a ray, close to an answer that stays a little infeasible.
 *
 * Where a problem is infeasible by 1e-10 of its data, the ray lies in directions in which the Gram matrix is
 * singular to rounding. So the origin moves to the answer, and the limits that are far from it are dropped.
 * What is left has data of the size of the miss. It is a relaxation, so its rays are the problem's own. */
#ifndef LMIN_SCHEME_SPLITTING_ZOOM_H
#define LMIN_SCHEME_SPLITTING_ZOOM_H

#include "scheme/driver/run.h"

/* Collective. Looks at that side of run->best->nearest, and offers run->best the rays of the other. It does
 * nothing for a large problem. */
LminCode zoom_for_ray(Run *run, Side side);

#endif /* LMIN_SCHEME_SPLITTING_ZOOM_H */
