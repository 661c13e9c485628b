/* The callbacks move the solver's clock, so that each piece of a small solve counts as long work. */
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "api/solver.h"
#include "dist/reduce.h"
#include "support/api_samples.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static char path[64];
static int questions, stop_from;

static int stops_from_then_on(void *context) {
  (void)context;
  solver->team.watch.allowed_since = -INFINITY;
  return ++questions >= stop_from && world->rank == world->size - 1;
}

static void load(const char *const *words, const char *const *options) {
  for (const char *const *name = options; *name; name += 2)
    assert_call(solver, lmin_set_option(solver, name[0], name[1]));
  assert_call(solver, lmin_generate_problem(solver, 3, words, NULL));
}

static LminResult solve_until(int question) {
  questions = 0;
  stop_from = question;
  lmin_set_stop_callback(solver, stops_from_then_on, NULL);
  assert_call(solver, lmin_solve(solver));
  return *lmin_result(solver);
}

static void remove_checkpoints(void) {
  char previous[80];
  snprintf(previous, sizeof previous, "%s.prev", path);
  if (world->rank == 0) unlink(path), unlink(previous);
  MPI_Barrier(world->comm);
}

/* Each run is stopped twice: the second time within the set-up or the loading, or soon after. */
static void check_stops(const char *const *words, const char *const *options, StepKind kind) {
  const int stride = world->size == 1 ? 1 : 9;
  snprintf(path, sizeof path, "/tmp/lmin-test-%ld.checkpoint", (long)getpid());
  broadcast_bytes(world, path, sizeof path);
  load(words, WORDS("checkpoint", path, "resume", "true"));
  load(words, options);
  const LminResult whole = solve_until(INT32_MAX);
  const int all = questions;
  assert_int_equal(whole.status, LMIN_OPTIMAL);
  assert_true(solver->steps_of_kind[kind] > 0);
  for (int question = 1; question < all; question += stride) {
    remove_checkpoints();
    load(words, options);
    const LminResult first = solve_until(question);
    assert_true(first.status == LMIN_INTERRUPTED || first.status == LMIN_OPTIMAL);
    load(words, options);
    assert_true(solve_until(1 + question % 11).iterations >= first.iterations);
    load(words, options);
    const LminResult last = solve_until(INT32_MAX);
    assert_int_equal(last.iterations, whole.iterations);
    assert_true(last.objective == whole.objective && last.bound == whole.bound);
  }
  remove_checkpoints();
}

/* An LP's two projectors share one factor, which a stop leaves half made. */
static void of_an_lp(void **state) {
  (void)state;
  check_stops(WORDS("lp", "12", "30"), WORDS("gram", "sparse"), STEP_NEWTON);
}

static void of_an_sdp(void **state) {
  (void)state;
  check_stops(WORDS("sdp", "8", "6,4"), WORDS("gram", "dense"), STEP_NEWTON);
}

static void of_re_centred_splitting(void **state) {
  (void)state;
  check_stops(WORDS("lp", "12", "30"), WORDS("gram", "dense", "no-newton", "true"), STEP_RECENTRED);
}

static void the_solver_can_go_on_after_a_stop_in_the_set_up(void **state) {
  (void)state;
  set_eigenvalue(solver, world->comm, 8);
  for (int question = 1; question < 9; question++)
    assert_int_equal(solve_until(question).status, LMIN_INTERRUPTED);
  lmin_set_stop_callback(solver, NULL, NULL);
  assert_solves_to(solver, eigenvalue_optimum(8));
}

static int64_t iteration, slow_iteration;

static int note_iteration(void *context, const LminProgress *progress) {
  (void)context;
  iteration = strcmp(progress->phase, "newton") == 0 ? progress->iteration : 0;
  return 0;
}

/* One Newton step takes 0.2 s, and leaves less than that of the limit. */
static int slows_one_step(void *context) {
  (void)context;
  if (iteration == 0 || slow_iteration > 0 || !solver->team.watch.is_allowed) return 0;
  slow_iteration = iteration + 1;
  nanosleep(&(struct timespec){.tv_nsec = 200000000}, NULL);
  solver->team.watch.deadline = MPI_Wtime() + 0.19;
  solver->team.watch.allowed_since = INFINITY;
  return 0;
}

static void no_step_begins_that_the_limit_cannot_hold(void **state) {
  (void)state;
  load(WORDS("lp", "12", "30"), WORDS("tol", "1e-9"));
  lmin_set_progress_callback(solver, note_iteration, NULL);
  lmin_set_stop_callback(solver, slows_one_step, NULL);
  assert_call(solver, lmin_solve(solver));
  assert_int_equal(lmin_result(solver)->status, LMIN_TIME_LIMIT);
  assert_int_equal(lmin_result(solver)->iterations, slow_iteration);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(of_an_lp, create_solver, destroy_solver),
      cmocka_unit_test_setup_teardown(of_re_centred_splitting, create_solver, destroy_solver),
      cmocka_unit_test_setup_teardown(of_an_sdp, create_solver, destroy_solver),
      cmocka_unit_test_setup_teardown(the_solver_can_go_on_after_a_stop_in_the_set_up, create_solver,
                                      destroy_solver),
      cmocka_unit_test_setup_teardown(no_step_begins_that_the_limit_cannot_hold, create_solver,
                                      destroy_solver)};
  return RUN_TESTS(tests);
}
