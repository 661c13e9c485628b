/* What the programs set for themselves, and the library never would. What the user or site has set stays. */
#include "app/app.h"

#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

extern int H5Eset_auto2(int64_t stack, void *printer, void *data) __attribute__((weak));

int environment_run(const char *program, int argc, char **argv,
                    int (*run)(Console *console, Arguments arguments)) {
  threads_settle();
  /* A closed pipe or a file size limit then fails a write, and does not end a solve. */
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  lmin_start_mpi();
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  Console console = {.program = program, .speaks = rank == 0};
  const int exit_code = run(&console, (Arguments){.rest = argv + (argc > 0)});
  lmin_destroy(console.solver);
  /* The launcher kills all ranks as soon as one exits with a code other than 0. */
  fflush(NULL);
  int outcome[] = {exit_code, console.has_complained};
  MPI_Allreduce(MPI_IN_PLACE, outcome, 2, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  /* After a damaged file, HDF5 reports its own leak as it ends. It is not started just to be silenced. */
  if (outcome[1] && H5Eset_auto2) H5Eset_auto2(0, NULL, NULL);
  MPI_Finalize();
  return outcome[0];
}

bool environment_has_terminal(int descriptor) {
  const char *kind = getenv("TERM");
  if (kind && strcmp(kind, "dumb") == 0) return false;
  if (!getenv("OMPI_COMM_WORLD_SIZE")) return isatty(descriptor);
  /* mpirun gives a rank a pseudo-terminal even when its own output goes to a file, so its own is asked. */
  char link[64], target[64] = "";
  snprintf(link, sizeof link, "/proc/%ld/fd/%d", (long)getppid(), descriptor);
  if (readlink(link, target, sizeof target - 1) < 0) return false;
  return strncmp(target, "/dev/pts/", strlen("/dev/pts/")) == 0 ||
         strncmp(target, "/dev/tty", strlen("/dev/tty")) == 0;
}
