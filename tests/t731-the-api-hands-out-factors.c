#include <string.h>

#include "support/api_samples.h"
#include "support/whole.h"

enum { N = 63 };

static void solve_torus(const char *method) {
  assert_call(solver, lmin_generate_problem(solver, 3, (const char *[]){"torus", "7", "9"}, NULL));
  assert_call(solver, lmin_set_option(solver, "method", method));
  assert_int_equal(lmin_array_length(solver, "Y_factor/1"), -1);
  assert_call(solver, lmin_solve(solver));
  assert_int_equal(lmin_result(solver)->status, LMIN_OPTIMAL);
}

static double *all_of(const char *name) {
  const int64_t length = lmin_array_length(solver, name);
  assert_true(length >= 0);
  double *values = scratch_numbers(length);
  assert_call(solver, lmin_get_array(solver, name, 0, length, values));
  return values;
}

static void a_block_is_the_sum_of_its_arrays(void **state) {
  (void)state;
  solve_torus("low-rank");
  const int64_t width = lmin_array_length(solver, "Y_factor/1") / N;
  assert_in_range(width, 1, N - 1);
  const double *v = all_of("Y_factor/1"), *i = all_of("Y_sparse/1/i"), *j = all_of("Y_sparse/1/j");
  const double *value = all_of("Y_sparse/1/value");
  double sum[N * N] = {0};
  for (int k = 0; k < N * N; k++)
    for (int64_t c = 0; c < width; c++) sum[k] += v[k / N * width + c] * v[k % N * width + c];
  for (int64_t k = 0; k < lmin_array_length(solver, "Y_sparse/1/i"); k++) {
    sum[(int)(i[k] * N + j[k])] += value[k];
    if (i[k] != j[k]) sum[(int)(j[k] * N + i[k])] += value[k];
  }
  assert_at_most(largest_difference((int64_t)N * N, sum, all_of("Y/1")), 1e-14);
  for (int k = 0; k < N; k++) assert_near(sum[k * N + k], 1, 1e-12);

  double part[3];
  assert_call(solver, lmin_get_array(solver, "Y_factor/1", world->rank + width - 1, world->rank % 4, part));
  assert_near(largest_difference(world->rank % 4, part, v + world->rank + width - 1), 0, 0);
  assert_int_equal(lmin_get_array(solver, "Y_factor/1", N * width, world->rank == 0, part),
                   LMIN_ERROR_ARGUMENT);
  for (const char *const *name =
           (const char *[]){"Y_factor/2", "X_factor/1", "Y_sparse/1", "Y_factor/1/i", "/", NULL};
       *name; name++)
    assert_int_equal(lmin_array_length(solver, *name), -1);
  scratch_release();
}

static void a_whole_answer_has_no_factor(void **state) {
  (void)state;
  solve_torus("splitting");
  assert_int_equal(lmin_array_length(solver, "Y_factor/1"), -1);
  assert_int_equal(lmin_get_array(solver, "Y_sparse/1/i", 0, 0, NULL), LMIN_ERROR_ARGUMENT);
  assert_non_null(strstr(lmin_message(solver), "whole"));
}

/* Each solve starts from the last answer, in whichever form that is. */
static void solving_again_crosses_between_the_forms(void **state) {
  (void)state;
  solve_torus("low-rank");
  const double optimum = lmin_result(solver)->objective;
  for (const char *const *method = (const char *[]){"low-rank", "splitting", "low-rank", NULL}; *method;
       method++) {
    assert_call(solver, lmin_set_option(solver, "method", *method));
    assert_solves_to(solver, optimum);
    assert_int_equal(lmin_array_length(solver, "Y_factor/1") > 0, strcmp(*method, "low-rank") == 0);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(a_block_is_the_sum_of_its_arrays, create_solver, destroy_solver),
      cmocka_unit_test_setup_teardown(a_whole_answer_has_no_factor, create_solver, destroy_solver),
      cmocka_unit_test_setup_teardown(solving_again_crosses_between_the_forms, create_solver, destroy_solver),
  };
  return RUN_TESTS(tests);
}
