/* What a Model's rank-one terms add to the measures of a factored answer. Functions are collective. */
#ifndef LMIN_CHECK_TERM_SUMS_H
#define LMIN_CHECK_TERM_SUMS_H

#include "model/block_index.h"
#include "model/solution/factors.h"

/* By term: w v'X v. Its `terms` bound the rounding of w |V'v|^2 as it is computed, and so are far below those
 * of the multiplied-out sum where V'v cancels. */
LminCode terms_apply(const RankOnes *rank_ones, const Factors *factors, Sum *sums);
/* By term: the multiple of v v' that the slack c - A*y has. */
void terms_weigh(const BlockIndex *index, const double *y, double *weights);
/* Not collective. For those weights, adds this rank's part to each block's trace; and to `diagonal`, by own
 * index, the magnitudes that are summed there. */
void terms_size_up(const RankOnes *rank_ones, const double *weights, double *traces, double *diagonal);

#endif /* LMIN_CHECK_TERM_SUMS_H */
