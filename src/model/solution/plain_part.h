/* The *plain part* of a share of x is what is left of it without the PSD blocks: the scalars, and then the
 * second-order blocks. A Solution with factors holds that as its point. */
#ifndef LMIN_MODEL_SOLUTION_PLAIN_PART_H
#define LMIN_MODEL_SOLUTION_PLAIN_PART_H

#include "model/block_index.h"
#include "model/solution/factors.h"

/* These two are not collective. */
int64_t plain_part_size(const Layout *layout);
void plain_part_to_share(const Layout *layout, const double *plain, double *share);

/* Collective. Gives x a number for each of this rank's columns, from a plain part and the factors. */
LminCode plain_part_by_column(const BlockIndex *index, const double *plain, const Factors *factors,
                              double *x);

#endif /* LMIN_MODEL_SOLUTION_PLAIN_PART_H */
