#include "dist/stop.h"
#include "support/harness.h"

static bool on_the_last_rank(void *context) {
  (void)context;
  return world->rank == world->size - 1;
}

static int forget_watch(void **state) {
  (void)state;
  world->watch = (StopWatch){0};
  return 0;
}

static void one_ranks_wish_reaches_all(void **state) {
  (void)state;
  assert_int_equal(stop_reason(world, 1e9), LMIN_UNSOLVED);
  world->watch.is_wished = on_the_last_rank;
  assert_int_equal(stop_reason(world, 0), LMIN_INTERRUPTED);
}

static void only_rank_0_reads_the_clock(void **state) {
  (void)state;
  world->watch = (StopWatch){.has_deadline = true, .deadline = world->rank == 0 ? MPI_Wtime() + 1e6 : -1e9};
  assert_int_equal(stop_reason(world, 0), LMIN_UNSOLVED);
  assert_int_equal(stop_reason(world, 2e6), LMIN_TIME_LIMIT);
}

static void a_stop_point_cuts_only_long_work_that_allows_it(void **state) {
  (void)state;
  world->watch.is_wished = on_the_last_rank;
  assert_ok(stop_point(world, 1e6));
  stop_allow(world);
  assert_ok(stop_point(world, -1e6));
  assert_int_not_equal(stop_point(world, 1e6), LMIN_OK);
  assert_int_equal(stop_catch(world), LMIN_INTERRUPTED);
  assert_ok(team_agree(world));
  assert_ok(stop_point(world, 1e6));
}

static void a_true_failure_is_not_taken_for_a_stop(void **state) {
  (void)state;
  world->watch.is_wished = on_the_last_rank;
  stop_allow(world);
  if (world->rank == world->size - 1) team_fail(world, LMIN_ERROR_MEMORY, "a planted failure");
  assert_int_equal(stop_point(world, 1e6), LMIN_ERROR_MEMORY);
  assert_int_equal(stop_catch(world), LMIN_UNSOLVED);
  assert_int_equal(world->code, LMIN_ERROR_MEMORY);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup(one_ranks_wish_reaches_all, forget_watch),
      cmocka_unit_test_setup(only_rank_0_reads_the_clock, forget_watch),
      cmocka_unit_test_setup(a_stop_point_cuts_only_long_work_that_allows_it, forget_watch),
      cmocka_unit_test_setup(a_true_failure_is_not_taken_for_a_stop, forget_watch)};
  return RUN_TESTS(tests);
}
