/* The path that stores blocks whole and factors the Gram matrix: presolve to a Conic, a scheme that iterates
 * on it, and the Best of what that offers. It serves splitting and Renegar's schemes. */
#ifndef LMIN_SCHEME_CONIC_CONIC_PATH_H
#define LMIN_SCHEME_CONIC_CONIC_PATH_H

#include "scheme/driver/run.h"

extern const PathOps conic_path;

#endif /* LMIN_SCHEME_CONIC_CONIC_PATH_H */
