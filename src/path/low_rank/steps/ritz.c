#include "path/low_rank/steps/ritz.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/eigen.h"
#include "linalg/vector.h"

static const double EXHAUSTED = 1e-12; /* of |M v|: a new direction below it is only rounding */

typedef struct {
  const FormShare *share;
  const double *entries, *scale;
  double *before, *now, *next, *scaled;
  double *diagonal, *beside; /* of the tridiagonal matrix */
} Lanczos;

static void multiply(Lanczos *lanczos) {
  const Partition *partition = lanczos->share->partition;
  double *x = lanczos->scaled;
  for (int64_t v = 0; v < partition->rows; v++) x[v] = lanczos->scale[v] * lanczos->now[v];
  partition_share(partition, sizeof *x, x);
  for (int64_t v = 0; v < partition->rows; v++) {
    double sums[2] = {lanczos->entries[v] * x[v], 0};
    int64_t k = partition->start[v];
    for (; k + 1 < partition->start[v + 1]; k += 2)
      for (int lane = 0; lane < 2; lane++)
        sums[lane] += partition->value[k + lane] * x[partition->neighbour[k + lane]];
    if (k < partition->start[v + 1]) sums[0] += partition->value[k] * x[partition->neighbour[k]];
    lanczos->next[v] = lanczos->scale[v] * (sums[0] + sums[1]);
  }
}

/* Returns its count of steps. With `weights`, it adds D times that combination of its vectors to `vector`. */
static int run(Lanczos *lanczos, int steps, uint64_t seed, const double *weights, double *vector) {
  const int64_t n = lanczos->share->vertices;
  Team *team = lanczos->share->team;
  for (int64_t v = 0; v < n; v++)
    lanczos->now[v] = random_signed(seed, (uint64_t)lanczos->share->partition->vertex[v]),
    lanczos->before[v] = 0;
  vector_scale(n, 1 / sqrt(reduce_sum(team, vector_dot(n, lanczos->now, lanczos->now))), lanczos->now);
  for (int k = 0; k < steps; k++) {
    multiply(lanczos);
    if (weights) vector_add(n, weights[k], lanczos->scaled, vector);
    double squares[2] = {vector_dot(n, lanczos->next, lanczos->next), 0}; /* of M v, and of its new part */
    if (k > 0) vector_add(n, -lanczos->beside[k - 1], lanczos->before, lanczos->next);
    lanczos->diagonal[k] = reduce_sum(team, vector_dot(n, lanczos->next, lanczos->now));
    vector_add(n, -lanczos->diagonal[k], lanczos->now, lanczos->next);
    squares[1] = vector_dot(n, lanczos->next, lanczos->next);
    reduce_sums(team, squares, 2);
    lanczos->beside[k] = sqrt(squares[1]);
    if (!(lanczos->beside[k] > EXHAUSTED * sqrt(squares[0]))) return k + 1;
    vector_scale(n, 1 / lanczos->beside[k], lanczos->next);
    vector_swap(&lanczos->before, &lanczos->now);
    vector_swap(&lanczos->now, &lanczos->next);
  }
  return steps;
}

LminCode ritz_least(const FormShare *share, double *entries, const double *scale, int steps, uint64_t seed,
                    double *value, double *vector) {
  Team *team = share->team;
  const int64_t n = share->vertices;
  SCRATCH_POOL(pool, team);
  Lanczos lanczos = {share,
                     entries,
                     scale,
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     share_new_vertices(share, &pool),
                     POOL_NEW(&pool, double, steps),
                     POOL_NEW(&pool, double, steps)};
  double *weights = POOL_NEW(&pool, double, steps);
  Workspace *work = workspace_create((WorkspaceNeed){steps, steps, 0, .lapack = 10 * (int64_t)steps}, &pool);
  TRY(team_agree(team));
  share_load_matrix(share, entries);
  const int taken = run(&lanczos, steps, seed, NULL, NULL);
  *value = broadcast_value(
      team, tridiagonal_least(taken, lanczos.diagonal, lanczos.beside, work, vector ? weights : NULL));

  if (vector) {
    broadcast_bytes(team, weights, taken * (int64_t)sizeof *weights);
    vector_zero(n, vector);
    run(&lanczos, taken, seed, weights, vector);
  }
  return team->code;
}
