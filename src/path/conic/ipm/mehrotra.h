/* Mehrotra's predictor-corrector step, with Gondzio's correctors on a linear program. The two sides take
 * steps of their own lengths, so each becomes exactly feasible as soon as it can. */
#ifndef LMIN_PATH_CONIC_IPM_MEHROTRA_H
#define LMIN_PATH_CONIC_IPM_MEHROTRA_H

#include "path/conic/ipm/newton.h"

/* Collective. *moved is false if rounding leaves no step to take; the iterate is then unchanged. */
LminCode mehrotra_step(Newton *newton, bool *moved);

#endif /* LMIN_PATH_CONIC_IPM_MEHROTRA_H */
