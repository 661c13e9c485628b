#include "linalg/row_product.h"

#include "linalg/lapack.h"
#include "linalg/vector.h"

/* Blocks of columns of `a` that are shared at a time. The workspace has room for four. */
enum { BLOCKS_AT_ONCE = 4 };

void row_lower_product(const Tile *tile, Workspace *work, const double *a, const double *b, double kept,
                       double *out) {
  const int n = tile->order, block = (int)tile->across.block, step = BLOCKS_AT_ONCE * block;
  for (int first = 0; first < n; first += step) {
    const int height = n - first < step ? n - first : step,
              width = (int)cycle_count(tile->across, first + height);
    for (int j = first; j < first + height; j += block) {
      const int owner = cycle_owner(tile->across, j), count = n * (n - j < block ? n - j : block);
      double *shared = work->lapack + (int64_t)(j - first) * n;
      if (owner == tile->across.process) vector_copy(count, a + cycle_count(tile->across, j) * n, shared);
      MPI_Bcast(shared, count, MPI_DOUBLE, owner, tile->grid->team.comm);
    }
    dgemm_("T", "N", &height, &width, &n, &PLUS_ONE, work->lapack, &n, b, &n, &kept, out + first, &n, 1, 1);
  }
}
