/* HDF5 files that all ranks write or read in slices.
 *
 * Failures are recorded in the team and make later calls do nothing, so a run of calls needs one test, at
 * hdf5_close. HDF5's own error printing is off while a file is open, and then restored. Datasets are
 * contiguous and written independently, because a collective write hides a full disk. A dataset's name may
 * have groups in it ("Y/1"); attributes belong to the root. */
#ifndef LMIN_IO_HDF5_HDF5_FILE_H
#define LMIN_IO_HDF5_HDF5_FILE_H

#include <hdf5.h>

#include "dist/slices.h"
#include "io/text/token.h"

/* A dataset of text is a vector of strings, each padded with zero bytes to its `columns`. */
typedef enum { HDF5_DOUBLE, HDF5_INT64, HDF5_FLOAT, HDF5_TEXT } Hdf5Type;

typedef struct {
  Team *team;
  const char *path, *name; /* the latter for messages */
  hid_t id;                /* negative on a rank that does not have the file open */
  hid_t last; /* the dataset that was last read, which stays open: opening costs more than a short read */
  char last_name[64];
  bool is_output, is_parallel;
  bool suits_mpi_io;
  H5E_auto2_t printer; /* the host program's */
  void *printer_data;
} Hdf5File;

/* Writing. All is collective, with the same arguments on all ranks except for the span, count and values. */

/* `bytes` is roughly the file's size. On failure there is nothing to close. The file is rank 0's alone at
 * first, since under MPI-IO each short dataset would cost collective calls. */
LminCode hdf5_create(Hdf5File *file, Team *team, const char *path, const char *name, int64_t bytes);
/* Many `bytes` left to write go through MPI-IO from here on, and few through rank 0, a slice at a time. */
void hdf5_share(Hdf5File *file, int64_t bytes);
/* Not collective: on rank 0, before hdf5_share. Makes a dataset as below, and fills it unless `values` is
 * NULL. */
void hdf5_put_dataset(Hdf5File *file, const char *dataset, Hdf5Type type, int64_t rows, int64_t columns,
                      const void *values);
/* Makes a vector (columns = 0) or a matrix. */
void hdf5_add_dataset(Hdf5File *file, const char *dataset, Hdf5Type type, int64_t rows, int64_t columns);
/* Each rank writes some rows of a dataset, or none. */
void hdf5_write_rows(Hdf5File *file, const char *dataset, Hdf5Type type, Span rows, const void *values);
/* Both at once, for a vector that is all ranks' values in rank order. */
void hdf5_write_vector(Hdf5File *file, const char *dataset, Hdf5Type type, int64_t count, const void *values);
void hdf5_write_number(Hdf5File *file, const char *attribute, Hdf5Type type, const void *value);
void hdf5_write_text(Hdf5File *file, const char *attribute, const char *text);

/* Reading. Only hdf5_open is collective. Failures are LMIN_ERROR_INPUT. */

/* Records "name: ...", and returns false. */
bool hdf5_refuse(const Hdf5File *file, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Whether this is a regular file with HDF5's signature. */
bool hdf5_has_signature(const char *path);
/* On failure there is nothing to close. */
LminCode hdf5_open(Hdf5File *file, Team *team, const char *path);
bool hdf5_has_dataset(const Hdf5File *file, const char *dataset);
/* The count of rows, or -1 on failure. *columns gets a matrix's width, or 0; NULL demands a vector. */
int64_t hdf5_rows(Hdf5File *file, const char *dataset, int64_t *columns);
/* Whether the file has bytes for all the values that a dataset claims. HDF5 makes up any others. */
bool hdf5_is_stored(Hdf5File *file, const char *dataset);
void hdf5_read_rows(Hdf5File *file, const char *dataset, Hdf5Type type, Span rows, void *values);
/* Strings of fixed or of variable length. `take` returns false for one that is no name. */
typedef bool TakeString(void *context, int64_t row, Token text);
void hdf5_read_strings(Hdf5File *file, const char *dataset, Span rows, TakeString *take, void *context);
/* These return false, and record nothing, if there is no such attribute. */
bool hdf5_read_number(Hdf5File *file, const char *attribute, Hdf5Type type, void *value);
bool hdf5_read_text(Hdf5File *file, const char *attribute, char *text, size_t size);

/* Collective. Returns the agreed error of all calls since the file was opened. */
LminCode hdf5_close(Hdf5File *file);

#endif /* LMIN_IO_HDF5_HDF5_FILE_H */
