#include "path/conic/ipm/mehrotra.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"

static const double CENTRAL_SHRINK = 0.2;    /* of mu: what a central step aims to leave */
static const double CENTRAL_FRACTION = 0.98; /* of the way to the boundary: the most that it goes */
static const double REFINING_GAP = 1e-5;     /* the relative complementarity from which solves are refined */
static const double PREDICTOR_FRACTION = 1e-3; /* residual / error of a predictor, which only aims */
/* Each solve with the last one's dx o ds leaves (1 - CENTRAL_SHRINK) / 2 of the angle between x and s. */
enum { CENTRAL_PREDICTORS = 4 };

/* Far from the answer one solve is accurate enough. That goes by the complementarity: the residuals stay
 * large once the solves fail. */
static bool needs_refining(const Newton *newton) {
  const NewtonGauge *gauge = &newton->gauge;
  return gauge->mu * (double)newton->conic->space->degree <
         REFINING_GAP * (1 + fabs(gauge->primal) + fabs(gauge->dual));
}

/* Projects a scaled step so that it removes the primal residual. On blocks it is left unscaled too. */
static void project_step(Newton *newton, double *dx, double *dy, double *unscaled) {
  Projector *projector = newton->scaled->projector;
  const double *target = newton->primal_residual;
  double left = 0;
  if (needs_refining(newton))
    left = projector_project_thoroughly(projector, target, newton->accuracy, dx, dy, unscaled);
  else if (unscaled)
    left = projector_project_finely(projector, target, newton->accuracy, dx, dy, unscaled);
  else
    projector_project(projector, target, dx, dy);
  /* Where this factor has given out once, the step's later projections need not try again. */
  newton->accuracy = fmax(newton->accuracy, left);
}

/* Toward mu = 0: dx + ds = -v. It projects v + dx, which starts sparse or zero where dx would not. */
static void predict(Newton *newton) {
  Projector *projector = newton->scaled->projector;
  const int64_t size = newton->conic->space->size;
  const double accuracy =
      fmax(1e3 * newton->accuracy, PREDICTOR_FRACTION * newton->gauge.error * (1 + newton->gauge.b_norm));
  vector_combine(size, -1, newton->scaled_residual, 0, newton->v, newton->ds);
  if (needs_refining(newton))
    projector_project_thoroughly(projector, newton->b, accuracy, newton->ds, NULL, NULL);
  else
    projector_project(projector, newton->b, newton->ds, NULL);
  vector_combine(size, 1, newton->ds, -1, newton->v, newton->dx);
  vector_scale(size, -1, newton->ds);
  space_fill_free(newton->conic->space, 0, newton->ds);
}

/* dx + ds = total, with A R dx = b - A x and ds = R*(c - A*y - s - A*dy). */
static void correct(Newton *newton) {
  const int64_t size = newton->conic->space->size;
  vector_combine(size, 1, newton->total, -1, newton->scaled_residual, newton->dx);
  project_step(newton, newton->dx, newton->dy, conic_has_blocks(newton->conic) ? newton->unscaled_dx : NULL);
  vector_combine(size, 1, newton->total, -1, newton->dx, newton->ds);
}

/* Mehrotra's target for mu, from how far the predictor gets. */
static double choose_target(Newton *newton, double p, double d) {
  const Space *space = newton->conic->space;
  const int64_t n = space->size;
  const double gap = newton->gauge.mu * (double)space->degree;
  const double change = reduce_sum(space->team, p * vector_dot(n, newton->dx, newton->v) +
                                                    d * vector_dot(n, newton->v, newton->ds) +
                                                    p * d * vector_dot(n, newton->dx, newton->ds));
  const double ratio = gap > 0 ? fmin(1, fmax(0, 1 + change / gap)) : 0, shortest = fmin(p, d);
  /* Without correctors to mend the centring, a short predictor calls for a cautious target. */
  const double exponent = newton->correctors > 0 ? 3 : fmax(1, 3 * shortest * shortest);
  return fmax(broadcast_value(space->team, pow(ratio, exponent)), 1e-3) * newton->gauge.mu;
}

typedef struct {
  double primal, dual;
} Lengths;

/* That fraction of the way to the boundary, and a full step at most. */
static Lengths lengths_of(Newton *newton, const double *dx, const double *ds, double fraction) {
  Space *space = newton->conic->space;
  const Lengths reach = {fraction * space_max_step(space, newton->v, dx),
                         fraction * space_max_step(space, newton->v, ds)};
  return (Lengths){reach.primal > 1 ? 1 : reach.primal, reach.dual > 1 ? 1 : reach.dual};
}

/* One of Gondzio's correctors: it aims at longer steps, and mends the products that would stop them. It is
 * kept if the steps do grow. Returns whether another is worth trying. */
static bool gondzio_correct(Newton *newton, double target, double fraction, Lengths *lengths) {
  const Conic *conic = newton->conic;
  const int64_t size = conic->space->size;
  if (!(fmin(lengths->primal, lengths->dual) < 0.85)) return false;
  double *dx = newton->scaled_residual, *ds = newton->total;
  vector_copy(size, newton->dx, dx);
  const TrialStep longer_step = {newton->dx, newton->ds, fmin(1, 1.5 * lengths->primal + 0.1),
                                 fmin(1, 1.5 * lengths->dual + 0.1)};
  space_gondzio_corrector(conic->space, newton->v, longer_step, target, dx);
  vector_combine(size, 1, dx, 1, newton->ds, ds);
  project_step(newton, dx, newton->more_dy, newton->unscaled_trial);
  vector_add(size, -1, dx, ds);
  const Lengths longer = lengths_of(newton, dx, ds, fraction);
  const double gain = sqrt(longer.primal * longer.dual / (lengths->primal * lengths->dual));
  if (!(gain > 1)) return false;
  vector_swap(&newton->dx, &newton->scaled_residual);
  vector_swap(&newton->ds, &newton->total);
  if (newton->unscaled_trial) vector_swap(&newton->unscaled_dx, &newton->unscaled_trial);
  vector_add(conic->row_size, 1, newton->more_dy, newton->dy);
  *lengths = longer;
  return gain > 1.05;
}

/* Predictors that aim at the corrector's own target, so that the corrector lands on the central path. */
static void predict_toward(Newton *newton, double target) {
  Space *space = newton->conic->space;
  vector_zero(space->size, newton->dx);
  vector_zero(space->size, newton->ds);
  for (int k = 0; k < CENTRAL_PREDICTORS; k++) {
    space_centring(space, newton->v, newton->dx, newton->ds, target, newton->total);
    correct(newton);
  }
}

/* Mehrotra's predictor. Returns the target, and the fraction of the way to the boundary that is safe: the
 * further the predictor got, the more. */
static double predict_and_aim(Newton *newton, double *fraction) {
  predict(newton);
  const Lengths predicted = lengths_of(newton, newton->dx, newton->ds, 1);
  const double progress = fmin(predicted.primal, predicted.dual);
  *fraction =
      shape_has_psd_block(&newton->conic->layout->shape) ? 0.9 + 0.09 * progress : 0.95 + 0.0495 * progress;
  const double target = choose_target(newton, predicted.primal, predicted.dual);
  /* It must not jump over the central steps. */
  return fmax(target, CENTRAL_SHRINK * newton->central_error / newton->gauge.error * newton->gauge.mu);
}

LminCode mehrotra_step(Newton *newton, bool *moved) {
  Space *space = newton->conic->space;
  TRY(newton_rescale(newton, moved));
  if (!*moved) return LMIN_OK;
  TRY(stop_point(space->team, 0));
  double target = CENTRAL_SHRINK * newton->gauge.mu, fraction = CENTRAL_FRACTION;
  if (broadcast_flag(space->team, newton->gauge.error < newton->central_error))
    predict_toward(newton, target);
  else
    target = predict_and_aim(newton, &fraction);
  TRY(stop_point(space->team, 0));
  space_centring(space, newton->v, newton->dx, newton->ds, target, newton->total);
  correct(newton);
  Lengths lengths = lengths_of(newton, newton->dx, newton->ds, fraction);
  for (int k = 0; k < newton->correctors && gondzio_correct(newton, target, fraction, &lengths);) k++;
  double *unscaled_dx = conic_has_blocks(newton->conic) ? newton->unscaled_dx : newton->scaled_residual;
  if (!conic_has_blocks(newton->conic))
    metric_map(newton->scaled->metric, space, MAP_POINT_OUT, newton->dx, unscaled_dx);
  *moved = !isnan(lengths.primal + lengths.dual) &&
           newton_advance(newton, unscaled_dx, lengths.primal, lengths.dual, 1);
  return LMIN_OK;
}
