/* Solution files, in the user's own order and signs (see model/solution/field.h): HDF5, or text for the
 * suffix .sol. All functions are collective, with the same path on all ranks. */
#ifndef LMIN_IO_SOLUTION_SOLUTION_FILE_H
#define LMIN_IO_SOLUTION_SOLUTION_FILE_H

#include "model/solution/solution.h"

/* Not collective. Whether a solution of this name is written as HDF5. */
bool solution_is_hdf5(const char *path);

/* Before a solve: fails unless the path is a writable .h5 or .sol, or a device or pipe, which gets text. */
LminCode solution_check_path(Team *team, const char *path);

/* The file appears whole or not at all. The user's objective and bound are noted in it unless NaN. A factored
 * block is written as its factors if `is_compact`; otherwise whole, and in HDF5 as its factors too. */
LminCode solution_write(const Model *model, const Solution *solution, double objective, double bound,
                        bool is_compact, const char *path);
/* Not collective. About how many bytes the whole blocks take in a file of this name. */
double solution_whole_bytes(const Model *model, const char *path);

/* How the caller wants the blocks. They are whole in any case if the file has a ray and gives some block
 * whole alone, or unless the Model's blocks are all PSD and all the user's own. */
typedef enum {
  READ_WHOLE,
  READ_FACTORED, /* if the file has any factor, or whole ones would not fit in memory */
  READ_TO_CHECK  /* likewise; but whole at a moderate order, if the file has all whole or lacks a factor */
} ReadForm;

/* Tells the format by content. `has` says which sides the file holds: at least one, and all of each.
 * The status is LMIN_UNSOLVED if the file names none. */
LminCode solution_read(const Model *model, const char *path, ReadForm form, Solution **solution);

/* The user's arrays do not hold the slack blocks, which must be zero in x. Each of their coordinates is in
 * one row, an equation, and follows from it. A ray solves the equation with a zero right-hand side. With
 * `factors`, x is a plain part, and no slack block may be PSD. */
LminCode solution_fill_slacks(const Model *model, double *x, const Factors *factors, bool is_ray);

#endif /* LMIN_IO_SOLUTION_SOLUTION_FILE_H */
