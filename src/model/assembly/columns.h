/* The second half of assembly: from a rank's own entries to its columns. */
#ifndef LMIN_MODEL_ASSEMBLY_COLUMNS_H
#define LMIN_MODEL_ASSEMBLY_COLUMNS_H

#include "model/assembly/draft.h"

/* Not collective; a failure is recorded in the team. Fills in model->columns by counting sorts, in memory
 * that goes by the entries, and frees those. The Model has its layout. */
void columns_build(Model *model, Draft *draft);

#endif /* LMIN_MODEL_ASSEMBLY_COLUMNS_H */
