/* Lists that the ranks of a team hold in parts, and its rank 0 whole, in the order of the ranks. Functions
 * are collective. */
#ifndef LMIN_CHECK_PROOF_COLLECTION_H
#define LMIN_CHECK_PROOF_COLLECTION_H

#include "dist/pool.h"

typedef struct {
  Team *team;
  int count;            /* of this rank's part */
  int64_t total;        /* on all ranks */
  int *counts, *starts; /* by rank */
} Collection;

/* False on all ranks if the list is longer than MPI can count, or if an allocation has failed on any. */
bool collection_open(Collection *collection, Team *team, int64_t count, Pool *pool);

/* Items have `size` bytes. `whole` is used on rank 0 alone. */
void collection_gather(const Collection *collection, const void *part, size_t size, void *whole);
void collection_scatter(const Collection *collection, const void *whole, size_t size, void *part);

/* Not collective. The length that `whole` needs on this rank. */
static inline int64_t collection_room(const Collection *collection) {
  return collection->team->rank == 0 ? collection->total : 0;
}

#endif /* LMIN_CHECK_PROOF_COLLECTION_H */
