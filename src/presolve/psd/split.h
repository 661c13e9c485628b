/* Splits each PSD block into the connected components of the pattern of A and c. The slack is block diagonal
 * there anyway, and X loses nothing by zeros between the components. */
#ifndef LMIN_PRESOLVE_PSD_SPLIT_H
#define LMIN_PRESOLVE_PSD_SPLIT_H

#include "presolve/psd/regroup.h"
#include "presolve/reduction.h"

/* Collective. Makes regrouping->to, with components of one index as scalars, unless it would be the same
 * Model. Without options.presolve the blocks stay whole, and are only placed by options.grid_order. */
LminCode split_blocks(Regrouping *regrouping, ReductionOptions options);

#endif /* LMIN_PRESOLVE_PSD_SPLIT_H */
