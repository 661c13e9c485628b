/* Assembles a transport LP in parallel, solves it, raises the demand and solves it again.
 *
 * Depot i and shop j lie on a line, at i and j + 1/2. Each depot holds 2 units, and a unit costs the square
 * of its distance. Row i limits depot i, and row SITES + j supplies shop j. */
#include <lmin.h>
#include <math.h>
#include <stdio.h>

enum { SITES = 30, ROUTES = SITES * SITES };

static double row_lower[2 * SITES], row_upper[2 * SITES];

static void set_demand(double demand) {
  for (int k = 0; k < SITES; k++) {
    row_lower[k] = -INFINITY;
    row_upper[k] = 2;
    row_lower[SITES + k] = row_upper[SITES + k] = demand;
  }
}

/* Each rank builds only the columns of its own range of routes. */
static LminCode set_routes(LminSolver *solver, int first, int count) {
  static double cost[ROUTES], value[2 * ROUTES];
  static int64_t start[ROUTES + 1], row[2 * ROUTES];
  for (int k = 0; k < count; k++) {
    const int depot = (first + k) / SITES, shop = (first + k) % SITES;
    cost[k] = pow(shop + 0.5 - depot, 2);
    row[2 * k] = depot;
    row[2 * k + 1] = SITES + shop;
    value[2 * k] = value[2 * k + 1] = 1;
    start[k + 1] = 2 * (k + 1);
  }
  const LminProblem problem = {.size = sizeof problem,
                               .rows = 2 * SITES,
                               .row_lower = row_lower,
                               .row_upper = row_upper,
                               .scalars = count,
                               .cost = cost,
                               .column_start = start,
                               .column_row = row,
                               .column_value = value};
  return lmin_set_problem(solver, &problem);
}

static LminCode solve_and_print(LminSolver *solver, int rank) {
  const LminCode code = lmin_solve(solver);
  const LminResult *result = lmin_result(solver);
  if (!code && rank == 0)
    printf("%s: cost %.6f in %d iterations\n", lmin_status_name(result->status), result->objective,
           (int)result->iterations);
  return code;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank = 0, size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  const int first = ROUTES * rank / size, count = ROUTES * (rank + 1) / size - first;

  LminSolver *solver = NULL;
  set_demand(1);
  LminCode code = lmin_create(MPI_COMM_WORLD, &solver);
  if (!code) code = lmin_set_option(solver, "tol", "1e-7");
  if (!code) code = set_routes(solver, first, count);
  if (!code) code = solve_and_print(solver, rank);

  set_demand(1.2);
  if (!code) code = lmin_set_row_limits(solver, row_lower, row_upper);
  if (!code) code = solve_and_print(solver, rank);

  if (code && rank == 0) fprintf(stderr, "%s\n", lmin_message(solver));
  lmin_destroy(solver);
  MPI_Finalize();
  return code != LMIN_OK;
}
