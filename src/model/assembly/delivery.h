/* The first half of assembly: decides which rank owns which scalars, and moves a draft's data there. Both
 * functions are collective. */
#ifndef LMIN_MODEL_ASSEMBLY_DELIVERY_H
#define LMIN_MODEL_ASSEMBLY_DELIVERY_H

#include "model/assembly/draft.h"

/* Makes the layout, with the scalars cut into ranges of about equal counts of nonzeros. */
LminCode delivery_plan(const Draft *draft, int64_t grid_order, Layout **layout);

/* Leaves each rank with the entries and bounds that it owns. Works in rounds of bounded size, and frees
 * what has been sent. */
LminCode delivery_run(Draft *draft, const Layout *layout);

#endif /* LMIN_MODEL_ASSEMBLY_DELIVERY_H */
