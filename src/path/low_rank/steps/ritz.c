#include "path/low_rank/steps/ritz.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/eigen.h"
#include "linalg/vector.h"

static const double EXHAUSTED = 1e-12; /* of |M v|: a new direction below it is only rounding */
static const double DEPTH_RATIO = 8;
static const double ROUNDING = 1e-14; /* of the diagonal, which a factor gains */
enum { MOST_DEPTHS = 24, INVERSE_STEPS = 16 };

typedef struct {
  const FormShare *share;
  ShareFactor *inverse; /* or NULL */
  const double *entries;
  const double *weights;
  double *images, *scale;
  double *before, *now, *next, *scaled;
  double *diagonal, *beside; /* of the tridiagonal matrix */
} Lanczos;

/* next = D M D now, or -D M^-1 D now. `scaled` gets what `now` stands for in the pencil. */
static void multiply(Lanczos *lanczos) {
  const Partition *partition = lanczos->share->partition;
  const int64_t n = lanczos->share->moving;
  double *x = lanczos->scaled;
  for (int64_t v = 0; v < n; v++) x[v] = lanczos->scale[v] * lanczos->now[v];
  if (lanczos->inverse) {
    share_factor_solve(lanczos->inverse, 1, x, x);
    for (int64_t v = 0; v < n; v++) lanczos->next[v] = -lanczos->scale[v] * x[v];
    return;
  }
  partition_share(partition, sizeof *x, x);
  for (int64_t v = 0; v < n; v++) {
    double sums[2] = {lanczos->entries[v] * x[v], 0};
    int64_t k = partition->start[v];
    for (; k + 1 < partition->start[v + 1]; k += 2)
      for (int lane = 0; lane < 2; lane++)
        sums[lane] += partition->value[k + lane] * x[partition->neighbour[k + lane]];
    if (k < partition->start[v + 1]) sums[0] += partition->value[k] * x[partition->neighbour[k]];
    lanczos->next[v] = sums[0] + sums[1];
  }
  const PartVectors *vectors = &lanczos->share->vectors;
  part_vectors_project(vectors, 1, x, lanczos->images);
  for (int64_t t = 0; t < vectors->count; t++) lanczos->images[t] *= lanczos->weights[t];
  part_vectors_add(vectors, 1, lanczos->images, lanczos->next);
  for (int64_t v = 0; v < n; v++) lanczos->next[v] *= lanczos->scale[v];
}

/* Takes `now` out of `next`, and finds step k's entries of the tridiagonal matrix. False if nothing is left.
 */
static bool orthogonalise(Lanczos *lanczos, int k) {
  const int64_t n = lanczos->share->moving;
  Team *team = lanczos->share->team;
  lanczos->diagonal[k] = reduce_sum(team, vector_dot(n, lanczos->next, lanczos->now));
  vector_add(n, -lanczos->diagonal[k], lanczos->now, lanczos->next);
  lanczos->beside[k] = sqrt(reduce_sum(team, vector_dot(n, lanczos->next, lanczos->next)));
  return lanczos->beside[k] > EXHAUSTED * (fabs(lanczos->diagonal[k]) + (k > 0 ? lanczos->beside[k - 1] : 0));
}

/* Returns its count of steps. With `weights` it repeats a run, whose entries it has, and adds that
 * combination of its `scaled` to `vector`. */
static int run(Lanczos *lanczos, int steps, uint64_t seed, const double *weights, double *vector) {
  const int64_t n = lanczos->share->moving;
  Team *team = lanczos->share->team;
  for (int64_t v = 0; v < n; v++)
    lanczos->now[v] = random_signed(seed, (uint64_t)lanczos->share->partition->vertex[v]),
    lanczos->before[v] = 0;
  vector_scale(n, 1 / sqrt(reduce_sum(team, vector_dot(n, lanczos->now, lanczos->now))), lanczos->now);
  for (int k = 0; k < steps; k++) {
    multiply(lanczos);
    if (weights) vector_add(n, weights[k], lanczos->scaled, vector);
    if (k > 0) vector_add(n, -lanczos->beside[k - 1], lanczos->before, lanczos->next);
    if (weights)
      vector_add(n, -lanczos->diagonal[k], lanczos->now, lanczos->next);
    else if (!orthogonalise(lanczos, k))
      return k + 1;
    vector_scale(n, 1 / lanczos->beside[k], lanczos->next);
    vector_swap(&lanczos->before, &lanczos->now);
    vector_swap(&lanczos->now, &lanczos->next);
  }
  return steps;
}

static LminCode find_least(Pencil pencil, ShareFactor *inverse, int steps, double *value, double *vector) {
  const FormShare *share = pencil.share;
  Team *team = share->team;
  const int64_t n = share->moving;
  SCRATCH_POOL(pool, team);
  Lanczos lanczos = {share,
                     inverse,
                     pencil.entries,
                     pencil.weights,
                     POOL_NEW(&pool, double, share->vectors.count),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     share_new_vertices(share, &pool),
                     POOL_NEW(&pool, double, steps),
                     POOL_NEW(&pool, double, steps)};
  double *weights = POOL_NEW(&pool, double, steps);
  Workspace *work = workspace_create((WorkspaceNeed){steps, steps, 0, .lapack = 10 * (int64_t)steps}, &pool);
  TRY(team_agree(team));
  const double largest = reduce_max(team, vector_largest(share->vertices, pencil.metric));
  for (int64_t v = 0; v < n; v++)
    lanczos.scale[v] =
        inverse ? sqrt(pencil.metric[v]) : 1 / sqrt(pencil.metric[v] > 0 ? pencil.metric[v] : largest);
  if (!inverse) share_load_matrix(share, pencil.entries);
  const int taken = run(&lanczos, steps, pencil.seed, NULL, NULL);
  *value = broadcast_value(
      team, tridiagonal_least(taken, lanczos.diagonal, lanczos.beside, work, vector ? weights : NULL));

  if (vector) {
    broadcast_bytes(team, weights, taken * (int64_t)sizeof *weights);
    vector_zero(share->vertices, vector);
    run(&lanczos, taken, pencil.seed, weights, vector);
  }
  return team->code;
}

LminCode ritz_least(Pencil pencil, int steps, double *value, double *vector) {
  return find_least(pencil, NULL, steps, value, vector);
}

LminCode ritz_least_by_factor(Pencil pencil, ShareFactor *factor, double depth, double *value, double *vector,
                              double *flops) {
  const FormShare *share = pencil.share;
  SCRATCH_POOL(pool, share->team);
  double *added = POOL_NEW(&pool, double, share->moving);
  TRY(team_agree(share->team));
  for (int64_t k = 0, wrong = 0;; k++, depth *= DEPTH_RATIO) {
    for (int64_t v = 0; v < share->moving; v++)
      added[v] = depth * pencil.metric[v] + ROUNDING * fabs(pencil.entries[v]);
    TRY(share_factor_compute(factor, pencil.entries, added, NULL, NULL, &wrong));
    *flops += factor->factor_flops;
    if (wrong == 0 || k == MOST_DEPTHS) break;
  }
  TRY(find_least(pencil, factor, INVERSE_STEPS, value, vector));
  *flops += INVERSE_STEPS * factor->solve_flops;
  *value = -1 / *value - depth;
  return LMIN_OK;
}
