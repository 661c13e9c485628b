/* Problem files: SDPA sparse (.dat-s), MPS (.mps), LP (.lp; read only) and CBF (.cbf), each plain or packed,
 * and lmin's own (.h5). Both functions are collective, with the same path on all ranks. */
#ifndef LMIN_IO_PROBLEM_FILE_H
#define LMIN_IO_PROBLEM_FILE_H

#include "model/model.h"

/* The suffix names the format; where it does not, the content does. What the reader had to assume is in
 * statement.warnings. See layout_place for grid_order. */
LminCode problem_read(Team *team, const char *path, int64_t grid_order, Model **model);

/* Writes a problem with the same optimal value in the format that the suffix names, whole or not at all.
 * Fails with LMIN_ERROR_ARGUMENT for an unknown suffix, or a format that cannot state the problem. */
LminCode problem_write(const Model *model, const char *path);
/* Not collective. Whether the Model must then not be sliced. */
bool problem_write_needs_all_rows(const char *path);

#endif /* LMIN_IO_PROBLEM_FILE_H */
