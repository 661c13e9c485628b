#include <string.h>

#include "support/api_samples.h"

/* A good problem, whose arrays a test then spoils on one rank. */
typedef struct {
  double row_lower[2], row_upper[2], cost[1], lower[1], value[1];
  int64_t start[2], row[1], order[1];
  LminCone cone[1];
  LminEntry entries[2];
  LminProblem problem;
} Arrays;

static void make_good(Arrays *arrays) {
  *arrays = (Arrays){{1, 1},
                     {1, 2},
                     {1},
                     {0},
                     {1},
                     {0, 1},
                     {0},
                     {3},
                     {LMIN_CONE_PSD},
                     {{1, 0, 0, 0, 1}, {1, 0, 1, 2, 1}},
                     {sizeof(LminProblem),
                      0,
                      0,
                      2,
                      arrays->row_lower,
                      arrays->row_upper,
                      1,
                      arrays->cone,
                      arrays->order,
                      1,
                      arrays->cost,
                      arrays->lower,
                      NULL,
                      arrays->start,
                      arrays->row,
                      arrays->value,
                      world->rank == world->size - 1 ? 2 : 0,
                      arrays->entries,
                      0,
                      .row_share = 0}};
}

static void check_refused(LminCode code, const char *phrase, int line) {
  if (code == LMIN_ERROR_ARGUMENT && strstr(lmin_message(solver), phrase)) return;
  print_error("code %d and \"%s\", not a refusal with \"%s\"\n", (int)code, lmin_message(solver), phrase);
  _fail(__FILE__, line);
}

#define assert_refused(call, phrase) check_refused((call), (phrase), __LINE__)
#define ON_LAST_RANK(wrong, right) (world->rank == world->size - 1 ? (wrong) : (right))
#define assert_spoils(member, wrong, phrase)                                                                 \
  do {                                                                                                       \
    Arrays arrays;                                                                                           \
    make_good(&arrays);                                                                                      \
    if (world->rank == world->size - 1) arrays.member = (wrong);                                             \
    assert_refused(lmin_set_problem(solver, &arrays.problem), (phrase));                                     \
  } while (0)

static void a_fault_in_one_ranks_arrays_leaves_the_old_problem(void **state) {
  (void)state;
  Arrays good;
  make_good(&good);
  assert_call(solver, lmin_set_problem(solver, &good.problem));
  set_knapsack(solver, world->comm, 3);
  assert_refused(lmin_set_problem(solver, ON_LAST_RANK(NULL, &good.problem)), "NULL");
  assert_spoils(problem.size, 0, "sizeof(LminProblem)");
  assert_spoils(problem.size, sizeof(LminProblem) + 8, "sizeof(LminProblem)");
  assert_spoils(problem.scalars, -1, "count");
  assert_spoils(problem.offset, NAN, "offset");
  assert_spoils(problem.row_upper, NULL, "NULL");
  assert_spoils(problem.column_row, NULL, "NULL");
  assert_spoils(problem.entries, NULL, "NULL");
  assert_spoils(problem.block_order, NULL, "NULL");
  assert_spoils(row_lower[1], NAN, "row 1");
  assert_spoils(lower[0], INFINITY, "bounds");
  assert_spoils(cost[0], NAN, "not finite");
  assert_spoils(value[0], INFINITY, "not finite");
  assert_spoils(row[0], 2, "out of range");
  assert_spoils(row[0], -1, "negative row");
  assert_spoils(start[0], 2, "column_start");
  assert_spoils(order[0], 0, "order");
  assert_spoils(order[0], INT64_MAX, "order");
  assert_spoils(cone[0], (LminCone)7, "cone");
  assert_spoils(entries[1].block, 1, "out of range");
  assert_spoils(entries[1].j, 3, "out of range");
  assert_spoils(entries[1].i, -1, "out of range");
  assert_spoils(entries[0], ((LminEntry){1, 0, 2, 1, 1}), "duplicate");
  assert_solves_to(solver, knapsack_optimum(3));
  assert_string_equal(lmin_message(solver), "");
}

static void what_must_be_the_same_is_compared(void **state) {
  (void)state;
  if (world->size == 1) return;
  assert_spoils(problem.rows, 1, "differ");
  assert_spoils(problem.maximise, 1, "differ");
  assert_spoils(row_upper[1], 3, "differ");
  assert_spoils(order[0], 4, "differ");
  assert_refused(lmin_set_option(solver, "tol", ON_LAST_RANK("1e-3", "1e-4")), "differ");
  assert_refused(lmin_set_option(solver, "tol", ON_LAST_RANK(NULL, "1e-4")), "differ");
  assert_refused(lmin_read_problem(solver, ON_LAST_RANK("a.mps", "b.mps")), "differ");
}

static void a_wrong_option_keeps_its_value(void **state) {
  (void)state;
  assert_call(solver, lmin_set_option(solver, "max_iter", "1e3"));
  assert_refused(lmin_set_option(solver, "max-iter", "1.5"), "whole number");
  assert_refused(lmin_set_option(solver, "max-itre", "1"), "did you mean --max-iter");
  assert_refused(lmin_set_option(solver, ON_LAST_RANK(NULL, "tol"), "1"), "NULL");
  assert_refused(lmin_set_option(solver, "tol", "nan"), "above 0");
  assert_string_equal(lmin_get_option(solver, "max-iter"), "1e3");
  assert_call(solver, lmin_set_option(solver, "max-iter", NULL));
  assert_string_equal(lmin_get_option(solver, "max-iter"), "none");
  assert_null(lmin_get_option(solver, "no-such-option"));
  for (int k = 0; lmin_option_at(k); k++)
    assert_call(solver, lmin_set_option(solver, lmin_option_at(k)->name, lmin_option_at(k)->default_value));
}

static void calls_out_of_order_or_range_are_refused(void **state) {
  (void)state;
  double x[KNAPSACK_ITEMS];
  assert_null(lmin_sizes(solver));
  assert_refused(lmin_solve(solver), "no problem");
  assert_refused(lmin_set_objective(solver, 0, NULL), "no problem");
  set_knapsack(solver, world->comm, 3);
  assert_refused(lmin_get_array(solver, "x", 0, 1, x), "no answer");
  assert_refused(lmin_write_solution(solver, "never.h5"), "no answer");
  const LminEntry twice[] = {{LMIN_OBJECTIVE, LMIN_SCALARS, 1, 0, 1},
                             {LMIN_OBJECTIVE, LMIN_SCALARS, 1, 0, 2}};
  assert_refused(lmin_set_objective(solver, ON_LAST_RANK(2, 0), twice), "duplicate");
  assert_refused(lmin_set_objective(solver, ON_LAST_RANK(1, 0), &(LminEntry){0, LMIN_SCALARS, 0, 0, 1}),
                 "LMIN_OBJECTIVE");
  assert_refused(lmin_set_row_limits(solver, &(double){0}, &(double){ON_LAST_RANK(NAN, 1)}), "row 0");
  assert_solves_to(solver, knapsack_optimum(3));
  assert_refused(lmin_get_array(solver, "X/1", 0, 1, x), "no array");
  assert_refused(lmin_get_array(solver, "x", ON_LAST_RANK(1, 0), KNAPSACK_ITEMS, x), "asks for");
  assert_refused(lmin_get_array(solver, "x", 0, 1, ON_LAST_RANK(NULL, x)), "NULL");
}

static void a_solver_needs_a_communicator_and_a_place(void **state) {
  (void)state;
  LminSolver *none = NULL;
  assert_int_equal(lmin_create(MPI_COMM_NULL, &none), LMIN_ERROR_ARGUMENT);
  assert_int_equal(lmin_create(world->comm, ON_LAST_RANK(NULL, &none)), LMIN_ERROR_ARGUMENT);
  assert_null(none);
  assert_int_equal(lmin_solve(none), LMIN_ERROR_ARGUMENT);
  lmin_destroy(none);
}

#define WITH_SOLVER(test) cmocka_unit_test_setup_teardown(test, create_solver, destroy_solver)

int main(void) {
  const struct CMUnitTest tests[] = {WITH_SOLVER(a_fault_in_one_ranks_arrays_leaves_the_old_problem),
                                     WITH_SOLVER(what_must_be_the_same_is_compared),
                                     WITH_SOLVER(a_wrong_option_keeps_its_value),
                                     WITH_SOLVER(calls_out_of_order_or_range_are_refused),
                                     cmocka_unit_test(a_solver_needs_a_communicator_and_a_place)};
  return RUN_TESTS(tests);
}
