/* Take dtau times the iterate itself out of a direction. An ordinary Newton direction is left, with dx + ds =
 * total - 2 dtau v, that removes fraction + dtau of both residuals. The gap's equation then gives dtau. */
#include "path/conic/ipm/self_dual.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"

static const double TRUSTED_PREDICTOR = 0.5; /* after a shorter one, the second-order term is scaled down */
static const double LEAST_SHRINKAGE = 1e-12; /* an iterate that has grown more is a ray, or never will be */

typedef struct {
  double tau, kappa;
} Change;

/* dx, dy and unscaled_dx for dx + ds = total, removing a fraction of the residuals. Returns
 * b'dy - <c + 2 Q x, dx>. */
static double solve(Newton *newton, const double *total, double fraction) {
  const Conic *conic = newton->conic;
  newton_begin_direction(newton, total, fraction);
  vector_combine(conic->row_size, fraction, newton->primal_residual, 0, newton->primal_residual,
                 newton->removed);
  const double left = projector_project_finely(newton->scaled->projector, newton->removed, newton->accuracy,
                                               newton->dx, newton->dy, newton->unscaled_dx);
  newton->shortfall = left > newton->accuracy ? left : 0;
  proximal_damp(&newton->proximal, newton->dx);
  const double curved =
      newton->quadratic
          ? reduce_sum(conic->team, vector_dot(newton->quadratic->scalars, newton->qx, newton->unscaled_dx))
          : 0;
  return conic_row_dot(conic, newton->b, newton->dy) - 2 * curved -
         space_dot(conic->space, newton->c, newton->unscaled_dx);
}

/* `slope` is what a unit of dtau adds to the third equation, and `kappa_total` is dkappa + kappa dtau. */
static Change find_direction(Newton *newton, double fraction, double kappa_total, double slope) {
  const int64_t size = newton->conic->space->size;
  const double residual = newton->kappa + newton->gauge.primal - newton->gauge.dual;
  const double tau = (fraction * residual + kappa_total - solve(newton, newton->total, fraction)) / slope;
  vector_add(size, -2 * tau, newton->v, newton->total);
  solve(newton, newton->total, fraction + tau);
  vector_combine(size, 1, newton->total, -1, newton->dx, newton->ds);
  return (Change){tau, kappa_total - newton->kappa * tau};
}

/* That fraction of the way to the boundary, with tau at 1 + length dtau. */
static double step_length(Newton *newton, Change change, double fraction) {
  Space *space = newton->conic->space;
  const double primal = 1 / space_max_step(space, newton->v, newton->dx),
               dual = 1 / space_max_step(space->dual, newton->v, newton->ds);
  if (isnan(primal + dual + change.kappa)) return 0;
  return fraction / fmax(fmax(fmax(primal, dual) - change.tau, -change.kappa / newton->kappa), fraction);
}

LminCode self_dual_step(Newton *newton, bool *moved) {
  Space *space = newton->conic->space;
  const NewtonGauge *gauge = &newton->gauge;
  const double degree = (double)space->degree, kappa = newton->kappa,
               mu = (gauge->mu * degree + kappa) / (degree + 1);
  TRY(newton_rescale(newton, moved));
  if (!*moved) return LMIN_OK;
  TRY(stop_point(space->team, 0));
  vector_combine(space->size, -2, newton->v, 0, newton->v, newton->total);
  const double slope = kappa + fmax(solve(newton, newton->total, 1) - gauge->primal + gauge->dual, 0);

  vector_scale(space->size, 0.5, newton->total);
  const Change predicted = find_direction(newton, 1, -kappa, slope);
  const double reach = step_length(newton, predicted, 1), centring = fmax((1 - reach) * (1 - reach), 0.01),
               trust = fmin(1, reach / TRUSTED_PREDICTOR);
  TRY(stop_point(space->team, 0));
  vector_add(space->size, predicted.tau, newton->v, newton->dx);
  vector_add(space->size, predicted.tau, newton->v, newton->ds);
  vector_scale(space->size, trust, newton->dx);
  space_centring(space, newton->v, newton->dx, newton->ds, centring * mu, newton->total);
  const Change change = find_direction(
      newton, 1 - centring, centring * mu - kappa - trust * predicted.tau * predicted.kappa, slope);

  const double length = step_length(newton, change, 0.9), tau = 1 + length * change.tau;
  *moved = length > 0 &&
           newton_advance(newton, newton->unscaled_dx, length / tau, length / tau, 1 - centring + change.tau);
  if (!*moved) return LMIN_OK;
  newton->kappa = (kappa + length * change.kappa) / tau;
  newton->tau = tau;
  newton->shrinkage = fmax(newton->shrinkage * fmin(tau, 1), LEAST_SHRINKAGE);
  return LMIN_OK;
}
