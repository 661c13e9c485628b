/* Solves many problems in one process, which costs less than starting one for each.
 *
 * Each line of the file that is named has words NAME=VALUE: options, among them `problem`, and `check` for a
 * solution file that is checked in place of a solve. The output is each line's JSON summary and a form feed.
 */
#include <stdio.h>
#include <string.h>

#include "lmin.h"

static LminCode run_line(LminSolver *solver, char *line) {
  const char *solution = NULL;
  LminCode code = LMIN_OK;
  char *rest = NULL;
  for (char *name = strtok_r(line, "=", &rest); name && code == LMIN_OK; name = strtok_r(NULL, "=", &rest)) {
    const char *value = strtok_r(NULL, " \n", &rest);
    if (strcmp(name, "check") == 0)
      solution = value;
    else
      code = lmin_set_option(solver, name, value);
  }
  if (code == LMIN_OK) code = lmin_read_problem(solver, lmin_get_option(solver, "problem"));
  if (code != LMIN_OK) return code;
  int holds = 0;
  return solution ? lmin_check_solution(solver, solution, &holds) : lmin_solve(solver);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  FILE *list = argc == 2 ? fopen(argv[1], "r") : NULL;
  LminCode code = list ? LMIN_OK : LMIN_ERROR_ARGUMENT;
  char line[4096];
  while (code == LMIN_OK && fgets(line, sizeof line, list)) {
    LminSolver *solver = NULL;
    code = lmin_create(MPI_COMM_WORLD, &solver);
    if (code == LMIN_OK) code = run_line(solver, line);
    if (rank == 0 && code == LMIN_OK) printf("%s\f", lmin_summary(solver));
    if (rank == 0 && code != LMIN_OK && solver) fprintf(stderr, "%s\n", lmin_message(solver));
    lmin_destroy(solver);
  }
  if (list) fclose(list);
  fflush(stdout);
  MPI_Finalize();
  return code != LMIN_OK;
}
