/* Projects a nearly feasible point of one side onto the constraints that it presses, with no factor.
 *
 * The side's constraints are ranges for K v, where K is A for x, and A' for y. Equations are *held*, and so
 * are inequalities that have been violated or have a multiplier: each at its nearer limit. Variables on a
 * bound rest there until the residual pulls them inward, and a point on a cone's surface moves in its tangent
 * plane. Conjugate gradients on the normal equations (CGLS) then find the shortest move that meets the held
 * constraints. That move may cross other bounds and limits, so the iteration starts afresh, with those held
 * too, whenever they are most of the residual. Nothing here judges feasibility. Functions are collective. */
#ifndef LMIN_PATH_PDHG_STEPS_PROJECTION_H
#define LMIN_PATH_PDHG_STEPS_PROJECTION_H

#include "path/pdhg/steps/halpern.h"

/* Its state lives in an idle Halpern, so halpern_visit saves it; the point is that side of store->point. */
typedef struct {
  Halpern *store;
  Side side;
} Projection;

/* Not collective. The slack of a cone has no such projection. */
bool projection_applies(const Saddle *saddle, Side side);

/* `from` is a point of the side within its bounds, and the other side's multipliers for it. */
void projection_start(Projection projection, PrimalDual from);
/* For x, it costs one pass over the matrix. It returns false once only a check can help. */
bool projection_step(Projection projection);
/* Leaves the point, within its bounds and cones, in saddle->image; and restarts from it if that is due. */
void projection_check(Projection projection);

#endif /* LMIN_PATH_PDHG_STEPS_PROJECTION_H */
