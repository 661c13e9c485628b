/* Chooses a rank for each column so that few rows are common to several. */
#ifndef LMIN_MODEL_PLACEMENT_COLUMN_PARTITION_H
#define LMIN_MODEL_PLACEMENT_COLUMN_PARTITION_H

#include "model/rows/row_owners.h"

/* Collective. `rank_of` goes by this rank's share of x, and a cone's coordinates all get one rank. It is not
 * written where the problem's graph has no good partition, and `is_found` is then false on all ranks. */
LminCode column_partition(const RowOwners *owners, int *rank_of, bool *is_found);
/* Collective. Gives each rank a like range of the scalars with one entry, and one of the other scalars.
 * Cones stay where they are. */
void column_partition_by_kind(const Model *model, int *rank_of);

#endif /* LMIN_MODEL_PLACEMENT_COLUMN_PARTITION_H */
