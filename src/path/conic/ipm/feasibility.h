/* Removes what is left of one side's residual from a late iterate of an LP, by a least-squares step.
 *
 * In the NT metric that step keeps the signs, but the weights span more than a factorisation resolves. Yet a
 * coordinate that is far larger than the residual need not be told from one that is larger still. So the
 * weights are clamped to a window around the residual's size, and factored anew. */
#ifndef LMIN_PATH_CONIC_IPM_FEASIBILITY_H
#define LMIN_PATH_CONIC_IPM_FEASIBILITY_H

#include "model/solution/solution.h"
#include "path/conic/ipm/newton.h"

/* Collective, for a conic without blocks. `out` gets x or y, unless *found is false. The iterate stays as it
 * is, and the metric of its last step is lost. */
LminCode newton_restore_feasibility(Newton *newton, Side side, double *out, bool *found);

#endif /* LMIN_PATH_CONIC_IPM_FEASIBILITY_H */
