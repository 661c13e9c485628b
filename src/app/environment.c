#include "app/environment.h"

#include <mpi.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "app/threads.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

extern int H5Eset_auto2(int64_t stack, void *printer, void *data) __attribute__((weak));

typedef struct {
  const char *name, *value;
} Variable;

static const Variable for_any_run[] = {
    /* Open MPI yields by itself only if it sees that the cores are shared. Spinning ranks can be a hundred
     * times slower, and a yield with nobody waiting costs under a microsecond. */
    {"OMPI_MCA_mpi_yield_when_idle", "1"},
    /* These two keep a file pointer that lmin does not use, and overflow a buffer on long paths. */
    {"OMPI_MCA_sharedfp", "^lockedfile,sm"},
};

/* A lone process needs no daemon, network or map of the machine. Components are left out by name, not
 * chosen by name, so that an Open MPI with other components still starts. */
static const Variable for_a_lone_process[] = {
    {"OMPI_MCA_ess_singleton_isolated", "1"},
    {"OMPI_MCA_orte_create_session_dirs", "0"}, /* lone processes would share one, and race to remove it */
    {"OMPI_MCA_pml", "ob1"},
    {"OMPI_MCA_btl", "self"},
    {"OMPI_MCA_coll", "^adapt,han,hcoll,inter,monitoring,sm,sync,tuned,ucc"},
    {"OMPI_MCA_osc", "^monitoring,pt2pt,rdma,sm,ucx"},
    {"OMPI_MCA_op", "^avx"},
    {"OMPI_MCA_shmem", "^posix,sysv"},
    {"OMPI_MCA_mpool", "^hugepage"},
    {"OMPI_MCA_rcache", "^grdma"},
    {"OMPI_MCA_reachable", "^netlink"},
    {"OMPI_MCA_schizo", "^flux,jsm,slurm"},
    {"OMPI_MCA_state", "^hnp,novm,orted,tool"},
    {"OMPI_MCA_errmgr", "^default_hnp,default_orted,default_tool"},
    {"HWLOC_PLUGINS_PATH", ""},
    {"HWLOC_COMPONENTS", "no_os,stop"},
};

/* Ranks on one node talk through shared memory. Probing for a fabric would take them a fifth of a second. */
static const Variable for_one_node[] = {
    {"OMPI_MCA_pml", "ob1"},
    {"OMPI_MCA_btl", "^ofi,openib,uct,usnic"},
    {"HWLOC_PLUGINS_PATH", ""},
};

static bool is_on_one_node(void) {
  const char *all = getenv("OMPI_COMM_WORLD_SIZE"), *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  return all && here && strcmp(all, here) == 0;
}

static bool has_launcher(void) {
  static const char *const signs[] = {
      "OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMIX_NAMESPACE", "PMI_RANK",      "PMI_FD",
      "SLURM_STEP_ID",        "ALPS_APP_PE", "FLUX_JOB_ID",    "JSM_JSRUN_PORT"};
  for (size_t k = 0; k < COUNT(signs); k++)
    if (getenv(signs[k])) return true;
  return false;
}

static void set_defaults(const Variable *variables, size_t count) {
  for (size_t k = 0; k < count; k++) setenv(variables[k].name, variables[k].value, 0);
}

int environment_start(int *argc, char ***argv) {
  threads_settle();
  set_defaults(for_any_run, COUNT(for_any_run));
  if (!has_launcher()) set_defaults(for_a_lone_process, COUNT(for_a_lone_process));
  if (is_on_one_node()) set_defaults(for_one_node, COUNT(for_one_node));
  /* A closed pipe or a file size limit then fails a write, and does not end a solve. */
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  MPI_Init(argc, argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int environment_finish(int exit_code, bool has_complained) {
  /* The launcher kills all ranks as soon as one exits with a code other than 0. */
  fflush(NULL);
  int outcome[] = {exit_code, has_complained};
  MPI_Allreduce(MPI_IN_PLACE, outcome, 2, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  /* After a damaged file, HDF5 reports its own leak as it ends. It is not started just to be silenced. */
  if (outcome[1] && H5Eset_auto2) H5Eset_auto2(0, NULL, NULL);
  MPI_Finalize();
  return outcome[0];
}

bool environment_has_terminal(int descriptor) {
  const char *kind = getenv("TERM");
  if (kind && strcmp(kind, "dumb") == 0) return false;
  if (!has_launcher()) return isatty(descriptor);
  /* mpirun gives a rank a pseudo-terminal even when its own output goes to a file, so its own is asked. */
  char link[64], target[64] = "";
  snprintf(link, sizeof link, "/proc/%ld/fd/%d", (long)getppid(), descriptor);
  if (readlink(link, target, sizeof target - 1) < 0) return false;
  return strncmp(target, "/dev/pts/", strlen("/dev/pts/")) == 0 ||
         strncmp(target, "/dev/tty", strlen("/dev/tty")) == 0;
}
