/* Completes a ray that is given on the cliques, as V V' + S.
 *
 * A ray is judged beside its own diagonal, and each row of A x beside its own terms. So the cliques are
 * completed on the scale of their diagonal, and rows of zeros stay so. A small entry must keep its digits,
 * and a zero must stay one, which the rounding of V V' would not allow. So S has what V V' leaves of each
 * entry with data, and of the diagonal; beside the diagonal, that is rounding alone. */
#ifndef LMIN_PRESOLVE_CHORDAL_RAY_COMPLETION_H
#define LMIN_PRESOLVE_CHORDAL_RAY_COMPLETION_H

#include "model/solution/factors.h"
#include "presolve/chordal/decomposition.h"

/* Collective, for a decomposition by overlaps. `entries`, as for complete_cliques, is alike on all ranks. */
LminCode complete_ray(const Decomposition *decomposition, const double *entries, Factors *factors);

#endif /* LMIN_PRESOLVE_CHORDAL_RAY_COMPLETION_H */
