/* Predictor-corrector Newton steps from an interior x and s that need not be feasible. The metric is
 * re-centred fully, so that both become one vector v, and each direction is then one projection. Functions
 * are collective. */
#ifndef LMIN_METHOD_NEWTON_H
#define LMIN_METHOD_NEWTON_H

#include "method/recentre.h"

/* Where the iterate stands. All of it follows from x, s and y. */
typedef struct {
  double primal, dual, mu;
  double primal_residual, dual_residual; /* |b - A x| and |c - A*y - s| */
  double b_norm, c_norm, x_norm, s_norm;
  double error; /* the largest of the relative residuals and gaps */
} NewtonGauge;

typedef struct {
  Pool pool;
  Conic *conic;
  Lens *lens;
  const double *b, *c;

  double *x, *s, *y; /* not scaled; s is zero on free coordinates */
  NewtonGauge gauge;
  double *primal_residual, *dual_residual;
  int correctors;                    /* at most, after Mehrotra's */
  double primal_length, dual_length; /* of the last step */

  double *v, *scaled_residual, *dx, *ds, *total, *unscaled_dx, *dy, *more_dy;
} Newton;

LminCode newton_create(Conic *conic, Lens *lens, const double *b, const double *c, Newton **newton);
void newton_destroy(Newton *newton);

/* Starts from the least-squares point and slack, pushed into the cone by so many times the usual amount. */
LminCode newton_start_cold(Newton *newton, double x_push, double s_push);
/* After the caller has set x, s and y. */
void newton_measure(Newton *newton);

/* *moved is false if rounding leaves no step to take; the iterate is then unchanged. */
LminCode newton_step(Newton *newton, bool *moved);
void newton_visit(Newton *newton, StateVisitor *visitor);

#endif /* LMIN_METHOD_NEWTON_H */
