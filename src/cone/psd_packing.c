#include "cone/psd_packing.h"

#include "linalg/dense.h"
#include "linalg/vector.h"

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
  const Tile *tile = &piece->tile;
  for (int64_t column = 0; column < tile->columns; column++) {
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
