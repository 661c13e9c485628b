/* The path that factors nothing: for scalars and second-order cones, with no presolve. */
#ifndef LMIN_SCHEME_PDHG_PDHG_PATH_H
#define LMIN_SCHEME_PDHG_PDHG_PATH_H

#include "scheme/driver/run.h"

extern const PathOps pdhg_path;

#endif /* LMIN_SCHEME_PDHG_PDHG_PATH_H */
