/* Whether a path means the same file on all ranks. Nodes may have disks of their own under the same names. */
#ifndef LMIN_IO_SHARED_FILE_H
#define LMIN_IO_SHARED_FILE_H

#include "dist/team.h"

typedef struct {
  bool is_seen;   /* this rank can read and write rank 0's file */
  bool has_locks; /* and lock parts of it, as MPI-IO does on NFS */
} FileView;

/* Collective, for an empty file that rank 0 has made. It is empty again afterwards. Records no failure. */
FileView shared_file_view(Team *team, const char *path);

/* Collective. Fails unless all ranks see the files that rank 0 makes beside `path`, which may be a stream. */
LminCode shared_file_check(Team *team, const char *path);

/* Collective. Fails with LMIN_ERROR_INPUT unless all ranks can read a file of this name. */
LminCode shared_file_find(Team *team, const char *path);

#endif /* LMIN_IO_SHARED_FILE_H */
