/* The metric of a PSD block. Its storage is two tiles: the factor, and W = R R' with both triangles. The
 * factor is the lower triangular R after `centre`, and the full T = R' after `balance`. */
#include <math.h>

#include "cone/psd.h"
#include "linalg/dense.h"

enum { LARGEST_DIRECT_ORDER = 64 }; /* above it, Lanczos finds a step length sooner than a reduction */

/* The least ratio of the eigenvalues of X S at which single precision gives each of them three digits. */
static const double SINGLE_SPREAD = 1e-4;

/* The lower triangle of `out` = a'b + b'a. */
static void symmetric_sum(const Cone *cone, const double *a, const double *b, double *out) {
  const Tile *tile = &cone->piece->tile;
  if (!tile_is_on_one_row(tile)) {
    dense_symmetric_sum(tile, "T", a, b, out);
    return;
  }
  row_lower_product(tile, cone->work, a, b, 0, out);
  row_lower_product(tile, cone->work, b, a, 1, out);
}

static bool centre(Cone *cone, const double *point, double *storage) {
  const Tile *tile = &cone->piece->tile;
  psd_unpack_whole(cone->piece, point, storage + tile_size(tile), cone->work->matrix[0]);
  psd_unpack(cone->piece, point, 1, storage);
  return dense_cholesky(tile, storage);
}

/* With X = L L' and L'S L = Q diag(v)^2 Q', the factor is R = L Q diag(v)^-1/2. */
static bool nesterov_todd(Cone *cone, const double *x, const double *s, Precision precision, double *storage,
                          double *v) {
  const Piece *piece = cone->piece;
  const Tile *tile = &piece->tile;
  double *const *matrix = cone->work->matrix;
  double *w = storage + tile_size(tile), *lower = w;
  double *squares = cone->work->vector[SCRATCH_VECTORS - 1],
         *weights = cone->work->vector[SCRATCH_VECTORS - 2];
  psd_unpack(piece, x, 1, lower);
  if (!dense_cholesky(tile, lower)) return false;
  psd_unpack(piece, s, 1, matrix[0]);
  dense_reduce(tile, false, lower, matrix[0], matrix[1]);
  eigen_decompose(&cone->eigen, matrix[0], precision, squares);
  if (cone->eigen.single && !(squares[0] > SINGLE_SPREAD * squares[tile->order - 1]))
    eigen_decompose(&cone->eigen, matrix[0], PRECISION_DOUBLE, squares);
  if (!(squares[0] > 0)) return false;

  for (int k = 0; k < tile->order; k++) weights[k] = 1 / sqrt(squares[k]);
  eigen_vectors(&cone->eigen, weights, 0, tile->order, matrix[cone->eigen.single]);
  if (cone->eigen.single) vector_widen(tile_size(tile), (const float *)(void *)matrix[1], matrix[0]);
  dense_multiply_lower(tile, "L", "N", lower, matrix[0]);
  dense_transpose(tile, matrix[0], storage);
  dense_gram(tile, storage, w);
  dense_mirror(tile, w, matrix[0]);
  vector_zero(cone->size, v);
  for (int64_t column = 0; column < tile->columns; column++)
    if (tile_has_diagonal(tile, column))
      v[piece->column_start[column]] = sqrt(squares[cycle_global(tile->across, column)]);
  return true;
}

/* The lower triangle of `out` = F M F' for op "N", or F'M F for "T". With M = B + B', that is one triangular
 * product and one symmetric sum. */
static void congruence(const Cone *cone, const char *op, const double *factor, const double *packed,
                       double *out) {
  const Tile *tile = &cone->piece->tile;
  double *product = cone->work->matrix[1];
  if (*op == 'N' && psd_sparse_congruence(cone, factor, packed, out)) return;
  psd_unpack(cone->piece, packed, 0.5, out);
  dense_copy(tile, factor, product);
  dense_multiply_lower(tile, *op == 'N' ? "R" : "L", "N", out, product);
  if (*op == 'N')
    dense_symmetric_sum(tile, op, product, factor, out);
  else
    symmetric_sum(cone, product, factor, out);
}

static void map(const Cone *cone, const double *storage, bool triangular, Map which, const double *in,
                double *out) {
  const Piece *piece = cone->piece;
  const Tile *tile = &piece->tile;
  double *result = cone->work->matrix[0], *scratch = cone->work->matrix[1];
  if (tile_max(tile, vector_largest(cone->size, in)) == 0) {
    vector_zero(cone->size, out);
    return;
  }
  if (!triangular) {
    congruence(cone, which == MAP_SLACK_IN ? "N" : "T", storage, in, result);
  } else if (which == MAP_SLACK_IN || which == MAP_POINT_IN) {
    psd_unpack(piece, in, 1, result);
    dense_reduce(tile, which == MAP_POINT_IN, storage, result, scratch);
  } else if (which == MAP_POINT_OUT) {
    psd_unpack_whole(piece, in, result, scratch);
    dense_multiply_lower(tile, "L", "N", storage, result);
    dense_multiply_lower(tile, "R", "T", storage, result);
  } else {
    psd_unpack_whole(piece, in, result, scratch);
    dense_solve_lower(tile, "L", "T", storage, result);
    dense_solve_lower(tile, "R", "N", storage, result);
  }
  psd_pack(piece, result, out);
}

/* The diagonal of v, on every rank of the grid. */
static double *gather_diagonal(const Cone *cone, const double *v) {
  const Tile *tile = &cone->piece->tile;
  double *diagonal = cone->work->vector[SCRATCH_VECTORS - 1];
  vector_zero(tile->order, diagonal);
  for (int64_t column = 0; column < tile->columns; column++)
    if (tile_has_diagonal(tile, column))
      diagonal[cycle_global(tile->across, column)] = v[cone->piece->column_start[column]];
  tile_sum(tile, diagonal, tile->order);
  return diagonal;
}

/* The entries of a whole vector that belong to this rank's rows. */
static const double *at_local_rows(const Cone *cone, const double *whole) {
  const Tile *tile = &cone->piece->tile;
  double *local = cone->work->vector[SCRATCH_VECTORS - 2];
  for (int64_t row = 0; row < tile->rows; row++) local[row] = whole[cycle_global(tile->down, row)];
  return local;
}

/* The lower triangle of `matrix` becomes the d with v o d = (factor / 2) matrix + target I. For a diagonal v,
 * (v o d)_ij = d_ij (v_i + v_j) / 2. */
static void divide(const Cone *cone, const double *v, double factor, double target, double *matrix) {
  const Tile *tile = &cone->piece->tile;
  const double *diagonal = gather_diagonal(cone, v), *v_i = at_local_rows(cone, diagonal);
  for (int64_t column = 0; column < tile->columns; column++) {
    const double v_j = diagonal[cycle_global(tile->across, column)];
    const int64_t first = tile_first_lower_row(tile, column);
    double *entries = matrix + column * tile->stride;
    for (int64_t row = first; row < tile->rows; row++) entries[row] *= factor / (v_i[row] + v_j);
    if (tile_has_diagonal(tile, column)) entries[first] += target / v_j;
  }
}

static void centring(Cone *cone, const double *v, const double *dx, const double *ds, double target,
                     double *out) {
  double *const *matrix = cone->work->matrix;
  psd_unpack_whole(cone->piece, dx, matrix[1], matrix[0]);
  psd_unpack_whole(cone->piece, ds, matrix[2], matrix[0]);
  symmetric_sum(cone, matrix[1], matrix[2], matrix[0]);
  divide(cone, v, -1, target, matrix[0]);
  psd_pack(cone->piece, matrix[0], out);
  vector_add(cone->size, -1, v, out);
}

/* The changes are composed with the least of them taken out, which leaves no weight negative. */
static void gondzio(Cone *cone, const double *v, TrialStep step, double target, double *total) {
  const Piece *piece = cone->piece;
  const Tile *tile = &piece->tile;
  double *const *matrix = cone->work->matrix;
  double *weights = cone->work->vector[SCRATCH_VECTORS - 1];
  vector_combine(cone->size, 1, v, step.p, step.dx, matrix[2]);
  psd_unpack_whole(piece, matrix[2], matrix[1], matrix[0]);
  vector_combine(cone->size, 0.5, v, 0.5 * step.d, step.ds, matrix[0]);
  psd_unpack(piece, matrix[0], 1, matrix[2]);
  dense_mirror(tile, matrix[2], matrix[0]);
  symmetric_sum(cone, matrix[1], matrix[2], matrix[0]);
  eigen_decompose(&cone->eigen, matrix[0], PRECISION_SINGLE, weights);
  const double least = fmin(0, gondzio_change(weights[tile->order - 1], target));
  for (int k = 0; k < tile->order; k++) weights[k] = gondzio_change(weights[k], target) - least;
  eigen_compose(&cone->eigen, weights, matrix[0]);
  dense_add_identity(tile, least, matrix[0]);
  divide(cone, v, 2, 0, matrix[0]);
  psd_pack(piece, matrix[0], matrix[1]);
  vector_add(cone->size, 1, matrix[1], total);
}

static double steepest(Cone *cone, const double *v, const double *d, double least) {
  (void)least;
  const Tile *tile = &cone->piece->tile;
  const bool direct = !tile->grid && tile->order <= LARGEST_DIRECT_ORDER;
  double *relative = cone->work->matrix[0], *roots = gather_diagonal(cone, v);
  for (int k = 0; k < tile->order; k++) roots[k] = 1 / sqrt(roots[k]);
  const double *root_i = at_local_rows(cone, roots);
  psd_unpack(cone->piece, d, direct ? 1 : 0.5, relative);
  for (int64_t column = 0; column < tile->columns; column++) {
    const double root_j = roots[cycle_global(tile->across, column)];
    double *entries = relative + column * tile->stride;
    for (int64_t row = tile_first_lower_row(tile, column); row < tile->rows; row++)
      entries[row] *= root_i[row] * root_j;
  }
  if (direct) return eigen_least(tile, cone->work, relative, NULL);
  const Ritz ritz = lanczos_least(tile, cone->work, relative, (LanczosRule){2e-3, 3e-3, 1}, NULL);
  return ritz.value - ritz.residual;
}

const MetricOps psd_metric = {centre, nesterov_todd, map, psd_weigh, centring, gondzio, steepest};
