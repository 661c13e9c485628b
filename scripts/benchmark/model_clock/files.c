/* MPI-IO. The file system is a server that is never busy: a rank reaches it with the network's latency and
 * bandwidth. A collective call also waits for all ranks of the file. */
#include <stddef.h>

#include "clock.h"

enum { MOST_OPEN_FILES = 64 };

typedef struct {
  MPI_File handle; /* NULL for a free place */
  MPI_Comm comm;   /* a duplicate, since the caller's may be freed first */
} OpenFile;

static OpenFile open_files[MOST_OPEN_FILES];

static OpenFile *place_of(MPI_File handle) {
  for (int k = 0; k < MOST_OPEN_FILES; k++)
    if (open_files[k].handle == handle) return &open_files[k];
  clock_fail("a file", handle ? "is not open" : "is one too many");
}

static void access_alone(double bytes) {
  if (clock_is_modelling()) self.now += self.latency + bytes * self.byte_time;
}

static void access_together(MPI_File file, double bytes) {
  access_alone(bytes);
  meet_all(place_of(file)->comm, 0);
}

int MPI_File_open(MPI_Comm comm, const char *name, int mode, MPI_Info info, MPI_File *file) {
  INSIDE_MPI;
  meet_all(comm, 0);
  const int code = PMPI_File_open(comm, name, mode, info, file);
  if (code != MPI_SUCCESS) return code;
  OpenFile *place = place_of(NULL);
  place->handle = *file;
  PMPI_Comm_dup(comm, &place->comm);
  shadow_create(place->comm);
  return code;
}

int MPI_File_close(MPI_File *file) {
  INSIDE_MPI;
  access_together(*file, 0);
  OpenFile *place = place_of(*file);
  PMPI_Comm_free(&place->comm);
  place->handle = NULL;
  return PMPI_File_close(file);
}

int MPI_File_sync(MPI_File file) {
  INSIDE_MPI;
  access_together(file, 0);
  return PMPI_File_sync(file);
}

int MPI_File_set_size(MPI_File file, MPI_Offset size) {
  INSIDE_MPI;
  access_together(file, 0);
  return PMPI_File_set_size(file, size);
}

int MPI_File_set_atomicity(MPI_File file, int is_atomic) {
  INSIDE_MPI;
  access_together(file, 0);
  return PMPI_File_set_atomicity(file, is_atomic);
}

int MPI_File_set_view(MPI_File file, MPI_Offset start, MPI_Datatype item, MPI_Datatype pattern,
                      const char *representation, MPI_Info info) {
  INSIDE_MPI;
  access_together(file, 0);
  return PMPI_File_set_view(file, start, item, pattern, representation, info);
}

int MPI_File_read_at(MPI_File file, MPI_Offset at, void *data, int count, MPI_Datatype type,
                     MPI_Status *status) {
  INSIDE_MPI;
  access_alone(bytes_of(count, type));
  return PMPI_File_read_at(file, at, data, count, type, status);
}

int MPI_File_write_at(MPI_File file, MPI_Offset at, const void *data, int count, MPI_Datatype type,
                      MPI_Status *status) {
  INSIDE_MPI;
  access_alone(bytes_of(count, type));
  return PMPI_File_write_at(file, at, data, count, type, status);
}

int MPI_File_read_at_all(MPI_File file, MPI_Offset at, void *data, int count, MPI_Datatype type,
                         MPI_Status *status) {
  INSIDE_MPI;
  access_together(file, bytes_of(count, type));
  return PMPI_File_read_at_all(file, at, data, count, type, status);
}

int MPI_File_write_at_all(MPI_File file, MPI_Offset at, const void *data, int count, MPI_Datatype type,
                          MPI_Status *status) {
  INSIDE_MPI;
  access_together(file, bytes_of(count, type));
  return PMPI_File_write_at_all(file, at, data, count, type, status);
}
