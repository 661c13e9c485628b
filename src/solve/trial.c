#include "solve/trial.h"

#include <math.h>

static const double MARK_RATIO = 1.15; /* the kept marks then reach back to under half of the time */
static const double NO_DIGIT = 0.9;    /* an error that has hardly left that of a start from zero */
static const double FIRST_DIGIT =
    0.25;                          /* of the trial's share, after which it must be below that, and falling */
static const double NEAR_END = 30; /* tolerances: from here, the work for feasibility blurs the trend */
static const double FAR_ALONG = 1e-4;    /* a larger error is no feat, however loose the tolerance */
static const double OVERRUN_LEFT = 0.25; /* of the rival's time: what may be left, once all of it is spent */

void trial_record(Trial *trial, double flops, double error) {
  trial->error = fmin(trial->marks > 0 ? trial->error : INFINITY, error);
  trial->flops = flops;
  if (trial->marks > 0 && flops < MARK_RATIO * trial->mark_flops[(trial->marks - 1) % TRIAL_MARKS]) return;
  trial->mark_flops[trial->marks % TRIAL_MARKS] = flops;
  trial->mark_error[trial->marks++ % TRIAL_MARKS] = trial->error;
}

double trial_flops_left(const Trial *trial, double tol) {
  if (trial->marks == 0) return INFINITY;
  int64_t mark = trial->marks - 1;
  while (mark > 0 && mark > trial->marks - TRIAL_MARKS &&
         2 * trial->mark_flops[mark % TRIAL_MARKS] > trial->flops)
    mark--;
  const double gained = log(fmin(trial->mark_error[mark % TRIAL_MARKS], 1) / trial->error);
  const double taken = trial->flops - trial->mark_flops[mark % TRIAL_MARKS];
  return gained > 0 ? taken * fmax(0, log(trial->error / tol)) / gained : INFINITY;
}

/* What has been spent is lost either way, so only what is left counts against the rival. A run that is
 * far along, and near the tolerance, has all of the rival's time. One that has just come near, or within it,
 * has until its oldest mark has done so too. */
bool trial_goes_on(const Trial *trial, double rival_flops, double tol) {
  const double budget = TRIAL_SHARE * rival_flops;
  if (trial->flops <= FIRST_DIGIT * budget) return true;
  const int64_t oldest = trial->marks < TRIAL_MARKS ? 0 : trial->marks % TRIAL_MARKS;
  const double oldest_error = trial->mark_error[oldest];
  const bool is_far_along = trial->error <= fmin(NEAR_END * tol, FAR_ALONG);
  const bool stands_still = 2 * trial->mark_flops[oldest] <= trial->flops && trial->error > tol &&
                            !is_far_along && isinf(trial_flops_left(trial, tol));
  if (stands_still) return false;
  if (trial->flops <= budget) return trial->error < NO_DIGIT;
  if (trial->error <= tol) return oldest_error > tol;
  if (trial->error <= NEAR_END * tol && oldest_error > NEAR_END * tol) return true;
  if (is_far_along && trial->flops <= rival_flops) return true;
  return trial_flops_left(trial, tol) <= (trial->flops <= rival_flops ? 1 : OVERRUN_LEFT) * rival_flops;
}
