/* The restarted Halpern iteration on the reflected primal-dual hybrid gradient step (Lu and Yang, 2024).
 *
 * With the step length eta and the primal weight w, the step T takes z = (x, y) to its image
 *
 *   x+ = project(x - eta / w (c - A'y)),   y+ = eta w (clip(s) - s),  where s = A (2 x+ - x) - y / (eta w),
 *
 * With Q and its majorant M, that is  x+ = project(x - (w / eta + M)^-1 (c + Q x - A'y)).  On a separable
 * scalar it is the proximal step itself.
 *
 * The k-th iteration since a restart at z0 is  z = k / (k + 1) (2 T z - z) + z0 / (k + 1).
 * Functions are collective. Only halpern_check, the restart check, reduces anything over all ranks. */
#ifndef LMIN_PATH_PDHG_STEPS_HALPERN_H
#define LMIN_PATH_PDHG_STEPS_HALPERN_H

#include "path/pdhg/steps/screening.h"

typedef struct {
  Saddle *saddle;
  const SaddleData *data;
  bool optimises; /* otherwise one side has no data, and the weight has no effect */
  PrimalDual point, origin;

  int64_t steps, since_restart;
  double length, weight;
  double imbalance;                     /* a fading sum of the weight's past errors */
  double first_residual, last_residual; /* |T z - z| after the restart, and at the last check */

  double *cost;      /* the data's; or beside coupled scalars its own, c + (Q - M) x at `point` */
  Screening *screen; /* NULL unless it optimises, with a cost that stays */
  bool is_screened;  /* since the last check */
} Halpern;

/* Not collective. A failure to allocate is recorded in the team. */
Halpern halpern_of(Saddle *saddle, const SaddleData *data, bool optimises, Pool *pool);
/* Starts afresh from `point`, which the caller has filled in. */
void halpern_start(Halpern *halpern);

/* One iteration. The first after a restart must be a check. */
void halpern_step(Halpern *halpern);
/* One iteration that costs two or three. It leaves T z in saddle->image and T z - z in saddle->scratch, and
 * restarts from T z if that is due. */
void halpern_check(Halpern *halpern);
/* Puts T z in saddle->image, and changes nothing else. */
void halpern_probe(const Halpern *halpern);

void halpern_visit(Halpern *halpern, StateVisitor *visitor);

#endif /* LMIN_PATH_PDHG_STEPS_HALPERN_H */
