/* With the lift L = (-x)+, the cone lies in the half-space <L, z> >= 0. Within A z = b, the nearest point of
 * that is x + |L|^2 / |P L|^2 P L. A step past it gives the few eigenvalues that are negative some room. */
#include "path/conic/ipm/alternation.h"

#include <float.h>

#include "dist/reduce.h"

static const double RELAXATION = 1.5; /* about halves the rounds on bands of order 8,000 and 30,000 */
static const double LEAST_GAIN = 0.7; /* of |L| in a round, on average: a slower one will not arrive */
enum { MOST_ROUNDS = 32 };

LminCode alternate_to_feasibility(Task *task, const double *y, double *scratch) {
  Run *run = task->run;
  Space *space = run->conic->space;
  double *x = task->x, *lift = scratch, allowed = INFINITY;
  Projector *plain = NULL;
  TRY(conic_plain_projector(run->conic, &plain));
  for (int round = 0; round < MOST_ROUNDS; round++) {
    projector_project_finely(plain, task->b, DBL_EPSILON * space_norm(space, x), x, NULL, NULL);
    if (candidates_offer(run->candidates, x, y, run->settings.tol).side[SIDE_PRIMAL].feasible) break;
    space_decompose(space, x, PRECISION_DOUBLE);
    space_lift(space, x, 0, lift);
    const double size = space_norm(space, lift);
    projector_project(plain, NULL, lift, NULL);
    const double ratio = broadcast_value(run->team, size / space_norm(space, lift));
    if (!broadcast_flag(run->team, size < allowed && isfinite(ratio))) break;
    vector_add(space->size, RELAXATION * ratio * ratio, lift, x);
    allowed = LEAST_GAIN * (round == 0 ? size : allowed);
  }
  return LMIN_OK;
}
