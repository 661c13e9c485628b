/* Bounds the largest cut of a graph by its semidefinite relaxation, and rounds that to a cut.
 *
 *   max <L, X> / 4   s.t.   X_ii = 1,  X positive semidefinite,   for the Laplacian L.
 *
 * The graph is a ring in which each vertex is joined to the next one and to the one six further on. */
#include <lmin.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { VERTICES = 41, STRIDES = 2, TRIALS = 200 };
static const int strides[STRIDES] = {1, 6};

/* Each rank gives the entries of every size-th vertex. */
static LminCode set_relaxation(LminSolver *solver, int rank, int size) {
  LminEntry entries[VERTICES * (STRIDES + 2)];
  int64_t count = 0, order = VERTICES;
  for (int i = rank; i < VERTICES; i += size) {
    entries[count++] = (LminEntry){.row = i, .i = i, .j = i, .value = 1};
    entries[count++] = (LminEntry){.row = LMIN_OBJECTIVE, .i = i, .j = i, .value = 2 * STRIDES / 4.0};
    for (int s = 0; s < STRIDES; s++)
      entries[count++] =
          (LminEntry){.row = LMIN_OBJECTIVE, .i = i, .j = (i + strides[s]) % VERTICES, .value = -0.25};
  }
  double ones[VERTICES];
  for (int i = 0; i < VERTICES; i++) ones[i] = 1;
  const LminCone cone = LMIN_CONE_PSD;
  const LminProblem problem = {.size = sizeof problem,
                               .maximise = 1,
                               .rows = VERTICES,
                               .row_lower = ones,
                               .row_upper = ones,
                               .blocks = 1,
                               .block_cone = &cone,
                               .block_order = &order,
                               .entry_count = count,
                               .entries = entries};
  return lmin_set_problem(solver, &problem);
}

/* Overwrites the lower triangle with V, such that V V' is X, nudged to be definite. */
static void factor(double x[VERTICES][VERTICES]) {
  for (int i = 0; i < VERTICES; i++)
    for (int j = 0; j <= i; j++) {
      for (int k = 0; k < j; k++) x[i][j] -= x[i][k] * x[j][k];
      x[i][j] = i == j ? sqrt(x[i][i] + 1e-5) : x[i][j] / x[j][j];
    }
}

static double gaussian(void) {
  const double u = (rand() + 1.0) / (RAND_MAX + 2.0), v = rand() / (RAND_MAX + 1.0);
  return sqrt(-2 * log(u)) * cos(2 * acos(-1) * v);
}

/* Goemans and Williamson's rounding: a random hyperplane splits the rows of V. */
static int random_cut(double v[VERTICES][VERTICES]) {
  double normal[VERTICES], height[VERTICES] = {0};
  for (int i = 0; i < VERTICES; i++) {
    normal[i] = gaussian();
    for (int k = 0; k <= i; k++) height[i] += v[i][k] * normal[k];
  }
  int cut = 0;
  for (int i = 0; i < VERTICES; i++)
    for (int s = 0; s < STRIDES; s++) cut += (height[i] > 0) != (height[(i + strides[s]) % VERTICES] > 0);
  return cut;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank = 0, size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);

  static double x[VERTICES][VERTICES];
  LminSolver *solver = NULL;
  LminCode code = lmin_create(MPI_COMM_WORLD, &solver);
  if (!code) code = set_relaxation(solver, rank, size);
  if (!code) code = lmin_solve(solver);
  if (!code) code = lmin_get_array(solver, "X/1", 0, rank == 0 ? VERTICES * VERTICES : 0, &x[0][0]);

  if (rank == 0 && code) fprintf(stderr, "%s\n", lmin_message(solver));
  if (rank == 0 && !code) {
    factor(x);
    int best = 0;
    for (int trial = 0; trial < TRIALS; trial++) best = (int)fmax(best, random_cut(x));
    /* With bound_feasible, no cut can exceed the bound. */
    const LminResult *result = lmin_result(solver);
    printf("%s: bound %.6f%s, cut %d\n", lmin_status_name(result->status), result->bound,
           result->bound_feasible ? " (proven)" : "", best);
  }
  lmin_destroy(solver);
  MPI_Finalize();
  return code != LMIN_OK;
}
