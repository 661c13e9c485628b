#include "model/solution/plain_part.h"

#include "linalg/vector.h"

int64_t plain_part_size(const Layout *layout) {
  int64_t size = layout->scalars;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++)
    size += piece_is_psd(piece) ? 0 : piece->size;
  return size;
}

void plain_part_to_share(const Layout *layout, const double *plain, double *share) {
  vector_copy(layout->scalars, plain, share);
  plain += layout->scalars;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    if (piece_is_psd(piece)) continue;
    vector_copy(piece->size, plain, share + piece->offset);
    plain += piece->size;
  }
}

LminCode plain_part_by_column(const BlockIndex *index, const double *plain, const Factors *factors,
                              double *x) {
  const Layout *layout = index->model->layout;
  const Columns *columns = &index->model->columns;
  TRY(factors_evaluate(factors, columns->count - index->scalars, index->at, x + index->scalars));
  vector_copy(index->scalars, plain, x);
  plain += index->scalars;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    const Piece *piece = &layout->pieces[p];
    if (piece_is_psd(piece)) continue;
    for (int64_t j = index->first_column[p]; j < index->first_column[p + 1]; j++)
      x[j] = plain[columns->local[j] - piece->offset];
    plain += piece->size;
  }
  return LMIN_OK;
}
