/* A user's program, in C and C++ alike: solves the problem of a file, and writes the summary. */
#include <lmin.h>
#include <stdio.h>

int main(int argc, char **argv) {
  if (argc != 3) return fputs("usage: solve PROBLEM SUMMARY.json\n", stderr), 2;
  MPI_Init(&argc, &argv);
  LminSolver *solver = NULL;
  LminCode code = lmin_create(MPI_COMM_WORLD, &solver);
  if (code == LMIN_OK) code = lmin_set_option(solver, "json", argv[2]);
  if (code == LMIN_OK) code = lmin_read_problem(solver, argv[1]);
  if (code == LMIN_OK) code = lmin_solve(solver);
  if (code != LMIN_OK && solver) fprintf(stderr, "%s\n", lmin_message(solver));
  lmin_destroy(solver);
  MPI_Finalize();
  return code != LMIN_OK;
}
