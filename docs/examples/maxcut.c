/* Bounds the largest cut of a graph by its semidefinite relaxation, and rounds the factor of that to a cut.
 *
 *   max <L, X> / 4   s.t.   X_ii = 1,  X positive semidefinite,   for the Laplacian L.
 *
 * The vertices lie on a ring, and each is joined to those a few fixed strides away. The whole X would take
 * 800 MB. */
#include <lmin.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { VERTICES = 10007, STRIDES = 4, TRIALS = 24 };
static const int strides[STRIDES] = {1, 12, 147, 1801};

/* Each rank gives the entries of every size-th vertex. */
static LminCode set_relaxation(LminSolver *solver, int rank, int size) {
  static LminEntry entries[VERTICES * (STRIDES + 2)];
  int64_t count = 0, order = VERTICES;
  for (int i = rank; i < VERTICES; i += size) {
    entries[count++] = (LminEntry){.row = i, .i = i, .j = i, .value = 1};
    entries[count++] = (LminEntry){.row = LMIN_OBJECTIVE, .i = i, .j = i, .value = 2 * STRIDES / 4.0};
    for (int s = 0; s < STRIDES; s++)
      entries[count++] =
          (LminEntry){.row = LMIN_OBJECTIVE, .i = i, .j = (i + strides[s]) % VERTICES, .value = -0.25};
  }
  static double ones[VERTICES];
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

static double gaussian(void) {
  const double u = (rand() + 1.0) / (RAND_MAX + 2.0), v = rand() / (RAND_MAX + 1.0);
  return sqrt(-2 * log(u)) * cos(2 * acos(-1) * v);
}

/* Goemans and Williamson's rounding: a random hyperplane splits the rows of V. */
static int random_cut(const double *v, int64_t width) {
  double height[VERTICES] = {0};
  for (int64_t k = 0; k < width; k++) {
    const double normal = gaussian();
    for (int i = 0; i < VERTICES; i++) height[i] += v[i * width + k] * normal;
  }
  int cut = 0;
  for (int i = 0; i < VERTICES; i++)
    for (int s = 0; s < STRIDES; s++) cut += (height[i] > 0) != (height[(i + strides[s]) % VERTICES] > 0);
  return cut;
}

/* X = V V' + S, and rounding needs V alone. Each rank asks for all of it, and tries hyperplanes of its own.
 */
static LminCode round_factor(LminSolver *solver, int rank, int *best) {
  const int64_t length = lmin_array_length(solver, "X_factor/1"); /* -1 if X is whole */
  double *v = length > 0 ? malloc((size_t)length * sizeof *v) : NULL;
  const LminCode code = lmin_get_array(solver, "X_factor/1", 0, length, v); /* refuses a NULL on any rank */
  srand((unsigned)rank + 1);
  for (int trial = 0; v && !code && trial < TRIALS; trial++)
    *best = (int)fmax(*best, random_cut(v, length / VERTICES));
  MPI_Allreduce(MPI_IN_PLACE, best, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  free(v);
  return code;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank = 0, size = 1, best = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);

  LminSolver *solver = NULL;
  LminCode code = lmin_create(MPI_COMM_WORLD, &solver);
  if (!code) code = lmin_set_option(solver, "method", "low-rank");
  if (!code) code = lmin_set_option(solver, "tol", "1e-3"); /* rounding loses far more */
  if (!code) code = set_relaxation(solver, rank, size);
  if (!code) code = lmin_solve(solver);
  if (!code) code = round_factor(solver, rank, &best);

  if (rank == 0 && code) fprintf(stderr, "%s\n", lmin_message(solver));
  if (rank == 0 && !code) {
    /* With bound_feasible, no cut can exceed the bound. */
    const LminResult *result = lmin_result(solver);
    printf("%s: bound %.2f%s, cut %d\n", lmin_status_name(result->status), result->bound,
           result->bound_feasible ? " (feasible)" : "", best);
  }
  lmin_destroy(solver);
  MPI_Finalize();
  return code != LMIN_OK;
}
