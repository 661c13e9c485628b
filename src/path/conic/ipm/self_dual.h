/* A Newton step on the homogeneous self-dual form,
 *
 *   A x = tau b,   A*y + s = tau c + Q x,   b'y - <c,x> - x'Qx / tau = kappa,   tau, kappa >= 0,
 *
 * which always has a solution: an optimum if tau > 0, and a ray if kappa > 0. It is slower to become feasible
 * than Mehrotra's step, and surer to find a ray. The iterate is kept divided by tau, so grows along it. */
#ifndef LMIN_PATH_CONIC_IPM_SELF_DUAL_H
#define LMIN_PATH_CONIC_IPM_SELF_DUAL_H

#include "path/conic/ipm/newton.h"

/* Collective, after newton_start_cold. *moved is false if rounding leaves no step to take. */
LminCode self_dual_step(Newton *newton, bool *moved);

#endif /* LMIN_PATH_CONIC_IPM_SELF_DUAL_H */
