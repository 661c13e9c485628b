#include "io/size_limits.h"

#include "dist/machine.h"

const char *size_fault(const Draft *draft) {
  const Team *team = draft->team;
  const Shape *shape = &draft->shape;
  double coordinates = (double)shape->scalars, indices = 0;
  for (int64_t k = 0; k < shape->block_count; k++) {
    coordinates += (double)block_size(&shape->blocks[k]);
    indices += (double)shape->blocks[k].order * sizeof(int64_t);
  }
  if (draft->rows > MOST_ROWS) return "it has more rows than the limit of 2e9";
  if (shape->scalars > MOST_SCALARS) return "it has more scalars than the limit of 1e12";
  if (shape->block_count > MOST_BLOCKS) return "it has more blocks than the limit of 1e8";
  if (coordinates > 1e18) return "its blocks have more entries than the limit of 1e18";

  if (team->most_index_bytes > 0 && indices > team->most_index_bytes * team->size)
    return "the orders of its blocks alone need more memory than --memory allows";
  const double shared = SCALAR_BYTES * (double)shape->scalars + indices;
  const double bytes = ROW_BYTES * (double)draft_held_rows(draft).count +
                       BLOCK_BYTES * (double)shape->block_count + shared / team->size;
  return machine_can_hold(bytes) ? NULL : "each rank's share needs more memory than this machine has";
}
