/* Makes an iterate feasible that misses its equations by rounding, where no interior point is deep enough for
 * a radial step: the ties of cliques, and data that fixes a singular minor, leave none. */
#ifndef LMIN_PATH_CONIC_IPM_ALTERNATION_H
#define LMIN_PATH_CONIC_IPM_ALTERNATION_H

#include "path/conic/task.h"

/* Collective. Moves task->x by alternating projections, and offers it with y. `scratch` is a vector. */
LminCode alternate_to_feasibility(Task *task, const double *y, double *scratch);

#endif /* LMIN_PATH_CONIC_IPM_ALTERNATION_H */
