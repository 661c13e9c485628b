#include <hdf5.h>
#include <malloc.h>
#include <petscvec.h>
#include <signal.h>
#include <unistd.h>

#include "dist/petsc_session.h"
#include "dist/reduce.h"
#include "support/api_samples.h"

static void two_halves_solve_different_problems_at_once(void **state) {
  (void)state;
  const int half = world->rank % 2;
  MPI_Comm comm;
  MPI_Comm_split(world->comm, half, 0, &comm);
  LminSolver *solver = NULL;
  assert_ok(lmin_create(comm, &solver));
  assert_call(solver, lmin_set_option(solver, "grid-order", "4"));
  set_eigenvalue(solver, comm, 8 + 5 * half);
  MPI_Comm_free(&comm);
  assert_solves_to(solver, eigenvalue_optimum(8 + 5 * half));
  lmin_destroy(solver);
}

static bool petsc_is_running(void) {
  PetscBool running = PETSC_FALSE;
  PetscInitialized(&running);
  return running;
}

static void its_own_petsc_ends_with_the_last_solver_and_leaves_no_trace(void **state) {
  (void)state;
  petsc_session_close(); /* the harness's */
  MPI_Comm petsc_world = PETSC_COMM_WORLD;
  struct sigaction before, after;
  sigaction(SIGHUP, NULL, &before);
  setenv("PETSC_OPTIONS", "-host_option 7", 1);
  LminSolver *one = NULL, *other = NULL;
  assert_ok(lmin_create(world->comm, &one));
  assert_ok(lmin_create(MPI_COMM_SELF, &other));
  set_knapsack(one, world->comm, 3);
  set_eigenvalue(other, MPI_COMM_SELF, 5);
  assert_solves_to(one, knapsack_optimum(3));
  sigaction(SIGHUP, NULL, &after);
  lmin_destroy(one);
  assert_solves_to(other, eigenvalue_optimum(5));
  lmin_destroy(other);
  assert_false(petsc_is_running());
  assert_true(PETSC_COMM_WORLD == petsc_world && before.sa_handler == after.sa_handler);
  assert_string_equal(getenv("PETSC_OPTIONS"), "-host_option 7");
  unsetenv("PETSC_OPTIONS");
  assert_true(petsc_session_open());
}

static herr_t count_hdf5_error(hid_t stack, void *count) {
  (void)stack;
  ++*(int *)count;
  return 0;
}

static void solve_with_files(const char *path) {
  LminSolver *solver = NULL;
  assert_ok(lmin_create(world->comm, &solver));
  assert_call(solver, lmin_set_option(solver, "output", path));
  assert_call(solver, lmin_set_option(solver, "gram", "cg"));
  set_eigenvalue(solver, world->comm, 6);
  assert_solves_to(solver, eigenvalue_optimum(6));
  int holds = 0;
  assert_call(solver, lmin_check_solution(solver, path, &holds));
  assert_true(holds);
  assert_int_equal(lmin_read_problem(solver, path), LMIN_ERROR_INPUT);
  const double trace = 2;
  assert_call(solver, lmin_set_row_limits(solver, &trace, &trace));
  assert_solves_to(solver, 2 * eigenvalue_optimum(6));
  lmin_destroy(solver);
  if (world->rank == 0) unlink(path);
}

static void name_file(char *path, size_t size) {
  snprintf(path, size, "/tmp/lmin-guest-%ld.h5", (long)getpid());
  broadcast_bytes(world, path, (int64_t)size);
}

static void a_hosts_petsc_and_hdf5_stay_as_they_were(void **state) {
  (void)state;
  petsc_session_close();
  assert_int_equal(PetscInitializeNoArguments(), 0);
  PetscOptionsSetValue(NULL, "-ksp_max_it", "0"); /* would ruin lmin's solves, if it read them */
  Vec vector;
  VecCreateMPI(PETSC_COMM_WORLD, 2, PETSC_DETERMINE, &vector);
  VecSet(vector, 1.5);
  int errors = 0;
  H5Eset_auto2(H5E_DEFAULT, count_hdf5_error, &errors);
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
  H5Pset_fapl_core(access, 1024, false);
  const hid_t file = H5Fcreate("in-memory", H5F_ACC_TRUNC, H5P_DEFAULT, access);

  char path[64];
  name_file(path, sizeof path);
  solve_with_files(path);

  assert_int_equal(H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_FILE | H5F_OBJ_DATASET | H5F_OBJ_ATTR), 1);
  assert_int_equal(errors, 0);
  assert_true(H5Dopen2(file, "missing", H5P_DEFAULT) < 0 && errors == 1);
  assert_true(H5Fclose(file) >= 0 && H5Pclose(access) >= 0);
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  PetscScalar sum = 0;
  assert_int_equal(VecSum(vector, &sum), 0);
  assert_near(sum, 3.0 * world->size, 0);
  VecDestroy(&vector);
  assert_int_equal(PetscFinalize(), 0);
  PETSC_COMM_WORLD = MPI_COMM_NULL;
  assert_true(petsc_session_open());
}

static double bytes_in_use(void) {
  const struct mallinfo2 heap = mallinfo2();
  return (double)(heap.uordblks + heap.hblkhd);
}

/* MPI's and HDF5's free lists fill up at first, and now and then later. A leak shows in every round. */
static void repeated_solves_do_not_grow(void **state) {
  (void)state;
  char path[64];
  name_file(path, sizeof path);
  double least_growth = INFINITY;
  for (int round = 0; round < 16; round++) {
    const double before = bytes_in_use();
    solve_with_files(path);
    least_growth = fmin(least_growth, bytes_in_use() - before);
  }
  assert_at_most(least_growth, 0);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(two_halves_solve_different_problems_at_once),
      cmocka_unit_test(its_own_petsc_ends_with_the_last_solver_and_leaves_no_trace),
      cmocka_unit_test(a_hosts_petsc_and_hdf5_stay_as_they_were),
      cmocka_unit_test(repeated_solves_do_not_grow)};
  return RUN_TESTS(tests);
}
