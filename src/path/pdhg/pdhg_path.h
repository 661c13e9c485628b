/* The path that factors nothing: for scalars and second-order cones. */
#ifndef LMIN_PATH_PDHG_PDHG_PATH_H
#define LMIN_PATH_PDHG_PDHG_PATH_H

#include "path/run.h"

extern const PathOps pdhg_path;

#endif /* LMIN_PATH_PDHG_PDHG_PATH_H */
