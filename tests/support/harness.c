#include "support/harness.h"

#include <stdio.h>

#include "dist/petsc_session.h"

Team *world;

void check_near(double actual, double expected, double tolerance, const char *what, const char *file,
                int line) {
  if (fabs(actual - expected) <= tolerance) return;
  print_error("%s is %.15g, not %.15g within %g\n", what, actual, expected, tolerance);
  _fail(file, line);
}

void check_at_most(double actual, double limit, const char *what, const char *file, int line) {
  if (actual <= limit) return;
  print_error("%s is %.15g, above %.15g\n", what, actual, limit);
  _fail(file, line);
}

void check_ok(LminCode code, const char *what, const char *file, int line) {
  if (code == LMIN_OK) return;
  print_error("%s failed with code %d: %s\n", what, (int)code, world->message);
  _fail(file, line);
}

int run_tests_on_all_ranks(const struct CMUnitTest *tests, size_t count) {
  static Team team;
  MPI_Init(NULL, NULL);
  if (!petsc_session_open() || team_open(&team, MPI_COMM_WORLD) != LMIN_OK) MPI_Abort(MPI_COMM_WORLD, 1);
  world = &team;
  if (team.rank > 0 && !freopen("/dev/null", "w", stdout)) MPI_Abort(MPI_COMM_WORLD, 1);
  for (size_t k = 0; k < count; k++) {
    team_forget_error(&team);
    if (_cmocka_run_group_tests(tests[k].name, &tests[k], 1, NULL, NULL) != 0) MPI_Abort(MPI_COMM_WORLD, 1);
  }
  team_close(&team);
  petsc_session_close();
  MPI_Finalize();
  return 0;
}
