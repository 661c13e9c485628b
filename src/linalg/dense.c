#include "linalg/dense.h"

#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"

void tile_sum(const Tile *tile, double *values, int64_t count) {
  if (tile->grid) reduce_sums(&tile->grid->team, values, count);
}

double tile_max(const Tile *tile, double value) {
  return tile->grid ? reduce_max(&tile->grid->team, value) : value;
}

void dense_copy(const Tile *tile, const double *matrix, double *out) {
  vector_copy(tile_size(tile), matrix, out);
}

/* out(j, i) = in(i, j), for all entries or only those below the diagonal, in squares that fit the cache. */
static void transpose_whole(int64_t n, const double *in, double *out, bool lower_only) {
  enum { SQUARE = 32 };
  for (int64_t j0 = 0; j0 < n; j0 += SQUARE)
    for (int64_t i0 = lower_only ? j0 : 0; i0 < n; i0 += SQUARE)
      for (int64_t i = i0; i < i0 + SQUARE && i < n; i++)
        for (int64_t j = j0; j < j0 + SQUARE && j < (lower_only ? i : n); j++) out[j + i * n] = in[i + j * n];
}

void dense_transpose(const Tile *tile, const double *matrix, double *out) {
  const int *n = &tile->order, *d = tile->descriptor;
  if (tile->grid)
    pdtran_(n, n, &PLUS_ONE, matrix, &FIRST, &FIRST, d, &NOUGHT, out, &FIRST, &FIRST, d);
  else
    transpose_whole(*n, matrix, out, false);
}

void dense_mirror(const Tile *tile, double *matrix, double *scratch) {
  if (!tile->grid) {
    transpose_whole(tile->order, matrix, matrix, true);
    return;
  }
  dense_transpose(tile, matrix, scratch);
  for (int64_t column = 0; column < tile->columns; column++)
    vector_copy(tile_first_lower_row(tile, column), scratch + column * tile->stride,
                matrix + column * tile->stride);
}

void dense_add_identity(const Tile *tile, double t, double *matrix) {
  for (int64_t column = 0; column < tile->columns; column++)
    if (tile_has_diagonal(tile, column))
      matrix[tile_first_lower_row(tile, column) + column * tile->stride] += t;
}

void dense_diagonal(const Tile *tile, const double *matrix, double *diagonal) {
  vector_zero(tile->order, diagonal);
  for (int64_t column = 0; column < tile->columns; column++)
    if (tile_has_diagonal(tile, column))
      diagonal[cycle_global(tile->across, column)] =
          matrix[tile_first_lower_row(tile, column) + column * tile->stride];
  tile_sum(tile, diagonal, tile->order);
}

bool dense_cholesky(const Tile *tile, double *matrix) {
  int info = 0;
  if (tile->grid)
    pdpotrf_("L", &tile->order, matrix, &FIRST, &FIRST, tile->descriptor, &info, 1);
  else
    dpotrf_("L", &tile->order, matrix, &tile->stride, &info, 1);
  /* Some BLAS let a NaN pivot pass. Any entry that is not finite ends up in the pivot of its row. */
  bool failed = info != 0;
  for (int64_t column = 0; column < tile->columns && !failed; column++)
    failed = tile_has_diagonal(tile, column) &&
             !isfinite(matrix[tile_first_lower_row(tile, column) + column * tile->stride]);
  return tile_max(tile, failed) == 0;
}

static void apply_lower(const Tile *tile, Triangular *whole, GridTriangular *spread, const char *side,
                        const char *op, const double *lower, double *matrix) {
  const int *n = &tile->order, *d = tile->descriptor;
  if (tile->grid)
    spread(side, "L", op, "N", n, n, &PLUS_ONE, lower, &FIRST, &FIRST, d, matrix, &FIRST, &FIRST, d);
  else
    whole(side, "L", op, "N", n, n, &PLUS_ONE, lower, n, matrix, n, 1, 1, 1, 1);
}

void dense_multiply_lower(const Tile *tile, const char *side, const char *op, const double *lower,
                          double *matrix) {
  apply_lower(tile, dtrmm_, pdtrmm_, side, op, lower, matrix);
}

void dense_solve_lower(const Tile *tile, const char *side, const char *op, const double *lower,
                       double *matrix) {
  apply_lower(tile, dtrsm_, pdtrsm_, side, op, lower, matrix);
}

void dense_symmetric_sum(const Tile *tile, const char *op, const double *a, const double *b, double *out) {
  const int *n = &tile->order, *d = tile->descriptor;
  if (tile->grid)
    pdsyr2k_("L", op, n, n, &PLUS_ONE, a, &FIRST, &FIRST, d, b, &FIRST, &FIRST, d, &NOUGHT, out, &FIRST,
             &FIRST, d);
  else
    dsyr2k_("L", op, n, n, &PLUS_ONE, a, n, b, n, &NOUGHT, out, n, 1, 1);
}

void dense_gram(const Tile *tile, const double *a, double *out) {
  const int *n = &tile->order, *d = tile->descriptor;
  if (tile->grid)
    pdsyrk_("L", "T", n, n, &PLUS_ONE, a, &FIRST, &FIRST, d, &NOUGHT, out, &FIRST, &FIRST, d);
  else
    dsyrk_("L", "T", n, n, &PLUS_ONE, a, n, &NOUGHT, out, n, 1, 1);
}

void dense_lower_product(const Tile *tile, const double *a, const double *b, double *out) {
  const int n = tile->order, strip = n < 512 ? 64 : 128;
  for (int first = 0; first < n; first += strip) {
    const int height = n - first, width = height < strip ? height : strip;
    dgemm_("N", "T", &height, &width, &n, &PLUS_ONE, a + first, &n, b + first, &n, &NOUGHT,
           out + first + (int64_t)first * n, &n, 1, 1);
  }
}

enum { BLOCKS_AT_ONCE = 4 }; /* blocks of columns of `a` that are sent together: what the workspace holds */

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

/* Below this, two products are faster than dsygst: three times at order 60. */
enum { SMALLEST_SYGST_ORDER = 256 };

void dense_reduce(const Tile *tile, bool inverse, const double *lower, double *matrix, double *scratch) {
  if (!tile->grid && (inverse || tile->order >= SMALLEST_SYGST_ORDER)) {
    const int type = inverse ? 1 : 2;
    int info = 0;
    dsygst_(&type, "L", &tile->order, matrix, &tile->stride, lower, &tile->stride, &info, 1);
    return;
  }
  dense_mirror(tile, matrix, scratch);
  if (inverse) {
    dense_solve_lower(tile, "L", "N", lower, matrix);
    dense_solve_lower(tile, "R", "T", lower, matrix);
  } else {
    dense_multiply_lower(tile, "L", "T", lower, matrix);
    dense_multiply_lower(tile, "R", "N", lower, matrix);
  }
}

void dense_apply_half(const Tile *tile, const double *half, const double *x, double *y, double *scratch) {
  const int rows = tile->rows, columns = tile->columns;
  if (!tile->grid) {
    dsymv_("L", &rows, &PLUS_ONE, half, &rows, x, &FIRST, &NOUGHT, y, &FIRST, 1);
    for (int64_t k = 0; k < rows; k++) y[k] += half[k + k * rows] * x[k];
    return;
  }
  double *x_down = scratch, *y_down = x_down + rows;
  for (int row = 0; row < rows; row++) x_down[row] = x[cycle_global(tile->down, row)];
  vector_zero(rows, y_down);
  vector_zero(tile->order, y);
  for (int64_t column = 0; column < columns; column++) {
    const int64_t first = tile_first_lower_row(tile, column), j = cycle_global(tile->across, column);
    const double *entries = half + first + column * tile->stride;
    y[j] = vector_dot(rows - first, entries, x_down + first);
    vector_add(rows - first, x[j], entries, y_down + first);
  }
  for (int row = 0; row < rows; row++) y[cycle_global(tile->down, row)] += y_down[row];
  tile_sum(tile, y, tile->order);
}

double dense_product_speed(void) {
  enum { ORDER = 400, TRIES = 5 };
  const int n = ORDER;
  const size_t size = (size_t)ORDER * ORDER;
  double *a = calloc(2 * size, sizeof *a), least = INFINITY;
  if (!a) return INFINITY;
  for (size_t k = 0; k < size; k++) a[k] = 1;
  for (int k = 0; k < TRIES; k++) {
    const double start = MPI_Wtime();
    dgemm_("N", "T", &n, &n, &n, &PLUS_ONE, a, &n, a, &n, &NOUGHT, a + size, &n, 1, 1);
    least = fmin(least, MPI_Wtime() - start);
  }
  free(a);
  return 2.0 * ORDER * ORDER * ORDER / least;
}
