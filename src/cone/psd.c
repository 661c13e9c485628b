/* The cone of positive semidefinite matrices, whole on a rank or on a grid: its spectral operations. */
#include <math.h>

#include "cone/cone.h"
#include "cone/psd.h"
#include "linalg/dense.h"

enum { LARGEST_DIRECT_ORDER = 300 };   /* up to it, tridiagonal reduction beats Lanczos to full accuracy */
enum { LARGEST_DIRECT_IF_ROUGH = 64 }; /* likewise, to a digit or two */
static const LanczosRule FULL_ACCURACY = {1e-9, 1e-9, 1};

void psd_unpack(const Piece *piece, const double *packed, double diagonal_factor, double *matrix) {
  const Tile *tile = &piece->tile;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t first = tile_first_lower_row(tile, column);
    const double *in = packed + piece->column_start[column];
    double *out = matrix + column * tile->stride;
    vector_zero(first, out);
    for (int64_t row = first; row < tile->rows; row++) out[row] = in[row - first] * (1 / SQRT_TWO);
    if (tile_has_diagonal(tile, column)) out[first] = in[0] * diagonal_factor;
  }
}

void psd_pack(const Piece *piece, const double *matrix, double *packed) {
  psd_pack_columns(piece, matrix, (Span){0, piece->tile.columns}, packed);
}

void psd_pack_columns(const Piece *piece, const double *matrix, Span columns, double *packed) {
  const Tile *tile = &piece->tile;
  for (int64_t column = columns.first; column < span_end(columns); column++) {
    const int64_t first = tile_first_lower_row(tile, column);
    const double *in = matrix + column * tile->stride;
    double *out = packed + piece->column_start[column];
    for (int64_t row = first; row < tile->rows; row++) out[row - first] = in[row] * SQRT_TWO;
    if (tile_has_diagonal(tile, column)) out[0] = in[first];
  }
}

void psd_unpack_whole(const Piece *piece, const double *packed, double *matrix, double *scratch) {
  psd_unpack(piece, packed, 1, matrix);
  dense_mirror(&piece->tile, matrix, scratch);
}

static void allocate(Cone *cone, Pool *pool) {
  const Tile *tile = &cone->piece->tile;
  cone->value_count = tile->order;
  cone->metric_size = 2 * tile_size(tile);
  cone->eigen = eigen_create(tile, cone->work, pool);
}

static void add_identity(const Cone *cone, double t, double *x) {
  const Piece *piece = cone->piece;
  for (int64_t column = 0; column < piece->tile.columns; column++)
    if (tile_has_diagonal(&piece->tile, column)) x[piece->column_start[column]] += t;
}

static double local_trace(const Cone *cone, const double *x) {
  const Piece *piece = cone->piece;
  double sum = 0;
  for (int64_t column = 0; column < piece->tile.columns; column++)
    if (tile_has_diagonal(&piece->tile, column)) sum += x[piece->column_start[column]];
  return sum;
}

static double lambda_min(Cone *cone, const double *x) {
  psd_unpack(cone->piece, x, 1, cone->work->matrix[0]);
  return eigen_least(&cone->piece->tile, cone->work, cone->work->matrix[0], NULL);
}

/* The least eigenvalue of L^-1 X L^-T, where L L' is the centre. */
static double lambda_min_from(Cone *cone, const double *centre, const double *x) {
  const Tile *tile = &cone->piece->tile;
  double *const *matrix = cone->work->matrix;
  psd_unpack(cone->piece, centre, 1, matrix[1]);
  if (!dense_cholesky(tile, matrix[1])) return NAN;
  psd_unpack(cone->piece, x, 1, matrix[0]);
  dense_reduce(tile, true, matrix[1], matrix[0], matrix[2]);
  return eigen_least(tile, cone->work, matrix[0], NULL);
}

static bool exceeds(Cone *cone, const double *x, double margin) {
  double *matrix = cone->work->matrix[0];
  psd_unpack(cone->piece, x, 1, matrix);
  dense_add_identity(&cone->piece->tile, -margin, matrix);
  return dense_cholesky(&cone->piece->tile, matrix);
}

static double least_eigenpair(Cone *cone, const double *x, const LanczosRule *rough, double *projector,
                              int64_t *place) {
  const Piece *piece = cone->piece;
  const Tile *tile = &piece->tile;
  double *matrix = cone->work->matrix[0], *q = cone->work->vector[SCRATCH_VECTORS - 1];
  const bool direct = !tile->grid && tile->order <= (rough ? LARGEST_DIRECT_IF_ROUGH : LARGEST_DIRECT_ORDER);
  psd_unpack(piece, x, direct ? 1 : 0.5, matrix);
  const double least = direct
                           ? eigen_least(tile, cone->work, matrix, q)
                           : lanczos_least(tile, cone->work, matrix, rough ? *rough : FULL_ACCURACY, q).value;
  for (int64_t column = 0; column < tile->columns; column++) {
    const double q_j = q[cycle_global(tile->across, column)];
    double *out = projector + piece->column_start[column];
    const int64_t first = tile_first_lower_row(tile, column);
    for (int64_t row = first; row < tile->rows; row++)
      out[row - first] = SQRT_TWO * q_j * q[cycle_global(tile->down, row)];
    if (tile_has_diagonal(tile, column)) out[0] = q_j * q_j;
  }
  *place = 0;
  return least;
}

static void decompose(Cone *cone, const double *z, Precision precision, double *values) {
  psd_unpack(cone->piece, z, 1, cone->work->matrix[0]);
  eigen_decompose(&cone->eigen, cone->work->matrix[0], precision, values);
}

static void compose(Cone *cone, const double *weights, double *out) {
  eigen_compose(&cone->eigen, weights, cone->work->matrix[0]);
  psd_pack(cone->piece, cone->work->matrix[0], out);
}

/* (level - Z)+ = level - Z + (Z - level)+ */
static void lift(Cone *cone, const double *z, const double *values, double level, double *out) {
  const int64_t n = cone->value_count;
  const bool from_above = values[n / 2] < level;
  double *weights = cone->work->vector[SCRATCH_VECTORS - 1];
  for (int64_t k = 0; k < n; k++) weights[k] = fmax(from_above ? values[k] - level : level - values[k], 0);
  compose(cone, weights, out);
  if (!from_above) return;
  vector_add(cone->size, -1, z, out);
  add_identity(cone, level, out);
}

const SpectralOps psd_spectral = {allocate, add_identity,    local_trace, lambda_min, lambda_min_from,
                                  exceeds,  least_eigenpair, decompose,   compose,    lift};
