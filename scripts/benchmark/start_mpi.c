/* The least that any MPI program does: the yardstick for lmin's start-up. */
#include <mpi.h>

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  return MPI_Finalize();
}
