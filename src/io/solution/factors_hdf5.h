/* Factored blocks in an HDF5 solution. All functions are collective. */
#ifndef LMIN_IO_SOLUTION_FACTORS_HDF5_H
#define LMIN_IO_SOLUTION_FACTORS_HDF5_H

#include "io/hdf5/hdf5_file.h"
#include "io/solution/solution_formats.h"

/* Before hdf5_share, and after it. The first adds how many values it leaves to the second. */
LminCode factors_write_short_hdf5(Hdf5File *file, const BlockSet *blocks, int64_t *long_values);
LminCode factors_write_long_hdf5(Hdf5File *file, const BlockSet *blocks);

/* Chooses which blocks are taken as factors, begins the solution, and reads those. */
LminCode factors_read_hdf5(Hdf5File *file, Contents *contents);

#endif /* LMIN_IO_SOLUTION_FACTORS_HDF5_H */
