/* Completes a ray that is given on the cliques, as V V' + S.
 *
 * A ray is judged beside its own diagonal, and each row of A x beside its own terms. So a small entry must
 * keep its digits, and a zero must stay one, which the rounding of V V' would not allow. Where the cliques
 * are definite but for rows of zeros, V is therefore cut to so few bits that V V' is exact in any order of
 * summation, and S has the rest of each entry. Scaled like the ray to a unit diagonal, S is dominant there.
 * Elsewhere it is diagonal. */
#ifndef LMIN_PRESOLVE_CHORDAL_RAY_COMPLETION_H
#define LMIN_PRESOLVE_CHORDAL_RAY_COMPLETION_H

#include "model/factors.h"
#include "presolve/chordal/cliques.h"

/* Collective. `entries` is as for complete_cliques, the same on all ranks, and is overwritten. */
LminCode complete_ray(const CliqueTree *tree, double *entries, Factors *factors);

#endif /* LMIN_PRESOLVE_CHORDAL_RAY_COMPLETION_H */
