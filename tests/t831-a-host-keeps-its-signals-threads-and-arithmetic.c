#define _GNU_SOURCE
#include <fenv.h>
#include <petscsys.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "dist/petsc_session.h"
#include "linalg/sparse_cholesky.h"
#include "support/api_samples.h"

int omp_get_max_threads(void) __attribute__((weak));
void omp_set_num_threads(int threads) __attribute__((weak));

enum { SIDE = 16, ORDER = SIDE * SIDE * SIDE };
static int64_t start[ORDER + 1], row[4 * ORDER];
static double values[4 * ORDER];

/* A cubic mesh, which is ordered by nested dissection, and has large supernodes. */
static SparseCholesky *analyse_mesh(void) {
  for (int64_t j = 0, count = 0; j < ORDER; start[++j] = count) {
    row[count] = j, values[count++] = 7;
    for (int64_t step = 1; step < ORDER && j + step < ORDER; step *= SIDE)
      row[count] = j + step, values[count++] = -1;
  }
  static int64_t order[3 * ORDER];
  SparseCholesky *cholesky = sparse_cholesky_create(world, (LowerPattern){ORDER, start, row}, INFINITY);
  assert_non_null(cholesky);
  cholmod_sparse lower = cholmod_view_of(cholesky->pattern);
  assert_true(cholmod_dissect(&lower, order, order + ORDER, order + 2 * (int64_t)ORDER, &cholesky->common));
  return cholesky;
}

static volatile sig_atomic_t signals_seen;

static void count_signal(int number, siginfo_t *info, void *context) {
  (void)context;
  signals_seen += number == SIGTERM && info->si_code == SI_TIMER;
}

static void signals_reach_the_host_while_a_matrix_is_ordered(void **state) {
  (void)state;
  struct sigaction handler = {.sa_sigaction = count_signal, .sa_flags = SA_SIGINFO | SA_RESTART}, after;
  sigaction(SIGTERM, &handler, NULL);
  timer_t timer;
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGTERM};
  const struct itimerspec each_millisecond = {{0, 1000000}, {0, 1000000}};
  assert_int_equal(timer_create(CLOCK_MONOTONIC, &event, &timer), 0);
  timer_settime(timer, 0, &each_millisecond, NULL);
  sparse_cholesky_destroy(analyse_mesh());
  timer_delete(timer);
  sigaction(SIGTERM, NULL, &after); /* it stays, for a last signal that another thread may yet get */
  assert_true(signals_seen > 1 && after.sa_sigaction == count_signal);
  assert_int_equal(after.sa_flags & (SA_SIGINFO | SA_RESTART | SA_RESETHAND), handler.sa_flags);
}

static void solve_on_each_path(void) {
  static const char *const runs[][6] = {{"splitting", "cg", "sdp", "9", "1,6,2x3"},
                                        {"splitting", "sparse", "socp", "6", "1,2,3x4"},
                                        {"pdhg", "auto", "lp", "8", "40"},
                                        {"low-rank", "auto", "torus", "6", "8"},
                                        {"auto", "auto", "lp", "8", "40"}};
  for (size_t k = 0; k < sizeof runs / sizeof *runs; k++) {
    LminSolver *guest = NULL;
    assert_ok(lmin_create(world->comm, &guest));
    assert_call(guest, lmin_set_option(guest, "method", runs[k][0]));
    assert_call(guest, lmin_set_option(guest, "gram", runs[k][1]));
    assert_non_null(lmin_get_option(guest, "time-limit"));
    assert_call(guest, lmin_generate_problem(guest, 3, runs[k] + 2, NULL));
    assert_call(guest, lmin_solve(guest));
    assert_int_equal(lmin_result(guest)->status, LMIN_OPTIMAL);
    lmin_destroy(guest);
  }
}

static void the_hosts_random_numbers_go_on(void **state) {
  (void)state;
  srandom(7);
  const long first = random(), second = random();
  srandom(7);
  assert_true(random() == first);
  sparse_cholesky_destroy(analyse_mesh());
  solve_on_each_path();
  assert_true(random() == second);
}

/* With an OpenMP build of OpenBLAS, a wrong count of threads is a deadlock. */
static void a_host_with_two_threads_gets_its_factor_and_keeps_them(void **state) {
  (void)state;
  const bool has_openmp = omp_get_max_threads && omp_set_num_threads;
  const int threads = has_openmp ? omp_get_max_threads() : 1;
  if (has_openmp) omp_set_num_threads(2);
  SparseCholesky *cholesky = analyse_mesh();
  assert_true(sparse_cholesky_factor(cholesky, values));
  sparse_cholesky_destroy(cholesky);
  if (!has_openmp) return;
  assert_int_equal(omp_get_max_threads(), 2);
  omp_set_num_threads(threads);
}

static void traps_and_rounding_are_set_aside_and_come_back(void **state) {
  (void)state;
  fenv_t before;
  fegetenv(&before);
  petsc_session_close(); /* the harness's */
  for (int hosts_petsc = 0; hosts_petsc < 2; hosts_petsc++) {
    if (hosts_petsc) assert_int_equal(PetscInitializeNoArguments(), 0);
    feclearexcept(FE_ALL_EXCEPT);
    if (hosts_petsc) assert_int_equal(PetscSetFPTrap(PETSC_FP_TRAP_ON), 0);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    fesetround(FE_UPWARD);
    const int traps = fegetexcept();
    solve_on_each_path();
    assert_int_equal(fegetexcept(), traps);
    assert_int_equal(fegetround(), FE_UPWARD);
    assert_int_equal(fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW), 0);
    fesetenv(&before);
  }
  PetscSetFPTrap(PETSC_FP_TRAP_OFF);
  assert_int_equal(PetscFinalize(), 0);
  PETSC_COMM_WORLD = MPI_COMM_NULL;
  assert_true(petsc_session_open());
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(signals_reach_the_host_while_a_matrix_is_ordered),
                                     cmocka_unit_test(the_hosts_random_numbers_go_on),
                                     cmocka_unit_test(a_host_with_two_threads_gets_its_factor_and_keeps_them),
                                     cmocka_unit_test(traps_and_rounding_are_set_aside_and_come_back)};
  return RUN_TESTS(tests);
}
