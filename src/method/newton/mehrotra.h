/* Mehrotra's predictor-corrector step, with Gondzio's correctors on a linear program. The two sides take
 * steps of their own lengths, so each becomes exactly feasible as soon as it can. */
#ifndef LMIN_METHOD_NEWTON_MEHROTRA_H
#define LMIN_METHOD_NEWTON_MEHROTRA_H

#include "method/newton/newton.h"

/* Collective. *moved is false if rounding leaves no step to take; the iterate is then unchanged. */
LminCode mehrotra_step(Newton *newton, bool *moved);

#endif /* LMIN_METHOD_NEWTON_MEHROTRA_H */
