#include "dist/mpi_session.h"

#include <mpi.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

extern char **environ;

typedef struct {
  const char *name, *value;
} Parameter;

/* A lone process needs no daemon, network or map of the machine. Components are left out by name, not
 * chosen by name, so that an Open MPI with other components still starts. */
static const Parameter for_a_lone_process[] = {
    {"ess_singleton_isolated", "1"},
    {"orte_create_session_dirs", "0"}, /* lone processes would share one, and race to remove it */
    {"pml", "ob1"},
    {"btl", "self"},
    {"coll", "^adapt,han,hcoll,inter,monitoring,sm,sync,tuned,ucc"},
    {"osc", "^monitoring,pt2pt,rdma,sm,ucx"},
    {"op", "^avx"},
    {"shmem", "^posix,sysv"},
    {"mpool", "^hugepage"},
    {"rcache", "^grdma"},
    {"reachable", "^netlink"},
    {"schizo", "^flux,jsm,slurm"},
    {"state", "^hnp,novm,orted,tool"},
    {"errmgr", "^default_hnp,default_orted,default_tool"},
};

/* Ranks on one node talk through shared memory. Probing for a fabric would take them a fifth of a second. */
static const Parameter for_one_node[] = {
    {"pml", "ob1"},
    {"btl", "^ofi,openib,uct,usnic"},
};

static bool is_on_one_node(void) {
  const char *all = getenv("OMPI_COMM_WORLD_SIZE"), *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  return all && here && strcmp(all, here) == 0;
}

static bool has_launcher(MpiUser user) {
  static const char *const signs[] = {
      "OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMIX_NAMESPACE", "PMI_RANK", "PMI_FD",
      "ALPS_APP_PE",          "FLUX_JOB_ID", "JSM_JSRUN_PORT"};
  for (size_t k = 0; k < COUNT(signs); k++)
    if (getenv(signs[k])) return true;
  /* A step of Slurm with none of those cannot join its tasks. That is an error only for a parallel job. */
  return user == FOR_A_JOB && getenv("SLURM_STEP_ID");
}

static void set_defaults(const Parameter *parameters, size_t count) {
  for (size_t k = 0; k < count; k++) mpi_parameter_default(parameters[k].name, parameters[k].value);
}

static void skip_discovery(bool is_lone) {
  if (is_lone) set_defaults(for_a_lone_process, COUNT(for_a_lone_process));
  if (is_on_one_node()) set_defaults(for_one_node, COUNT(for_one_node));
  if (is_lone || is_on_one_node()) setenv("HWLOC_PLUGINS_PATH", "", 0);
  if (is_lone) setenv("HWLOC_COMPONENTS", "no_os,stop", 0);
}

/* The names of all variables, each between two newlines. NULL if there is no memory. */
static char *list_variables(void) {
  size_t bytes = 2;
  for (char **entry = environ; *entry; entry++) bytes += strcspn(*entry, "=") + 1;
  char *names = calloc(bytes, 1), *end = names;
  if (!names) return NULL;
  *end++ = '\n';
  for (char **entry = environ; *entry; entry++) {
    const size_t length = strcspn(*entry, "=");
    memcpy(end, *entry, length);
    end[length] = '\n';
    end += length + 1;
  }
  return names;
}

static void unset_variables_not_in(const char *before) {
  char *now = before ? list_variables() : NULL;
  for (char *name = now, *end = NULL; name && (end = strchr(name + 1, '\n')); name = end) {
    const char next = end[1];
    end[1] = '\0';
    const bool is_new = !strstr(before, name);
    end[0] = '\0';
    if (is_new) unsetenv(name + 1);
    end[0] = '\n';
    end[1] = next;
  }
  free(now);
}

static pid_t starter;

/* The child of a fork inherits this handler, but MPI is its parent's to end. */
static void end_mpi(void) {
  int ended = 0;
  MPI_Finalized(&ended);
  if (!ended && getpid() == starter) MPI_Finalize();
}

bool mpi_session_start(MpiUser user) {
  int started = 0, level = 0;
  MPI_Initialized(&started);
  if (started) return true;
  const bool is_lone = !has_launcher(user);
  /* What a lone process and its MPI put into the environment would mislead a job that it launches later. */
  char *before = is_lone ? list_variables() : NULL;
  /* These two keep a file pointer that lmin does not use, and overflow a buffer on long paths. */
  mpi_parameter_default("sharedfp", "^lockedfile,sm");
  /* Open MPI yields by itself only if it sees that the cores are shared. Spinning ranks can be a hundred
   * times slower, and a yield with nobody waiting costs under a microsecond. */
  if (LMIN_TUNED_START) mpi_parameter_default("mpi_yield_when_idle", "1");
  if (is_lone && user == FOR_A_GUEST) mpi_parameter_default("opal_signal", ""); /* crashes are the host's */
  if (LMIN_TUNED_START) skip_discovery(is_lone);
  const int wanted = user == FOR_A_GUEST ? MPI_THREAD_SERIALIZED : MPI_THREAD_SINGLE;
  started = MPI_Init_thread(NULL, NULL, wanted, &level) == MPI_SUCCESS;
  unset_variables_not_in(before);
  free(before);
  starter = getpid();
  return started && (user == FOR_A_JOB || atexit(end_mpi) == 0);
}
