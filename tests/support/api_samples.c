#include "support/api_samples.h"

#include <stdlib.h>

LminSolver *solver;

int create_solver(void **state) {
  (void)state;
  return (int)lmin_create(world->comm, &solver);
}

int destroy_solver(void **state) {
  (void)state;
  lmin_destroy(solver);
  return 0;
}

void check_call(const LminSolver *solver, LminCode code, const char *what, const char *file, int line) {
  if (code == LMIN_OK) return;
  print_error("%s failed with code %d: %s\n", what, (int)code, lmin_message(solver));
  _fail(file, line);
}

void set_knapsack(LminSolver *solver, MPI_Comm comm, double capacity) {
  int rank = 0, size = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  const int first = KNAPSACK_ITEMS * rank / size, count = KNAPSACK_ITEMS * (rank + 1) / size - first;
  double cost[KNAPSACK_ITEMS], ones[KNAPSACK_ITEMS];
  int64_t start[KNAPSACK_ITEMS + 1] = {0}, rows[KNAPSACK_ITEMS] = {0};
  for (int k = 0; k < count; k++) {
    cost[k] = first + k + 1;
    ones[k] = 1;
    start[k + 1] = k + 1;
  }
  const LminProblem problem = {.size = sizeof problem,
                               .maximise = 1,
                               .offset = 0.5,
                               .rows = 1,
                               .row_lower = &(double){-INFINITY},
                               .row_upper = &capacity,
                               .scalars = count,
                               .cost = cost,
                               .upper = ones,
                               .column_start = start,
                               .column_row = rows,
                               .column_value = ones};
  assert_call(solver, lmin_set_problem(solver, &problem));
}

double knapsack_optimum(double capacity) {
  double value = 0.5;
  for (int taken = 0; taken < KNAPSACK_ITEMS; taken++)
    value += (KNAPSACK_ITEMS - taken) * fmin(1, fmax(0, capacity - taken));
  return value;
}

void set_eigenvalue(LminSolver *solver, MPI_Comm comm, int64_t order) {
  int rank = 0, size = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  LminEntry *entries = calloc(3 * (size_t)order, sizeof *entries);
  int64_t count = 0;
  for (int64_t i = rank; i < order; i += size) {
    entries[count++] = (LminEntry){0, 0, i, i, 1};
    entries[count++] = (LminEntry){LMIN_OBJECTIVE, 0, i, i, 2};
    if (i > 0)
      entries[count++] = (LminEntry){LMIN_OBJECTIVE, 0, i - i % 2, i - 1 + i % 2, -1}; /* either triangle */
  }
  const double one = 1;
  const LminProblem problem = {.size = sizeof problem,
                               .rows = 1,
                               .row_lower = &one,
                               .row_upper = &one,
                               .blocks = 1,
                               .block_cone = &(LminCone){LMIN_CONE_PSD},
                               .block_order = &order,
                               .entry_count = count,
                               .entries = entries};
  assert_call(solver, lmin_set_problem(solver, &problem));
  free(entries);
}

double eigenvalue_optimum(int64_t order) {
  return 2 - 2 * cos(acos(-1) / (double)(order + 1));
}

void assert_solves_to(LminSolver *solver, double optimum) {
  assert_call(solver, lmin_solve(solver));
  const LminResult *result = lmin_result(solver);
  assert_string_equal(lmin_status_name(result->status), "optimal");
  assert_near(result->objective, optimum, 1e-5 * (1 + fabs(optimum)));
  assert_near(result->bound, optimum, 1e-5 * (1 + fabs(optimum)));
}
