#include "path/low_rank/steps/ritz.h"

#include <math.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/eigen.h"
#include "linalg/vector.h"

static const double EXHAUSTED = 1e-12; /* of |M v|: a new direction below it is only rounding */

typedef struct {
  const SparseForm *form;
  const double *entries, *scale;
  double *before, *now, *next, *scaled;
  double *diagonal, *beside; /* of the tridiagonal matrix */
} Lanczos;

static void multiply(Lanczos *lanczos) {
  const SparseForm *form = lanczos->form;
  const double *of_edges = lanczos->entries + form->vertices;
  double *x = lanczos->scaled, *y = lanczos->next;
  for (int64_t v = 0; v < form->vertices; v++)
    y[v] = lanczos->entries[v] * (x[v] = lanczos->scale[v] * lanczos->now[v]);
  for (int64_t k = 0; k < form->edge_count; k++) {
    y[form->edges[k].i] += of_edges[k] * x[form->edges[k].j];
    y[form->edges[k].j] += of_edges[k] * x[form->edges[k].i];
  }
  for (int64_t v = 0; v < form->vertices; v++) y[v] *= lanczos->scale[v];
}

/* Returns its count of steps. With `weights`, it adds D times that combination of its vectors to `vector`. */
static int run(Lanczos *lanczos, int steps, uint64_t seed, const double *weights, double *vector) {
  const int64_t n = lanczos->form->vertices;
  for (int64_t v = 0; v < n; v++) lanczos->now[v] = random_signed(seed, (uint64_t)v), lanczos->before[v] = 0;
  vector_scale(n, 1 / sqrt(vector_dot(n, lanczos->now, lanczos->now)), lanczos->now);
  for (int k = 0; k < steps; k++) {
    multiply(lanczos);
    if (weights) vector_add(n, weights[k], lanczos->scaled, vector);
    const double whole = vector_dot(n, lanczos->next, lanczos->next);
    if (k > 0) vector_add(n, -lanczos->beside[k - 1], lanczos->before, lanczos->next);
    lanczos->diagonal[k] = vector_dot(n, lanczos->next, lanczos->now);
    vector_add(n, -lanczos->diagonal[k], lanczos->now, lanczos->next);
    lanczos->beside[k] = sqrt(vector_dot(n, lanczos->next, lanczos->next));
    if (!(lanczos->beside[k] > EXHAUSTED * sqrt(whole))) return k + 1;
    vector_scale(n, 1 / lanczos->beside[k], lanczos->next);
    vector_swap(&lanczos->before, &lanczos->now);
    vector_swap(&lanczos->now, &lanczos->next);
  }
  return steps;
}

LminCode ritz_least(const SparseForm *form, const double *entries, const double *scale, int steps,
                    uint64_t seed, double *value, double *vector) {
  Team *team = form->model->team;
  const int64_t n = form->vertices;
  SCRATCH_POOL(pool, team);
  Lanczos lanczos = {form,
                     entries,
                     scale,
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, n),
                     POOL_NEW(&pool, double, steps),
                     POOL_NEW(&pool, double, steps)};
  double *weights = POOL_NEW(&pool, double, steps);
  Workspace *work = workspace_create((WorkspaceNeed){steps, steps, 0, .lapack = 10 * (int64_t)steps}, &pool);
  TRY(team_agree(team));
  int taken = run(&lanczos, steps, seed, NULL, NULL);
  *value = broadcast_value(
      team, tridiagonal_least(taken, lanczos.diagonal, lanczos.beside, work, vector ? weights : NULL));
  broadcast_bytes(team, &taken, sizeof taken);
  if (vector) {
    broadcast_bytes(team, weights, taken * (int64_t)sizeof *weights);
    vector_zero(n, vector);
    run(&lanczos, taken, seed, weights, vector);
  }
  return team->code;
}
