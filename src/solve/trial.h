/* Whether a path whose cost cannot be predicted should go on, beside a rival whose cost can. Time is counted
 * as in path/cost.h. Nothing here is collective. */
#ifndef LMIN_SOLVE_TRIAL_H
#define LMIN_SOLVE_TRIAL_H

#include <stdbool.h>
#include <stdint.h>

static const double TRIAL_SHARE =
    0.2; /* of its rival's time, before its trend decides: what a failure adds */

enum { TRIAL_MARKS = 8 };

/* Start it as zeros. */
typedef struct {
  double flops, error; /* the time so far, and the least error */
  int64_t marks;       /* made so far, at times that grow geometrically; the last few are kept cyclically */
  double mark_flops[TRIAL_MARKS], mark_error[TRIAL_MARKS];
} Trial;

void trial_record(Trial *trial, double flops, double error);
/* The time until the error is `tol`, at the rate of the later half of the trial. */
double trial_flops_left(const Trial *trial, double tol);
bool trial_goes_on(const Trial *trial, double rival_flops, double tol);

#endif /* LMIN_SOLVE_TRIAL_H */
