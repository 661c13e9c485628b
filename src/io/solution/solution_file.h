/* Solution files, in the user's own order and signs (see model/field.h): HDF5, or text for the suffix .sol.
 * All functions are collective, with the same path on all ranks. */
#ifndef LMIN_IO_SOLUTION_SOLUTION_FILE_H
#define LMIN_IO_SOLUTION_SOLUTION_FILE_H

#include "model/solution.h"

/* Not collective. Whether a solution of this name is written as HDF5. */
bool solution_is_hdf5(const char *path);

/* Before a solve: fails unless the suffix is .h5 or .sol (a device or a pipe needs none, and gets text) and
 * the path can be written. */
LminCode solution_check_path(Team *team, const char *path);

/* The file appears whole or not at all. The user's objective and bound are noted in it unless NaN. */
LminCode solution_write(const Model *model, const Solution *solution, double objective, double bound,
                        const char *path);

/* Tells the format by content. `has` says which sides the file holds: at least one, and each of them whole.
 * The status is LMIN_UNSOLVED if the file names none. */
LminCode solution_read(const Model *model, const char *path, Solution **solution);

/* The user's arrays do not hold the slack blocks, which must be zero in x. Each of their coordinates is in
 * one row, an equation, and follows from it. A ray solves the equation with a zero right-hand side. */
LminCode solution_fill_slacks(const Model *model, double *x, bool is_ray);

#endif /* LMIN_IO_SOLUTION_SOLUTION_FILE_H */
