/* The proximal term rho_j dx_j^2 / 2 on each scalar, which caps its weight in the Gram matrix at 1 / rho_j.
 *
 * A free scalar's weight is infinite, and that of one far from its bounds grows like 1 / mu. Where a problem
 * has no interior, or nearly dependent rows, the rounding of such weights hides terms that the step needs.
 * Let L_j be the step of x_j that its rows would notice, and D_j the terms of its entry of A*dy. The weight w
 * then costs dx_j about eps w D_j by rounding, and the dual residual L_j / w by the term. So
 *
 *   rho_j = strength D_j / L_j,   with a strength near sqrt(eps),
 *
 * leaves each side half of its digits, whatever the units of the rows and columns. L and D are those of the
 * last step. The term is centred on the iterate, so it changes no solution.
 *
 * A weight below its cap is left alone. One that is capped has its NT factor multiplied by a *damping* f < 1.
 * The projector then works on dx / f, and a right side of the complementarity enters it times f.
 *
 * The diagonal of Q adds to the inverse weights in the same way, and a separable scalar may need no more. */
#ifndef LMIN_PATH_CONIC_IPM_PROXIMAL_H
#define LMIN_PATH_CONIC_IPM_PROXIMAL_H

#include "affine/conic.h"
#include "cone/metric.h"
#include "path/state.h"

typedef struct {
  const Conic *conic;
  double strength;
  double *stiffness; /* by scalar: D / L, or 0 while there is no step to tell */
  double *damping;   /* by scalar */
  bool is_damped;    /* whether any of this rank's is below 1 */
} Proximal;

/* A step in plain coordinates, and the iterate that it starts from. */
typedef struct {
  const double *dx, *dy;
  const double *x, *y, *dual_residual;
  double mu;
} ProximalStep;

/* Not collective; a failure is recorded. */
Proximal proximal_create(Pool *pool, const Conic *conic);
void proximal_visit(Proximal *proximal, StateVisitor *visitor);

/* These four are not collective. */
/* After metric_nesterov_todd: sets the factors of the free scalars, and damps others. `q` may be NULL. */
void proximal_cap_weights(Proximal *proximal, const Quadratic *q, Metric *metric);
/* Multiply and divide a scaled vector by the damping. */
void proximal_damp(const Proximal *proximal, double *vector);
void proximal_undamp(const Proximal *proximal, double *vector);
/* Shifts the strength away from the side whose error is the larger, if that exceeds `harmless`. The errors
 * are what a step's solves, and its term, have added to the relative residuals. */
void proximal_balance(Proximal *proximal, double primal_error, double dual_error, double harmless);

/* These two are collective. */
/* |rho dx|: what a full step leaves in the dual residual. */
double proximal_gradient_norm(const Proximal *proximal, const Quadratic *q, const Metric *metric,
                              const double *dx);
/* Takes the stiffness from a step, and spoils the damping. `rows` is a row vector for scratch. */
void proximal_follow_step(Proximal *proximal, ProximalStep step, double *rows);

#endif /* LMIN_PATH_CONIC_IPM_PROXIMAL_H */
