/* Solution files, in the user's own order and signs (see model/field.h): HDF5, or text for the suffix .sol.
 * All functions are collective, with the same path on all ranks. */
#ifndef LMIN_IO_SOLUTION_SOLUTION_FILE_H
#define LMIN_IO_SOLUTION_SOLUTION_FILE_H

#include "model/solution.h"

/* Before a solve: fails unless the suffix is .h5 or .sol (a device or a pipe needs none, and gets text) and
 * the path can be written. */
LminCode solution_check_path(Team *team, const char *path);

/* The file appears whole or not at all. The user's objective and bound are noted in it unless NaN. */
LminCode solution_write(const Model *model, const Solution *solution, double objective, double bound,
                        const char *path);

/* Tells the format by content. `has` says which sides the file holds: at least one, and each of them whole.
 * The status is LMIN_UNSOLVED if the file names none. */
LminCode solution_read(const Model *model, const char *path, Solution **solution);

#endif /* LMIN_IO_SOLUTION_SOLUTION_FILE_H */
