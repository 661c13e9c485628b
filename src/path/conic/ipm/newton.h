/* The iterate of the IPM: an interior x and s that need not be feasible. The metric is their NT scaling, in
 * which both become one vector v, and each direction is then one projection. mehrotra.h and
 * self_dual.h take the steps. Functions are collective. */
#ifndef LMIN_PATH_CONIC_IPM_NEWTON_H
#define LMIN_PATH_CONIC_IPM_NEWTON_H

#include "affine/gram/projector.h"
#include "path/conic/ipm/proximal.h"

/* Where the iterate stands. All of it follows from x, s and y. */
typedef struct {
  double primal, dual, mu;
  double primal_residual, dual_residual; /* |b - A x| and |c + Q x - A*y - s| */
  double b_norm, c_norm, x_norm, s_norm;
  double error; /* the largest of the relative residuals and gaps */
} NewtonGauge;

typedef struct {
  Pool pool;
  Conic *conic;
  ScaledProjector *scaled;
  const double *b, *c;
  const Quadratic *quadratic; /* the conic's, unless the caller has set NULL; NULL if that is zero */
  /* Below this error, mehrotra_step keeps to the central path. There a point lies about mu from the optimum;
   * beside it, on a curved cone, as far as sqrt(mu). */
  double central_error;

  double *x, *s, *y; /* not scaled; s is zero on free coordinates */
  NewtonGauge gauge;
  double *primal_residual, *dual_residual;
  double *qx; /* Q x, by scalar */
  Proximal proximal;
  double least_s_norm; /* since the start */
  double kappa;        /* of the self-dual form */
  double shrinkage; /* the product of the taus below 1, by which self-dual steps have divided the iterate */

  /* Of the last step, or the one in hand. */
  double *removed;  /* the part of the primal residual that it aims to remove */
  double accuracy;  /* the residual that a projection should leave at most */
  double shortfall; /* what one has left instead, or 0 */
  double length;    /* the shorter of its two */
  double tau;       /* what it has divided the iterate by */

  double *v, *scaled_residual, *dx, *ds, *total, *unscaled_dx, *dy, *more_dy;
  double *unscaled_trial; /* of a corrector, where there are blocks and correctors */
  int correctors;         /* of Gondzio, at most, in a step */
  bool has_many_matrices; /* PSD blocks */
  int most_correctors;    /* the same after a short predictor */
} Newton;

LminCode newton_create(Conic *conic, ScaledProjector *scaled, const double *b, const double *c,
                       Newton **newton);
void newton_destroy(Newton *newton);

/* Starts from the least-squares point and slack, moved into the cone, and then as by newton_push. */
LminCode newton_start_cold(Newton *newton, double x_push, double s_push);
/* From a pair near the answer, moved into the cone about as far as it misses it. */
void newton_start_warm(Newton *newton, const double *x, const double *y);
/* Adds multiples of the identity to x and s, so that no product of eigenvalues is small: these times the
 * amounts of Mehrotra's start. */
void newton_push(Newton *newton, double x_push, double s_push);
/* After the caller has set x, s and y. */
void newton_measure(Newton *newton);

/* <x,s> beside the values. Not collective. */
static inline double newton_relative_gap(const Newton *newton) {
  const NewtonGauge *gauge = &newton->gauge;
  return gauge->mu * (double)newton->conic->space->degree / (1 + fabs(gauge->primal) + fabs(gauge->dual));
}

/* Q ties the dual residual to x, and a cone that is not symmetric needs x and s to stay near its central
 * path. Both sides then take steps of one length. Not collective. */
static inline bool newton_sides_are_tied(const Newton *newton) {
  return newton->quadratic || !space_is_symmetric(newton->conic->space);
}

/* Sets the metric, its factor, v, scaled_residual and accuracy. *factored is false if rounding forbids it. */
LminCode newton_rescale(Newton *newton, bool *factored);
/* Sets dx to where a projection starts for dx + ds = total, if it is to remove that fraction of the dual
 * residual. Not collective. */
void newton_begin_direction(Newton *newton, const double *total, double fraction);
/* x += p unscaled_dx, y += d dy and s += d (ds unscaled), each shortened if rounding would leave the cone.
 * The direction removes residual_fraction of the dual residual. It overwrites dx, ds and total. False if
 * neither side moves. */
bool newton_advance(Newton *newton, const double *unscaled_dx, double p, double d, double residual_fraction);

void newton_visit(Newton *newton, StateVisitor *visitor);

#endif /* LMIN_PATH_CONIC_IPM_NEWTON_H */
