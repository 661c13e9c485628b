/* The names of a problem's variables and rows, in problem and solution files: /names/columns and /names/rows.
 */
#ifndef LMIN_IO_HDF5_NAMES_HDF5_H
#define LMIN_IO_HDF5_NAMES_HDF5_H

#include "io/hdf5/hdf5_file.h"
#include "model/assembly/draft.h"

/* Both are collective. A list in which nothing has a name is left out. */
int64_t names_hdf5_bytes(const Model *model);
LminCode names_hdf5_write(Hdf5File *file, const Model *model);

/* Not collective. Each rank takes a slice, once the draft has its sizes. */
void names_hdf5_read(Hdf5File *file, Draft *draft);

#endif /* LMIN_IO_HDF5_NAMES_HDF5_H */
