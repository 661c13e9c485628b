/* The steps of draft_assemble: it decides which rank owns which scalars, moves a draft's data there, and
 * turns each rank's entries into its columns. Functions are collective unless they say otherwise. */
#ifndef LMIN_MODEL_ASSEMBLY_ASSEMBLE_H
#define LMIN_MODEL_ASSEMBLY_ASSEMBLE_H

#include "model/assembly/draft.h"

/* Makes the layout, with the scalars cut into ranges of about equal counts of nonzeros. */
LminCode delivery_plan(const Draft *draft, int64_t grid_order, Layout **layout);

/* Leaves each rank the entries and bounds that it owns. Works in bounded rounds, and frees what is sent. */
LminCode delivery_run(Draft *draft, const Layout *layout);

/* Not collective; a failure is recorded in the team. Fills in model->columns by counting sorts, in memory
 * that goes by the entries, and frees those. The Model has its layout. */
void columns_build(Model *model, Draft *draft);

#endif /* LMIN_MODEL_ASSEMBLY_ASSEMBLE_H */
