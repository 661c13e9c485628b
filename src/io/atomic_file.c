#include "io/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dist/reduce.h"

enum { MOST_LINKS = 40, MOST_WRITERS = 100, LONGEST_STEM = 200 };

static void fail(const AtomicFile *file, const char *cause) {
  team_fail(file->team, LMIN_ERROR_OUTPUT, "%s: cannot be written: %s", file->path, cause);
}

static bool has_prefix(const char *path, const char *prefix) {
  return strncmp(path, prefix, strlen(prefix)) == 0;
}

/* These may lead to a regular file, which the shell has opened and which must not be replaced. */
static bool names_descriptor(const char *path) {
  return strcmp(path, "/dev/stdout") == 0 || strcmp(path, "/dev/stderr") == 0 ||
         has_prefix(path, "/dev/fd/") || has_prefix(path, "/proc/self/fd/");
}

bool path_is_stream(const char *path) {
  struct stat status;
  return names_descriptor(path) ||
         (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

/* The length of the path up to and with its last slash. */
static int folder_length(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? (int)(slash - path) + 1 : 0;
}

void path_refresh_folder(const char *path, bool syncs) {
  char folder[PATH_SIZE + 1];
  snprintf(folder, sizeof folder, "%.*s.", folder_length(path), path);
  const int descriptor = open(folder, O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  if (syncs) fsync(descriptor);
  close(descriptor);
}

static void follow_links(AtomicFile *file) {
  for (int links = 0; links < MOST_LINKS; links++) {
    char content[PATH_SIZE];
    const ssize_t length =
        names_descriptor(file->target) ? 0 : readlink(file->target, content, sizeof content);
    if (length <= 0) return;
    const int kept = content[0] == '/' ? 0 : folder_length(file->target);
    if (kept + length >= PATH_SIZE) break;
    memcpy(file->target + kept, content, (size_t)length);
    file->target[kept + length] = '\0';
  }
  fail(file, strerror(ELOOP));
}

static bool name_beside(const AtomicFile *file, const char *suffix, int writer, char name[PATH_SIZE]) {
  const int folder = folder_length(file->target);
  return snprintf(name, PATH_SIZE, "%.*s.%.*s.%s%d", folder, file->target, LONGEST_STEM,
                  file->target + folder, suffix, writer) < PATH_SIZE;
}

/* Whether the open file is still the one of this name, and no other writer holds it. A file system that has
 * no locks shows no other writer. */
static bool lock(int descriptor, const char *path) {
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return false;
  struct stat opened, named;
  return fstat(descriptor, &opened) == 0 && lstat(path, &named) == 0 && opened.st_ino == named.st_ino;
}

static void release_claim(AtomicFile *file) {
  if (file->claim_descriptor < 0) return;
  unlink(file->claim);
  close(file->claim_descriptor);
  file->claim_descriptor = -1;
}

/* A new file each time, which no rank that is left of a killed run can have open. */
static bool open_claimed(AtomicFile *file, int claim) {
  if (!lock(claim, file->claim)) {
    close(claim);
    return false;
  }
  file->claim_descriptor = claim;
  unlink(file->aside);
  file->descriptor = open(file->aside, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  const int cause = errno;
  if (file->descriptor < 0) release_claim(file);
  errno = cause;
  return file->descriptor >= 0;
}

/* The names are predictable, so that what a killed run left is replaced and does not pile up. */
static void open_beside(AtomicFile *file) {
  for (int writer = 0; writer < MOST_WRITERS; writer++) {
    if (!name_beside(file, "part", writer, file->aside) || !name_beside(file, "lock", writer, file->claim)) {
      errno = ENAMETOOLONG;
      break;
    }
    struct stat status;
    const bool existed = lstat(file->claim, &status) == 0;
    const int claim = open(file->claim, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (claim < 0 && !existed) break;
    if (claim >= 0 && open_claimed(file, claim)) return;
  }
  fail(file, strerror(errno));
}

static void open_temporary(AtomicFile *file) {
  const char *folder = getenv("TMPDIR");
  snprintf(file->aside, PATH_SIZE, "%s/lmin-XXXXXX", folder && *folder ? folder : "/tmp");
  file->descriptor = mkstemp(file->aside);
  if (file->descriptor < 0) fail(file, "no temporary file can be made; set TMPDIR");
}

static void open_aside(AtomicFile *file) {
  if (file->path[0] == '\0') fail(file, "the path is empty");
  if (snprintf(file->target, PATH_SIZE, "%s", file->path) >= PATH_SIZE) fail(file, strerror(ENAMETOOLONG));
  file->is_stream = path_is_stream(file->target);
  if (!file->is_stream) follow_links(file);
  file->is_stream = path_is_stream(file->target);
  struct stat status;
  const bool exists = stat(file->target, &status) == 0;
  if (!exists && (errno != ENOENT || file->is_stream)) fail(file, strerror(errno));
  if (exists && S_ISDIR(status.st_mode)) fail(file, "it is a directory");
  if (exists && !names_descriptor(file->target) && access(file->target, W_OK) != 0)
    fail(file, strerror(errno));
  if (file->team->code != LMIN_OK) return;
  (file->is_stream ? open_temporary : open_beside)(file);
  if (exists && !file->is_stream && file->descriptor >= 0)
    fchmod(file->descriptor, (status.st_mode & 0777) | S_IWUSR);
}

LminCode atomic_file_begin(AtomicFile *file, Team *team, const char *path) {
  *file = (AtomicFile){.team = team, .path = path, .descriptor = -1, .claim_descriptor = -1};
  if (team->rank == 0) open_aside(file);
  if (team_agree(team) != LMIN_OK) {
    atomic_file_abandon(file);
    return team->code;
  }
  broadcast_bytes(team, file->aside, PATH_SIZE);
  broadcast_bytes(team, file->target, PATH_SIZE);
  file->is_stream = broadcast_flag(team, file->is_stream);
  return LMIN_OK;
}

void atomic_file_abandon(AtomicFile *file) {
  if (file->descriptor >= 0) {
    close(file->descriptor);
    unlink(file->aside);
  }
  file->descriptor = -1;
  release_claim(file);
}

LminCode atomic_file_check(Team *team, const char *path) {
  AtomicFile file;
  TRY(atomic_file_begin(&file, team, path));
  atomic_file_abandon(&file);
  return LMIN_OK;
}

static bool write_all(int descriptor, const char *bytes, size_t count) {
  while (count > 0) {
    const ssize_t written = write(descriptor, bytes, count);
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes += written, count -= (size_t)written;
  }
  return true;
}

/* A standard stream is duplicated, to share its position with what the program prints there. */
static int open_stream(const char *path) {
  if (strcmp(path, "/dev/stdout") == 0) return fflush(stdout), dup(STDOUT_FILENO);
  if (strcmp(path, "/dev/stderr") == 0) return dup(STDERR_FILENO);
  return open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
}

static void copy_into_stream(const AtomicFile *file) {
  const int stream = open_stream(file->target);
  char bytes[1 << 14];
  off_t done = 0;
  ssize_t count = -1;
  while (stream >= 0 && (count = pread(file->descriptor, bytes, sizeof bytes, done)) > 0 &&
         write_all(stream, bytes, (size_t)count))
    done += count;
  if (count != 0) fail(file, strerror(errno));
  if (stream >= 0) close(stream);
}

/* A hard link leaves no moment without a file under the target's name. */
static bool keep_previous(const char *target, const char *previous) {
  if (access(target, F_OK) != 0) return true;
  unlink(previous);
  return link(target, previous) == 0 || rename(target, previous) == 0;
}

static void replace_target(AtomicFile *file, const char *previous) {
  if ((fsync(file->descriptor) != 0 && errno != EINVAL) ||
      (previous && !keep_previous(file->target, previous)) || rename(file->aside, file->target) != 0) {
    fail(file, strerror(errno));
    return;
  }
  close(file->descriptor);
  file->descriptor = -1;
  path_refresh_folder(file->target, true); /* not all file systems can, and the file itself is safe already */
}

LminCode atomic_file_commit(AtomicFile *file, const char *previous) {
  if (team_agree(file->team) == LMIN_OK && file->team->rank == 0) {
    if (file->is_stream)
      copy_into_stream(file);
    else
      replace_target(file, previous);
  }
  atomic_file_abandon(file);
  return team_agree(file->team);
}

LminCode atomic_file_put(Team *team, const char *path, const void *bytes, size_t count) {
  AtomicFile file;
  TRY(atomic_file_begin(&file, team, path));
  if (team->rank == 0 && !write_all(file.descriptor, bytes, count)) fail(&file, strerror(errno));
  return atomic_file_commit(&file, NULL);
}
