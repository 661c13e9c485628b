/* Which path serves a problem. */
#ifndef LMIN_SOLVE_PATHS_H
#define LMIN_SOLVE_PATHS_H

#include "path/run.h"

/* Neither is collective. The method is not METHOD_AUTO. */
const PathOps *path_of(Method method);
const char *method_name(Method method);

/* Collective. Turns METHOD_AUTO into the method of least counted cost on so many ranks. `warm` may be NULL.
 */
LminCode choose_method(const Model *model, const Solution *warm, int ranks, Settings *settings);

#endif /* LMIN_SOLVE_PATHS_H */
