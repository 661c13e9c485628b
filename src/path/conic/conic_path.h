/* The path that stores blocks whole and factors the Gram matrix: presolve to a Conic, a scheme that iterates
 * on it, and the Candidates of what that offers. It serves splitting and Renegar's schemes. */
#ifndef LMIN_PATH_CONIC_CONIC_PATH_H
#define LMIN_PATH_CONIC_CONIC_PATH_H

#include "path/run.h"

extern const PathOps conic_path;

#endif /* LMIN_PATH_CONIC_CONIC_PATH_H */
