#include <stdio.h>

#include "dist/reduce.h"
#include "support/harness.h"

static void the_first_error_of_the_lowest_rank_reaches_all(void **state) {
  (void)state;
  for (int lowest = 0; lowest < world->size; lowest++) {
    assert_ok(team_agree(world));
    if (world->rank >= lowest) {
      team_fail(world, world->rank == lowest ? LMIN_ERROR_INPUT : LMIN_ERROR_MEMORY, "rank %d", world->rank);
      team_fail(world, LMIN_ERROR_INTERNAL, "a consequence");
    }
    char expected[32];
    snprintf(expected, sizeof expected, "rank %d", lowest);
    for (int round = 0; round < 2; round++) {
      assert_int_equal(team_agree(world), LMIN_ERROR_INPUT);
      assert_string_equal(world->message, expected);
    }
    team_forget_error(world);
  }
}

static void reductions_give_all_ranks_the_result(void **state) {
  (void)state;
  const int64_t rank = world->rank, size = world->size, large = INT64_C(1) << 40;
  assert_near(reduce_sum(world, (double)rank + 1), (double)(size * (size + 1)) / 2, 0);
  assert_near(reduce_max(world, (double)rank - 9), (double)size - 10, 0);
  assert_near(reduce_min(world, 9 - (double)rank), 10 - (double)size, 0);
  assert_true(reduce_min(world, INFINITY) == INFINITY);
  assert_int_equal(reduce_count(world, large), size * large);
  assert_int_equal(reduce_count_before(world, large + rank), rank * large + rank * (rank - 1) / 2);
  assert_true(reduce_any(world, rank == size - 1));
  assert_false(reduce_any(world, false));
  assert_near(broadcast_value(world, (double)rank + 0.5), 0.5, 0);
  assert_true(broadcast_flag(world, rank == 0));
  assert_false(broadcast_flag(world, rank > 0));
}

static void a_nan_on_any_rank_survives(void **state) {
  (void)state;
  for (int bad = 0; bad < world->size; bad++) {
    const double value = world->rank == bad ? NAN : 1;
    assert_true(isnan(reduce_max(world, value)) && isnan(reduce_min(world, value)));
  }
}

static void arrays_may_be_empty_or_longer_than_one_message(void **state) {
  (void)state;
  enum { LENGTH = (1 << 22) + 3 };
  static int16_t values[LENGTH];
  reduce_sums(world, NULL, 0);
  for (int k = 0; k < LENGTH; k++) values[k] = (int16_t)(k % 101 + world->rank);
  reduce_array(world, values, LENGTH, MPI_INT16_T, MPI_MAX);
  int wrong = 0;
  for (int k = 0; k < LENGTH; k++) {
    wrong += values[k] != k % 101 + world->size - 1;
    values[k] = (int16_t)(k % 103 + world->rank);
  }
  broadcast_bytes(world, values, sizeof values);
  for (int k = 0; k < LENGTH; k++) wrong += values[k] != k % 103;
  assert_int_equal(wrong, 0);
}

static void a_reduction_returns_to_the_phase_that_it_found(void **state) {
  (void)state;
  const Phase before = team_enter(world, PHASE_CONE);
  reduce_sum(world, 1);
  assert_int_equal(team_enter(world, before), PHASE_CONE);
  for (Phase phase = 0; phase < PHASE_COUNT; phase++) assert_non_null(phase_name(phase));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_first_error_of_the_lowest_rank_reaches_all),
      cmocka_unit_test(reductions_give_all_ranks_the_result),
      cmocka_unit_test(a_nan_on_any_rank_survives),
      cmocka_unit_test(arrays_may_be_empty_or_longer_than_one_message),
      cmocka_unit_test(a_reduction_returns_to_the_phase_that_it_found),
  };
  return RUN_TESTS(tests);
}
