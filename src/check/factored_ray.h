/* The test of a ray with no whole block, in memory that goes by the nonzeros. Its error, its gain and its
 * margins are those of checker_ray_proves; only the blocks' least eigenvalues are bounded in other ways: for
 * V V' + S by the discs of S, and for -A* y by sparse Cholesky. Nothing is tested at random. */
#ifndef LMIN_CHECK_FACTORED_RAY_H
#define LMIN_CHECK_FACTORED_RAY_H

#include "model/solution/solution.h"

/* Collective. It proves nothing unless all blocks are PSD. The ray is that side of `ray`; for SIDE_PRIMAL, it
 * has factors. Multipliers prove nothing if the Cholesky factor would take more than `memory` bytes. */
LminCode factored_ray_proves(const Model *model, Side side, const Solution *ray, double memory, bool *proves);

#endif /* LMIN_CHECK_FACTORED_RAY_H */
