#include "cone/psd.h"

#include "dist/slices.h"
#include "linalg/dense.h"

enum { SPARSITY = 12 };      /* a matrix is sparse with at most 1 / SPARSITY of its entries nonzero */
enum { GRID_SPARSITY = 40 }; /* the same on a grid */

int64_t psd_gather_entries(Grid *grid, Workspace *work, const MatrixEntry *own, int64_t count,
                           MatrixEntry *all) {
  Collection list = {&grid->team, work->rank_counts, .starts = work->rank_starts};
  collection_count(&list, count);
  collection_share(&list, own, sizeof *own, all);
  return list.total;
}

/* Stops counting past `most`. */
static int64_t count_nonzeros(const Cone *cone, const double *packed, int64_t most) {
  int64_t count = 0;
  for (int64_t k = 0; k < cone->size && count <= most; k++) count += packed[k] != 0;
  return count;
}

bool psd_is_sparse(const Cone *cone, const double *packed) {
  return count_nonzeros(cone, packed, cone->size / SPARSITY) <= cone->size / SPARSITY;
}

static void multiply_whole(int64_t n, const double *t, const double *packed, double *product) {
  vector_zero(n * n, product);
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = j; i < n; i++, packed++) {
      if (*packed == 0) continue;
      const double entry = i == j ? *packed : *packed / SQRT_TWO;
      vector_add(n, entry, t + i * n, product + j * n);
      if (i != j) vector_add(n, entry, t + j * n, product + i * n);
    }
}

static int64_t list_nonzeros(const Piece *piece, const double *packed, MatrixEntry *entries) {
  const Tile *tile = &piece->tile;
  int64_t count = 0;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int j = (int)cycle_global(tile->across, column);
    for (int i = j; i < tile->order; i++, packed++)
      if (*packed != 0) entries[count++] = (MatrixEntry){i, j, *packed * (i == j ? 0.5 : 1 / SQRT_TWO)};
  }
  return count;
}

/* M acts on each whole column of T' alone. */
static void congruence_on_row(const Cone *cone, const double *t, const double *packed, double *result) {
  const Tile *tile = &cone->piece->tile;
  double *in = cone->work->matrix[1], *out = cone->work->matrix[2];
  MatrixEntry *all = (MatrixEntry *)(void *)cone->work->lapack, *own = all + cone->work->lapack_size / 4;
  const int64_t count =
      psd_gather_entries(tile->grid, cone->work, own, list_nonzeros(cone->piece, packed, own), all);
  dense_transpose(tile, t, in);
  vector_zero(tile_size(tile), out);
  for (int64_t start = 0; start < (int64_t)tile->columns * tile->stride; start += tile->stride)
    for (const MatrixEntry *entry = all; entry < all + count; entry++) {
      out[start + entry->i] += entry->value * in[start + entry->j];
      out[start + entry->j] += entry->value * in[start + entry->i];
    }
  row_lower_product(tile, cone->work, in, out, 0, result);
}

bool psd_sparse_congruence(const Cone *cone, const double *t, const double *packed, double *out) {
  const Tile *tile = &cone->piece->tile;
  if (!tile->grid) {
    if (!psd_is_sparse(cone, packed)) return false;
    multiply_whole(tile->order, t, packed, cone->work->matrix[1]);
    dense_lower_product(tile, cone->work->matrix[1], t, out);
    return true;
  }
  if (!tile_is_on_one_row(tile)) return false;
  /* The limit by the processes keeps two lists of them within LAPACK's workspace. */
  const int64_t n = tile->order, share = n * n / (2 * (int64_t)tile->across.processes),
                sparse = n * n / (2 * GRID_SPARSITY);
  const int64_t most = sparse < share ? sparse : share;
  double count = (double)count_nonzeros(cone, packed, most);
  tile_sum(tile, &count, 1);
  if (count > (double)most) return false;
  congruence_on_row(cone, t, packed, out);
  return true;
}
