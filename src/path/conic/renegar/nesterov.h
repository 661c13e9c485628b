/* Nesterov's first method on the smoothed level-set problem (Renegar 2014, section 6):
 *
 *   X_k+1 = Y_k + length * P grad f_mu(Y_k),   Y_k+1 = X_k+1 + (t_k - 1) / t_k+1 * (X_k+1 - X_k),
 *
 * with t_0 = (1 + sqrt 5) / 2 and t_k+1^2 - t_k+1 = t_k^2. The published length is mu. Collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_NESTEROV_H
#define LMIN_PATH_CONIC_RENEGAR_NESTEROV_H

#include "path/conic/renegar/level.h"
#include "path/conic/renegar/smoothing.h"
#include "path/state.h"

typedef struct {
  Pool pool;
  Level *level;
  /* Fit the length to the curvature that is met, and drop the momentum when it points downhill. */
  bool adapts;
  /* mu is as large as lambda_min, so f_mu has no stiff direction, and single precision will do. */
  bool is_coarse;

  double *x, *y;
  double mu, length, t;
  int64_t steps;         /* since nesterov_start */
  double *gradient_sum;  /* weighted so that the projections telescope: its own shrinks like 1 / k^2 */
  double *slope, *shift; /* if it adapts: the last projected gradient, and the change of y since */

  /* Of the last step, at its Y_k. */
  Smoothing smoothing;
  double slope_norm;
  double *gradient, *projected;
} Nesterov;

LminCode nesterov_create(Level *level, bool adapts, Nesterov **nesterov);
/* Accepts NULL. */
void nesterov_destroy(Nesterov *nesterov);
void nesterov_visit(Nesterov *nesterov, StateVisitor *visitor);

/* Starts at rest from x, which may be its own. The length keeps its ratio to mu. */
void nesterov_start(Nesterov *nesterov, const double *x, double mu);
void nesterov_step(Nesterov *nesterov);

#endif /* LMIN_PATH_CONIC_RENEGAR_NESTEROV_H */
