/* What hdf5_read.c and hdf5_write.c share. */
#ifndef LMIN_IO_HDF5_HDF5_HANDLES_H
#define LMIN_IO_HDF5_HDF5_HANDLES_H

#include "io/hdf5/hdf5_file.h"

/* A file that is not open yet, with HDF5's error printing off until hdf5_close. */
Hdf5File hdf5_begin(Team *team, const char *path, const char *name, bool is_output);
/* File access without locks, which many cluster file systems lack. */
hid_t hdf5_access_list(void);
/* Releases a handle of any kind; accepts a failed one. False if data could not be flushed. */
bool hdf5_release(hid_t handle);

hid_t hdf5_native_type(Hdf5Type type);
/* The rank of an open dataset, and its extent if that rank is 1 or 2; a vector has one column. */
int hdf5_extent(hid_t dataset, hsize_t extent[2]);
size_t hdf5_item_bytes(hid_t dataset);
/* Reads into `target`, or else writes from `source`, one or more rows of an open dataset. */
bool hdf5_move_rows(hid_t dataset, Hdf5Type type, Span rows, void *target, const void *source);

#endif /* LMIN_IO_HDF5_HDF5_HANDLES_H */
