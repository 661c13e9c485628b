#include <string.h>

#include "api/solver.h"
#include "support/api_samples.h"

static void an_lp_comes_back_in_the_callers_sense_and_order(void **state) {
  (void)state;
  set_knapsack(solver, world->comm, 2.5);
  assert_int_equal(lmin_sizes(solver)->scalars, KNAPSACK_ITEMS);
  assert_int_equal(lmin_sizes(solver)->nonzeros, KNAPSACK_ITEMS);
  assert_solves_to(solver, 12 + 11 + 5 + 0.5);
  const int64_t first = world->rank; /* each rank asks for another range */
  double x[KNAPSACK_ITEMS], y = 0;
  assert_call(solver, lmin_get_array(solver, "x", first, KNAPSACK_ITEMS - first, x));
  for (int64_t k = first; k < KNAPSACK_ITEMS; k++)
    assert_near(x[k - first], k > 9 ? 1 : k == 9 ? 0.5 : 0, 1e-3);
  assert_call(solver, lmin_get_array(solver, "y", 0, 1, &y));
  assert_near(y, 10, 1e-3); /* the reduced cost of the split item is zero */
  assert_non_null(strstr(lmin_summary(solver), "\"status\": \"optimal\""));
}

static void a_psd_block_comes_back_whole_also_from_a_grid(void **state) {
  (void)state;
  enum { N = 9 };
  assert_call(solver, lmin_set_option(solver, "grid-order", "4"));
  assert_call(solver, lmin_set_option(solver, "tol", "1e-8"));
  set_eigenvalue(solver, world->comm, N);
  assert_solves_to(solver, eigenvalue_optimum(N));
  double matrix[N * N];
  assert_int_equal(lmin_array_length(solver, "X/1"), N * N);
  assert_call(solver, lmin_get_array(solver, "X/1", 0, N * N, matrix));
  const double angle = acos(-1) / (N + 1);
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++)
      assert_near(matrix[i * N + j], 2 * sin((i + 1) * angle) * sin((j + 1) * angle) / (N + 1), 1e-3);
}

/* min t + u  s.t.  t >= |(3, 4)| and 2 u v >= w^2 with v = 1, w = 4 */
static void second_order_blocks_follow_the_scalars_in_x(void **state) {
  (void)state;
  const double b[] = {3, 4, 1, 4};
  const LminEntry entries[] = {{LMIN_OBJECTIVE, 0, 0, 0, 1}, {0, 0, 1, 0, 1}, {1, 0, 2, 0, 1},
                               {LMIN_OBJECTIVE, 1, 0, 0, 1}, {2, 1, 1, 0, 1}, {3, 1, 2, 0, 1}};
  const LminProblem problem = {.size = sizeof problem,
                               .rows = 4,
                               .row_lower = b,
                               .row_upper = b,
                               .blocks = 2,
                               .block_cone = (LminCone[]){LMIN_CONE_QUADRATIC, LMIN_CONE_ROTATED},
                               .block_order = (int64_t[]){3, 3},
                               .entry_count = world->rank == world->size - 1 ? 6 : 0,
                               .entries = entries};
  assert_call(solver, lmin_set_problem(solver, &problem));
  assert_solves_to(solver, 5 + 8);
  double x[6];
  assert_call(solver, lmin_get_array(solver, "x", 0, 6, x));
  assert_near(x[0], 5, 1e-4);
  assert_near(x[3], 8, 1e-4);
}

/* min sum x  s.t.  x[k] >= k + 1, and then twice that. The shares are uneven: rank 0 has most rows. */
static void row_limits_come_by_shares(void **state) {
  (void)state;
  enum { ROWS = 11 };
  const int64_t count = world->rank == 0 ? ROWS + 1 - world->size : 1;
  const int64_t first = world->rank == 0 ? 0 : ROWS - world->size + world->rank;
  double lower[ROWS], upper[ROWS], ones[ROWS], y[ROWS];
  int64_t start[ROWS + 1] = {0}, row[ROWS];
  for (int64_t k = 0; k < count; k++) {
    lower[k] = (double)(first + k + 1), upper[k] = INFINITY, ones[k] = 1;
    start[k + 1] = k + 1, row[k] = ROWS - 1 - first - k;
  }
  const LminProblem problem = {.size = sizeof problem,
                               .rows = ROWS,
                               .row_lower = lower,
                               .row_upper = upper,
                               .scalars = count,
                               .cost = ones,
                               .column_start = start,
                               .column_row = row,
                               .column_value = ones,
                               .has_row_shares = 1,
                               .row_share = count};
  assert_call(solver, lmin_set_problem(solver, &problem));
  assert_int_equal(model_is_sliced(solver->model), world->size > 1);
  assert_int_equal(lmin_set_row_limit_shares(solver, count - 1, lower, upper), LMIN_ERROR_ARGUMENT);
  assert_call(solver, lmin_set_option(solver, "method", "pdhg"));
  for (int factor = 2; factor <= 4; factor *= 2) {
    for (int64_t k = 0; k < count; k++) lower[k] *= 2;
    assert_call(solver, lmin_set_row_limit_shares(solver, count, lower, upper));
    assert_solves_to(solver, factor * 66);
    assert_call(solver, lmin_get_array(solver, "x", 0, ROWS, y));
    for (int k = 0; k < ROWS; k++) assert_near(y[k], factor * (ROWS - k), 1e-3);
    assert_call(solver, lmin_set_option(solver, "method", "splitting"));
  }
}

static void new_limits_are_solved_on_the_kept_factor(void **state) {
  (void)state;
  set_knapsack(solver, world->comm, 2.5);
  assert_solves_to(solver, knapsack_optimum(2.5));
  const Projector *factor = solver->solve->live->conic->plain;
  assert_non_null(factor);
  assert_call(solver, lmin_set_row_limits(solver, &(double){-INFINITY}, &(double){4.25}));
  assert_int_equal(lmin_result(solver)->status, LMIN_UNSOLVED);
  assert_solves_to(solver, knapsack_optimum(4.25));
  assert_ptr_equal(solver->solve->live->conic->plain, factor);
}

static void a_new_objective_may_touch_new_entries(void **state) {
  (void)state;
  set_eigenvalue(solver, world->comm, 6);
  assert_solves_to(solver, eigenvalue_optimum(6));
  const LminEntry corner = {LMIN_OBJECTIVE, 0, 5, 0, 3}; /* has the eigenvalues 3, 0 and -3 */
  assert_call(solver, lmin_set_objective(solver, world->rank == world->size - 1, &corner));
  assert_solves_to(solver, -3);
}

static void a_small_change_takes_fewer_iterations_than_a_cold_start(void **state) {
  (void)state;
  assert_call(solver, lmin_set_option(solver, "no-newton", "true"));
  set_eigenvalue(solver, world->comm, 30);
  assert_solves_to(solver, eigenvalue_optimum(30));
  const int64_t cold = lmin_result(solver)->iterations;
  const double trace = 1.0001;
  assert_call(solver, lmin_set_row_limits(solver, &trace, &trace));
  assert_solves_to(solver, trace * eigenvalue_optimum(30));
  assert_true(lmin_result(solver)->iterations < cold);
}

static void rays_prove_their_verdicts(void **state) {
  (void)state;
  set_knapsack(solver, world->comm, -1);
  assert_call(solver, lmin_solve(solver));
  assert_int_equal(lmin_result(solver)->status, LMIN_INFEASIBLE);
  double y = 0, ray[2];
  assert_call(solver, lmin_get_array(solver, "y", 0, 1, &y));
  assert_true(y > 0 && isnan(lmin_result(solver)->objective));
  assert_int_equal(lmin_get_ray(solver, "x", 0, 1, ray), LMIN_ERROR_ARGUMENT);

  const double one = 1; /* min -x0  s.t.  x0 - x1 = 1 */
  const LminEntry entries[] = {
      {LMIN_OBJECTIVE, LMIN_SCALARS, 0, 0, -1}, {0, LMIN_SCALARS, 0, 0, 1}, {0, LMIN_SCALARS, 1, 0, -1}};
  const LminProblem problem = {.size = sizeof problem,
                               .rows = 1,
                               .row_lower = &one,
                               .row_upper = &one,
                               .scalars = world->rank == 0 ? 2 : 0,
                               .entry_count = world->rank == 0 ? 3 : 0,
                               .entries = entries};
  assert_call(solver, lmin_set_problem(solver, &problem));
  assert_call(solver, lmin_solve(solver));
  assert_int_equal(lmin_result(solver)->status, LMIN_UNBOUNDED);
  assert_call(solver, lmin_get_ray(solver, "x", 0, 2, ray));
  assert_true(ray[0] > 0);
  assert_near(ray[1] / ray[0], 1, 1e-6);
}

static int stop_at_third_iteration(void *context, const LminProgress *progress) {
  *(LminCode *)context = lmin_solve(solver);
  return progress->iteration >= 3;
}

static void count_line(void *context, LminLogLevel level, const char *line) {
  (void)level;
  assert_null(strchr(line, '\n'));
  ++*(int *)context;
}

static void one_ranks_callback_stops_all(void **state) {
  (void)state;
  LminCode nested = LMIN_ERROR_ARGUMENT;
  int lines = 0;
  set_eigenvalue(solver, world->comm, 30);
  lmin_set_log_callback(solver, count_line, &lines);
  if (world->rank == world->size - 1) lmin_set_progress_callback(solver, stop_at_third_iteration, &nested);
  assert_call(solver, lmin_solve(solver));
  assert_int_equal(lmin_result(solver)->status, LMIN_INTERRUPTED);
  assert_int_equal(lmin_result(solver)->iterations, 3);
  assert_int_equal(nested, LMIN_ERROR_ARGUMENT);
  assert_true(world->rank == 0 ? lines > 5 : lines == 0);
  lmin_set_progress_callback(solver, NULL, NULL);
  assert_solves_to(solver, eigenvalue_optimum(30));
}

#define WITH_SOLVER(test) cmocka_unit_test_setup_teardown(test, create_solver, destroy_solver)

int main(void) {
  const struct CMUnitTest tests[] = {WITH_SOLVER(an_lp_comes_back_in_the_callers_sense_and_order),
                                     WITH_SOLVER(a_psd_block_comes_back_whole_also_from_a_grid),
                                     WITH_SOLVER(second_order_blocks_follow_the_scalars_in_x),
                                     WITH_SOLVER(a_new_objective_may_touch_new_entries),
                                     WITH_SOLVER(rays_prove_their_verdicts),
                                     WITH_SOLVER(one_ranks_callback_stops_all),
                                     WITH_SOLVER(row_limits_come_by_shares),
                                     WITH_SOLVER(new_limits_are_solved_on_the_kept_factor),
                                     WITH_SOLVER(a_small_change_takes_fewer_iterations_than_a_cold_start)};
  return RUN_TESTS(tests);
}
