#include "check/proof/collection.h"

#include <limits.h>

#include "dist/reduce.h"

bool collection_open(Collection *collection, Team *team, int64_t count, Pool *pool) {
  *collection = (Collection){team, (int)count, reduce_count(team, count), POOL_NEW(pool, int, team->size),
                             POOL_NEW(pool, int, team->size)};
  if (reduce_any(team, pool->team->code != LMIN_OK) || collection->total > INT_MAX) return false;
  MPI_Allgather(&collection->count, 1, MPI_INT, collection->counts, 1, MPI_INT, team->comm);
  for (int rank = 1; rank < team->size; rank++)
    collection->starts[rank] = collection->starts[rank - 1] + collection->counts[rank - 1];
  return true;
}

static MPI_Datatype item_type(size_t size) {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous((int)size, MPI_BYTE, &type);
  MPI_Type_commit(&type);
  return type;
}

void collection_gather(const Collection *collection, const void *part, size_t size, void *whole) {
  MPI_Datatype type = item_type(size);
  MPI_Gatherv(part, collection->count, type, whole, collection->counts, collection->starts, type, 0,
              collection->team->comm);
  MPI_Type_free(&type);
}

void collection_scatter(const Collection *collection, const void *whole, size_t size, void *part) {
  MPI_Datatype type = item_type(size);
  MPI_Scatterv(whole, collection->counts, collection->starts, type, part, collection->count, type, 0,
               collection->team->comm);
  MPI_Type_free(&type);
}
