/* Files that appear whole or not at all: write aside, fsync, rename, fsync the directory.
 *
 * A symbolic link is followed and stays. A device or a pipe (/dev/null, /dev/stdout) is never replaced: the
 * finished file is copied into it. Functions named atomic_file are collective; rank 0 does the work, and
 * failures are LMIN_ERROR_OUTPUT. */
#ifndef LMIN_IO_ATOMIC_FILE_H
#define LMIN_IO_ATOMIC_FILE_H

#include "dist/team.h"

enum { PATH_SIZE = 4096 };

typedef struct {
  Team *team;
  const char *path;       /* as the user gave it */
  char target[PATH_SIZE]; /* with links followed */
  char aside[PATH_SIZE];  /* the empty file to fill, by name, from any rank */
  bool is_stream;
  int descriptor; /* of `aside` on rank 0, else -1 */

  /* On rank 0, a locked file that keeps other writers from `aside`. A lock on that file itself would keep out
   * MPI-IO too, on NFS. */
  char claim[PATH_SIZE];
  int claim_descriptor;
} AtomicFile;

/* Whether the path names a device, a pipe or an open descriptor. */
bool path_is_stream(const char *path);
/* Opens and closes the folder that the path is in, if it can, and perhaps syncs it. Unless that is done, an
 * NFS client remembers for up to a minute which file a name meant. */
void path_refresh_folder(const char *path, bool syncs);

/* Fails if the path could not be written. Leaves nothing behind, and an existing file as it is. */
LminCode atomic_file_check(Team *team, const char *path);

/* After a success, exactly one atomic_file_commit or atomic_file_abandon must follow. */
LminCode atomic_file_begin(AtomicFile *file, Team *team, const char *path);
/* Abandons the file if any rank has failed. The replaced file lives on as `previous`, unless that is NULL. */
LminCode atomic_file_commit(AtomicFile *file, const char *previous);
void atomic_file_abandon(AtomicFile *file);

/* All of the above, for bytes that rank 0 holds. */
LminCode atomic_file_put(Team *team, const char *path, const void *bytes, size_t count);

#endif /* LMIN_IO_ATOMIC_FILE_H */
