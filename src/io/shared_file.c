#include "io/shared_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "io/atomic_file.h"

static const char *host_name(char name[MPI_MAX_PROCESSOR_NAME]) {
  MPI_Get_processor_name(name, &(int){0});
  return name;
}

/* A name proves nothing: a killed run may have left a file of that name on another node's disk. */
static uint64_t write_mark(const char *path) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  const uint64_t mark =
      random_bits(random_bits((uint64_t)now.tv_sec ^ (uint64_t)getpid() << 32) ^ (uint64_t)now.tv_nsec) | 1;
  const int descriptor = open(path, O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return 0;
  const bool is_written = write(descriptor, &mark, sizeof mark) == sizeof mark;
  return close(descriptor) == 0 && is_written ? mark : 0;
}

static FileView read_mark(const char *path, uint64_t mark) {
  path_refresh_folder(path, false);
  const int descriptor = open(path, O_RDWR | O_CLOEXEC);
  if (descriptor < 0) return (FileView){false, false};
  uint64_t found = 0;
  struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
  const bool is_seen = read(descriptor, &found, sizeof found) == sizeof found && found == mark;
  const FileView view = {is_seen, is_seen && fcntl(descriptor, F_SETLK, &lock) == 0};
  close(descriptor);
  return view;
}

FileView shared_file_view(Team *team, const char *path) {
  uint64_t mark = team->rank == 0 ? write_mark(path) : 0;
  broadcast_bytes(team, &mark, sizeof mark);
  /* A disk that takes no mark is full, which the write itself will report. */
  FileView view = mark != 0 ? read_mark(path, mark) : (FileView){true, false};
  MPI_Barrier(team->comm);
  if (team->rank == 0 && truncate(path, 0) != 0) view.has_locks = false;
  return view;
}

LminCode shared_file_check(Team *team, const char *path) {
  AtomicFile file;
  TRY(atomic_file_begin(&file, team, path));
  if (team->size > 1 && !file.is_stream && !shared_file_view(team, file.aside).is_seen)
    team_fail(team, LMIN_ERROR_OUTPUT,
              "%s: its folder is not shared: rank %d, on %s, does not see the files that rank 0 makes there",
              path, team->rank, host_name((char[MPI_MAX_PROCESSOR_NAME]){0}));
  atomic_file_abandon(&file);
  return team_agree(team);
}

LminCode shared_file_find(Team *team, const char *path) {
  path_refresh_folder(path, false);
  const int cause = access(path, R_OK) == 0 ? 0 : errno;
  /* The lowest rank's message is the one that is shown. */
  if (cause != 0 && team->rank == 0)
    team_fail(team, LMIN_ERROR_INPUT, "%s: cannot be opened: %s", path, strerror(cause));
  else if (cause != 0)
    team_fail(team, LMIN_ERROR_INPUT,
              "%s: its folder is not shared: rank 0 sees the file, but not rank %d, on %s: %s", path,
              team->rank, host_name((char[MPI_MAX_PROCESSOR_NAME]){0}), strerror(cause));
  return team_agree(team);
}
