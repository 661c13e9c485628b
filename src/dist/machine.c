#include "dist/machine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "dist/reduce.h"

enum { LINE_SIZE = 1024 };

/* Of a node's memory, what the system and the launcher leave. */
static const double usable_share = 0.95;

/* Infinity for a missing text, for 0, and for a word such as "max". */
static double limit_in(const char *text) {
  const double value = text ? strtod(text, NULL) : 0;
  return value > 0 ? value : INFINITY;
}

/* The number after `key` on the first line of a file that starts with it. */
static double limit_in_file(const char *path, const char *key) {
  FILE *file = fopen(path, "r");
  char line[LINE_SIZE];
  bool is_found = false;
  while (file && !is_found && fgets(line, sizeof line, file)) is_found = strncmp(line, key, strlen(key)) == 0;
  if (file) fclose(file);
  return limit_in(is_found ? line + strlen(key) : NULL);
}

/* The least limit of a group and those above it. */
static double limit_along(const char *root, char *group, const char *name) {
  double limit = INFINITY;
  for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
    *end = '\0';
    char path[2 * LINE_SIZE];
    snprintf(path, sizeof path, "%s%s/%s", root, group, name);
    limit = fmin(limit, limit_in_file(path, ""));
  }
  return limit;
}

static double cgroup_limit(void) {
  FILE *file = fopen("/proc/self/cgroup", "r");
  double limit = INFINITY;
  char line[LINE_SIZE];
  while (file && fgets(line, sizeof line, file)) {
    char *version_1 = strstr(line, ":memory:");
    if (version_1)
      limit = fmin(limit, limit_along("/sys/fs/cgroup/memory", version_1 + strlen(":memory:"),
                                      "memory.limit_in_bytes"));
    else if (strncmp(line, "0::", 3) == 0)
      limit = fmin(limit, limit_along("/sys/fs/cgroup", line + 3, "memory.max"));
  }
  if (file) fclose(file);
  return limit;
}

static double slurm_limit(void) {
  const double by_cpus = limit_in(getenv("SLURM_MEM_PER_CPU")) * limit_in(getenv("SLURM_CPUS_ON_NODE"));
  return MEGABYTE * fmin(limit_in(getenv("SLURM_MEM_PER_NODE")), by_cpus);
}

static int ranks_on_node(const Team *team) {
  int ranks = 1;
  MPI_Comm node = MPI_COMM_NULL;
  if (team->size == 1) return ranks;
  MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &ranks);
  MPI_Comm_free(&node);
  return ranks;
}

static double installed_bytes(void) {
  const long pages = sysconf(_SC_PHYS_PAGES);
  return pages > 0 ? (double)pages * (double)sysconf(_SC_PAGESIZE) : INFINITY;
}

bool machine_can_hold(double bytes) {
  struct rlimit space;
  const bool is_capped = getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY;
  return bytes <=
         fmin(fmin(installed_bytes(), cgroup_limit()), is_capped ? (double)space.rlim_cur : INFINITY);
}

double machine_bytes_per_rank(Team *team) {
  if (team->cgroup_bytes == 0) team->cgroup_bytes = cgroup_limit();
  const double node = fmin(usable_share * installed_bytes(), fmin(team->cgroup_bytes, slurm_limit()));
  return reduce_min(team, node / ranks_on_node(team));
}

double machine_peak_bytes(void) {
  /* getrusage comes second: it also counts what the process held before its exec. */
  const double kilobytes = limit_in_file("/proc/self/status", "VmHWM:");
  if (isfinite(kilobytes)) return 1024 * kilobytes;
  struct rusage usage;
  return getrusage(RUSAGE_SELF, &usage) == 0 ? 1024 * (double)usage.ru_maxrss : NAN;
}
