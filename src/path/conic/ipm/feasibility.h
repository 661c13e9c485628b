/* Removes what is left of the residuals from an optimal iterate, by a least-squares step on each side.
 *
 * In the NT metric of the last step, that is the least change beside each eigenvalue, so it stays in the cone
 * where a plain projection would not. But the weights may span more than a factorisation resolves. Blocks
 * then go on by alternation.h. In an LP, a coordinate that is far larger than the residual need not be told
 * from one that is larger still. So its weights are clamped to a window around the residual's size, and
 * factored anew.
 *
 * Functions are collective, and follow a step that has moved. The iterate stays as it is. */
#ifndef LMIN_PATH_CONIC_IPM_FEASIBILITY_H
#define LMIN_PATH_CONIC_IPM_FEASIBILITY_H

#include "path/conic/ipm/newton.h"
#include "path/conic/task.h"

/* Gives the iterate's x after one such step. */
void newton_project_point(Newton *newton, double *x);
/* For an LP. `out` gets x or y by clamped weights, unless *found is false. The metric of the last step is
 * lost. */
LminCode newton_restore_feasibility(Newton *newton, Side side, double *out, bool *found);
/* Offers what the steps give, until there is a bracket within `tol`. */
LminCode seek_feasibility(Task *task, Newton *newton, double tol, bool is_first_optimal);

#endif /* LMIN_PATH_CONIC_IPM_FEASIBILITY_H */
