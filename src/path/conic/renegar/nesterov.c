#include "path/conic/renegar/nesterov.h"

#include <math.h>

#include "dist/reduce.h"

enum { STEPS_BETWEEN_SETTLINGS = 256 };
static const double FIRST_T = 1.6180339887498949;
static const double GROWTH = 1.05;       /* of an adaptive length in one step, at most */
static const double COARSE_GROWTH = 1.3; /* likewise, where mu is coarse and the length rises to about n mu */
static const double LONGEST = 1e12;      /* times mu */

LminCode nesterov_create(Level *level, bool adapts, Nesterov **out) {
  const Space *space = level->space;
  Nesterov *nesterov = *out = POOL_OBJECT(space->team, Nesterov);
  if (nesterov) {
    *nesterov = (Nesterov){nesterov->pool, level, adapts, .mu = 1, .length = 1};
    double **vectors[] = {&nesterov->x,        &nesterov->y,         &nesterov->gradient_sum,
                          &nesterov->gradient, &nesterov->projected, &nesterov->slope,
                          &nesterov->shift};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
      *vectors[k] = space_new_vector(space, &nesterov->pool);
  }
  return team_agree(space->team);
}

void nesterov_destroy(Nesterov *nesterov) {
  if (nesterov) pool_release(&nesterov->pool);
}

void nesterov_visit(Nesterov *nesterov, StateVisitor *visitor) {
  visitor->scope = "nesterov";
  state_count(visitor, "steps", &nesterov->steps);
  state_number(visitor, "mu", &nesterov->mu);
  state_number(visitor, "length", &nesterov->length);
  state_number(visitor, "t", &nesterov->t);
  state_vector(visitor, "x", nesterov->x);
  state_vector(visitor, "y", nesterov->y);
  state_vector(visitor, "gradient_sum", nesterov->gradient_sum);
  if (!nesterov->adapts) return;
  state_vector(visitor, "slope", nesterov->slope);
  state_vector(visitor, "shift", nesterov->shift);
}

void nesterov_start(Nesterov *nesterov, const double *x, double mu) {
  const int64_t size = nesterov->level->space->size;
  vector_copy(size, x, nesterov->y);
  if (!nesterov->is_coarse) level_settle(nesterov->level, nesterov->y);
  vector_copy(size, nesterov->y, nesterov->x);
  nesterov->length = nesterov->length / nesterov->mu * mu;
  nesterov->mu = mu;
  nesterov->t = FIRST_T;
  nesterov->steps = 0;
}

/* A gradient with Lipschitz constant 1 / h has h |dg|^2 <= -<dg, dy>. That test sees the stiffest direction
 * as soon as a step excites it, and mu always passes it. */
static void fit_length(Nesterov *nesterov) {
  const Space *space = nesterov->level->space;
  double *change = nesterov->slope;
  vector_add(space->size, -1, nesterov->projected, change);
  double sums[2] = {vector_dot(space->size, change, nesterov->shift),
                    vector_dot(space->size, change, change)};
  reduce_sums(space->team, sums, 2);
  const double allowed = sums[1] > 0 ? sums[0] / sums[1] : INFINITY;
  const double length = fmin(fmin(allowed, (nesterov->is_coarse ? COARSE_GROWTH : GROWTH) * nesterov->length),
                             LONGEST * nesterov->mu);
  nesterov->length = broadcast_value(space->team, fmax(length, nesterov->mu));
}

static bool momentum_points_downhill(const Nesterov *nesterov) {
  const Space *space = nesterov->level->space;
  double ahead = 0;
  for (int64_t k = 0; k < space->size; k++)
    ahead += nesterov->projected[k] * (nesterov->y[k] - nesterov->x[k]);
  const double gain = nesterov->length * nesterov->slope_norm * nesterov->slope_norm;
  return broadcast_flag(space->team, reduce_sum(space->team, ahead) + gain < 0);
}

static void move(Nesterov *nesterov, double momentum) {
  const double *g = nesterov->projected;
  double *x = nesterov->x, *y = nesterov->y;
  for (int64_t k = 0; k < nesterov->level->space->size; k++) {
    const double next = y[k] + nesterov->length * g[k], ahead = next + momentum * (next - x[k]);
    if (nesterov->adapts) nesterov->shift[k] = ahead - y[k], nesterov->slope[k] = g[k];
    x[k] = next;
    y[k] = ahead;
  }
}

void nesterov_step(Nesterov *nesterov) {
  Level *level = nesterov->level;
  Space *space = level->space;
  nesterov->smoothing =
      smoothing_evaluate(space, nesterov->y, nesterov->mu,
                         nesterov->is_coarse ? PRECISION_SINGLE : PRECISION_DOUBLE, nesterov->gradient);
  vector_copy(space->size, nesterov->gradient, nesterov->projected);
  nesterov->slope_norm = level_project(level, false, nesterov->projected);

  if (nesterov->adapts && nesterov->steps > 0) fit_length(nesterov);
  const bool stops = nesterov->adapts && momentum_points_downhill(nesterov);
  const double t = stops ? 1 : nesterov->t;
  vector_combine(space->size, stops || nesterov->steps == 0 ? 0 : 1, nesterov->gradient_sum,
                 t * nesterov->length, nesterov->gradient, nesterov->gradient_sum);
  nesterov->t = (1 + sqrt(1 + 4 * t * t)) / 2;
  move(nesterov, (t - 1) / nesterov->t);

  if (++nesterov->steps % STEPS_BETWEEN_SETTLINGS != 0) return;
  level_settle(level, nesterov->x);
  level_settle(level, nesterov->y);
}
