#include "path/conic/ipm/mehrotra.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "model/interval.h"
#include "model/solution/solution.h"

static const double CENTRAL_SHRINK = 0.2;    /* of mu: what a central step aims to leave */
static const double CENTRAL_FRACTION = 0.98; /* of the way to the boundary: the most that it goes */
static const double REFINING_GAP = 1e-5;     /* the relative complementarity from which solves are refined */
/* The same with many PSD blocks. The stiffest lose their digits long before the mean mu tells of it. */
static const double EARLY_REFINING_GAP = 1e-2;
static const double PREDICTOR_FRACTION = 1e-3; /* residual / error of a predictor, which only aims */
/* Without a primal interior, the multipliers grow like mu over the primal residual. Once the slack has grown
 * so many times, that residual is made to fall no faster than mu. */
static const double RUNAWAY_GROWTH = 2;
static const double PSD_EXPONENT = 3; /* the target is mu times this power of what the predictor leaves */
static const double EXPONENT = 6;     /* without PSD blocks: there the correctors keep the iterate central */
/* A predictor that gets less far than this says little of the second-order term, which is scaled down. */
static const double TRUSTED_PREDICTOR = 1.0 / 3;
static const double SHORT_PREDICTOR = 0.5; /* one that gets less far shows that the iterate is off centre */
static const double LONG_STEP = 0.85;      /* no corrector is tried on it */
static const double AIMED_GROWTH = 1.5, AIMED_GAIN = 0.3; /* a corrector aims at GROWTH length + GAIN */
static const double PAYING_GAIN =
    1.05; /* of the lengths: after a corrector that gains less, no other is tried */
static const double WEIGHT_RATIO = 0.6; /* from one weight that is tried for a corrector to the next */
enum { WEIGHTS = 4 };
/* Each solve with the last one's dx o ds leaves (1 - CENTRAL_SHRINK) / 2 of the angle between x and s. */
enum { CENTRAL_PREDICTORS = 4 };

/* Far from the answer one solve is accurate enough. That goes by the complementarity: the residuals stay
 * large once the solves fail. */
static bool needs_refining(const Newton *newton) {
  return newton_relative_gap(newton) < (newton->has_many_matrices ? EARLY_REFINING_GAP : REFINING_GAP);
}

/* Projects a scaled step so that it removes its part of the primal residual, and damps it. On blocks it is
 * left unscaled too. */
static void project_step(Newton *newton, const double *removed, double *dx, double *dy, double *unscaled) {
  /* Where this factor has given out once, the step's later projections need not try again. */
  const double accuracy = fmax(newton->accuracy, newton->shortfall);
  const double left = (needs_refining(newton) ? projector_project_thoroughly : projector_project_finely)(
      newton->scaled->projector, removed, accuracy, dx, dy, unscaled);
  if (left > accuracy) newton->shortfall = left;
  proximal_damp(&newton->proximal, dx);
}

/* Toward mu = 0: dx + ds = -v. It projects x + dx, which on a block starts sparse or zero where dx would not.
 */
static void predict(Newton *newton) {
  Projector *projector = newton->scaled->projector;
  const int64_t size = newton->conic->space->size;
  const double accuracy =
      fmax(1e3 * newton->accuracy, PREDICTOR_FRACTION * newton->gauge.error * (1 + newton->gauge.b_norm));
  const double *factors = newton->scaled->metric->factors, *damping = newton->proximal.damping;
  double *scaled_x = newton->dx, *sum = newton->ds;
  vector_copy(size, newton->v, scaled_x);
  vector_combine(size, -1, newton->scaled_residual, 0, newton->v, sum);
  for (int64_t j = 0; j < newton->conic->layout->scalars; j++) {
    scaled_x[j] = newton->x[j] / factors[j];
    sum[j] += scaled_x[j] - damping[j] * newton->v[j];
  }
  /* Couplings act on the step alone. */
  const bool is_of_step = newton->scaled->metric->has_couplings;
  const double *target = is_of_step ? newton->primal_residual : newton->b;
  if (is_of_step) vector_add(size, -1, scaled_x, sum);
  if (needs_refining(newton))
    projector_project_thoroughly(projector, target, accuracy, sum, NULL, NULL);
  else
    projector_project(projector, target, sum, NULL);
  vector_combine(size, 1, sum, is_of_step ? 0 : -1, scaled_x, newton->dx);
  proximal_damp(&newton->proximal, newton->dx);
  vector_combine(size, -1, newton->v, -1, newton->dx, newton->ds);
  space_fill_free(newton->conic->space, 0, newton->ds);
}

/* dx + ds = total, with A R dx = removed and ds = R*(c - A*y - s - A*dy). */
static void correct(Newton *newton) {
  const int64_t size = newton->conic->space->size;
  newton_begin_direction(newton, newton->total, 1);
  project_step(newton, newton->removed, newton->dx, newton->dy,
               conic_has_blocks(newton->conic) ? newton->unscaled_dx : NULL);
  vector_combine(size, 1, newton->total, -1, newton->dx, newton->ds);
}

/* The fraction of mu that the predictor leaves. */
static double predicted_ratio(Newton *newton, double p, double d) {
  const Space *space = newton->conic->space;
  const int64_t n = space->size;
  const double gap = newton->gauge.mu * (double)space->degree;
  const double change = reduce_sum(space->team, p * vector_dot(n, newton->dx, newton->v) +
                                                    d * vector_dot(n, newton->v, newton->ds) +
                                                    p * d * vector_dot(n, newton->dx, newton->ds));
  return gap > 0 ? fmin(1, fmax(0, 1 + change / gap)) : 0;
}

/* Mehrotra's target for mu, from that and the predictor's shorter length. */
static double choose_target(const Newton *newton, double ratio, double shortest, bool is_corrected) {
  const Space *space = newton->conic->space;
  /* Without correctors to mend the centring, a short predictor calls for a cautious target. */
  const double bold = shape_has_psd_block(&newton->conic->layout->shape) ? PSD_EXPONENT : EXPONENT,
               exponent = is_corrected ? bold : fmax(1, 3 * shortest * shortest);
  return fmax(broadcast_value(space->team, pow(ratio, exponent)), 1e-3) * newton->gauge.mu;
}

typedef struct {
  double primal, dual;
} Lengths;

/* That fraction of the way to the boundary, and a full step at most. */
static Lengths lengths_of(Newton *newton, const double *dx, const double *ds, double fraction) {
  Space *space = newton->conic->space;
  const Lengths reach = {fraction * space_max_step(space, newton->v, dx),
                         fraction * space_max_step(space->dual, newton->v, ds)};
  const Lengths lengths = {reach.primal > 1 ? 1 : reach.primal, reach.dual > 1 ? 1 : reach.dual};
  const double both = smaller(lengths.primal, lengths.dual) + 0 * (lengths.primal + lengths.dual);
  return newton_sides_are_tied(newton) ? (Lengths){both, both} : lengths;
}

/* The weight of a trial beside the step that gives the longest one, or 0 if none reaches *length. A side with
 * no trial does not count. */
static double best_weight(Newton *newton, const double *const trial[SIDE_COUNT], double fraction,
                          double *length) {
  const double *const step[SIDE_COUNT] = {newton->dx, newton->ds};
  double *mixed = projector_scratch(newton->scaled->projector), best = 0, last = 0, weight = 1;
  for (int k = 0; k < WEIGHTS; k++, weight *= WEIGHT_RATIO) {
    double reach = 1;
    for (Side side = 0; side < SIDE_COUNT; side++) {
      Space *space = side == SIDE_PRIMAL ? newton->conic->space : newton->conic->space->dual;
      if (!trial[side]) continue;
      if (k > 0) vector_combine(space->size, 1 - weight, step[side], weight, trial[side], mixed);
      reach = fmin(reach, fraction * space_max_step(space, newton->v, k > 0 ? mixed : trial[side]));
    }
    if (!(reach > last)) break;
    last = reach;
    if (reach >= *length) *length = reach, best = weight;
  }
  return best;
}

/* From a corrector to the step with it. The projection starts from f corrector + dx / f, and so mends dx too.
 * With couplings it would not leave dx as it is, and takes the corrector alone. */
static void project_corrected_step(Newton *newton, double *dx) {
  const int64_t size = newton->conic->space->size;
  proximal_damp(&newton->proximal, dx);
  if (newton->scaled->metric->has_couplings) {
    project_step(newton, NULL, dx, newton->more_dy, newton->unscaled_trial);
    vector_add(size, 1, newton->dx, dx);
    if (newton->unscaled_trial) vector_add(size, 1, newton->unscaled_dx, newton->unscaled_trial);
    return;
  }
  proximal_damp(&newton->proximal, dx);
  vector_add(size, 1, newton->dx, dx);
  proximal_undamp(&newton->proximal, dx);
  project_step(newton, newton->removed, dx, newton->more_dy, newton->unscaled_trial);
}

/* One of Gondzio's correctors: it aims at longer steps, and mends the products that would stop them. Each
 * side takes as much of it as lengthens its step (Colombo and Gondzio). Returns whether another is worth
 * trying. */
static bool gondzio_correct(Newton *newton, double target, double fraction, Lengths *lengths) {
  const Conic *conic = newton->conic;
  const int64_t size = conic->space->size;
  const Lengths before = *lengths;
  if (!(fmin(before.primal, before.dual) < LONG_STEP)) return false;
  double *dx = newton->scaled_residual, *ds = newton->total;
  const TrialStep aim = {newton->dx, newton->ds, fmin(1, AIMED_GROWTH * before.primal + AIMED_GAIN),
                         fmin(1, AIMED_GROWTH * before.dual + AIMED_GAIN)};
  vector_zero(size, dx);
  space_gondzio_corrector(conic->space, newton->v, aim, target + newton->gauge.mu * (1 - (aim.p + aim.d) / 2),
                          dx);
  vector_combine(size, 1, dx, 1, newton->ds, ds);
  vector_add(size, 1, newton->dx, ds);
  project_corrected_step(newton, dx);
  vector_add(size, -1, dx, ds);
  const bool is_tied = newton_sides_are_tied(newton);
  const double p = best_weight(newton, (const double *[]){dx, is_tied ? ds : NULL}, fraction,
                               &lengths->primal),
               d = is_tied ? p : best_weight(newton, (const double *[]){NULL, ds}, fraction, &lengths->dual);
  if (is_tied) lengths->dual = lengths->primal;
  vector_combine(size, 1 - p, newton->dx, p, dx, newton->dx);
  vector_combine(size, 1 - d, newton->ds, d, ds, newton->ds);
  if (newton->unscaled_trial)
    vector_combine(size, 1 - p, newton->unscaled_dx, p, newton->unscaled_trial, newton->unscaled_dx);
  vector_add(conic->row_size, d, newton->more_dy, newton->dy);
  return sqrt(lengths->primal * lengths->dual / (before.primal * before.dual)) > PAYING_GAIN;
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

typedef struct {
  double target;
  double fraction; /* of the way to the boundary, that is safe */
  int correctors;
  double reached; /* the mu that the step is likely to reach, if that is above its target */
} Aim;

/* Mehrotra's predictor. The further it gets, the larger is the fraction. */
static Aim predict_and_aim(Newton *newton) {
  predict(newton);
  const Lengths predicted = lengths_of(newton, newton->dx, newton->ds, 1);
  const double progress = fmin(predicted.primal, predicted.dual);
  /* Near the end a predictor is short for want of digits, and a bold target would lose more of them. */
  const bool is_off_centre = progress < SHORT_PREDICTOR && newton_relative_gap(newton) > REFINING_GAP;
  const int correctors = is_off_centre ? newton->most_correctors : newton->correctors;
  const double fraction =
      shape_has_psd_block(&newton->conic->layout->shape) ? 0.9 + 0.09 * progress : 0.95 + 0.0495 * progress;
  const double ratio = predicted_ratio(newton, predicted.primal, predicted.dual),
               target = choose_target(newton, ratio, progress, correctors > 0);
  /* With Q even a full step leaves dx'Q dx. */
  const double reached = newton->quadratic && progress > LONG_STEP ? ratio * newton->gauge.mu : 0;
  const double trust = sqrt(predicted.primal * predicted.dual) / TRUSTED_PREDICTOR;
  if (trust < 1) vector_scale(newton->conic->space->size, trust, newton->dx);
  /* It must not jump over the central steps. */
  return (Aim){fmax(target, CENTRAL_SHRINK * newton->central_error / newton->gauge.error * newton->gauge.mu),
               fraction, correctors, reached};
}

LminCode mehrotra_step(Newton *newton, bool *moved) {
  Space *space = newton->conic->space;
  TRY(newton_rescale(newton, moved));
  if (!*moved) return LMIN_OK;
  TRY(stop_point(space->team, 0));
  vector_copy(newton->conic->row_size, newton->primal_residual, newton->removed);
  Aim aim = {CENTRAL_SHRINK * newton->gauge.mu, CENTRAL_FRACTION, newton->correctors, 0};
  if (broadcast_flag(space->team, newton->gauge.error < newton->central_error))
    predict_toward(newton, aim.target);
  else
    aim = predict_and_aim(newton);
  TRY(stop_point(space->team, 0));
  if (newton->gauge.s_norm > RUNAWAY_GROWTH * newton->least_s_norm)
    vector_scale(newton->conic->row_size, 1 - fmin(1, fmax(aim.target, aim.reached) / newton->gauge.mu),
                 newton->removed);
  space_centring(space, newton->v, newton->dx, newton->ds, aim.target, newton->total);
  correct(newton);
  Lengths lengths = lengths_of(newton, newton->dx, newton->ds, aim.fraction);
  for (int k = 0; k < aim.correctors && gondzio_correct(newton, aim.target, aim.fraction, &lengths);) k++;
  double *unscaled_dx = conic_has_blocks(newton->conic) ? newton->unscaled_dx : newton->scaled_residual;
  if (!conic_has_blocks(newton->conic)) {
    proximal_undamp(&newton->proximal, newton->dx);
    metric_map(newton->scaled->metric, space, MAP_POINT_OUT, newton->dx, unscaled_dx);
  }
  *moved = !isnan(lengths.primal + lengths.dual) &&
           newton_advance(newton, unscaled_dx, lengths.primal, lengths.dual, 1);
  return LMIN_OK;
}
