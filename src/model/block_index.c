#include "model/block_index.h"

#include <string.h>

#include "linalg/enclosure.h"
#include "model/rows/row_sums.h"

static int64_t locate_columns(BlockIndex *block_index, const Piece *piece, int64_t column) {
  const Columns *columns = &block_index->model->columns;
  const int64_t first = block_index->first_index[piece->block];
  for (; column < columns->count && columns->local[column] < piece->offset + piece->size; column++) {
    const Position at = piece_is_psd(piece) ? piece_position(piece, columns->local[column] - piece->offset)
                                            : (Position){0, 0};
    block_index->at[column - block_index->scalars] = (Position){first + at.i, first + at.j};
  }
  return column;
}

BlockIndex block_index_of(const Model *model, Pool *pool) {
  const Layout *layout = model->layout;
  BlockIndex block_index = {.model = model,
                            .scalars = layout->scalars,
                            .first_index = POOL_NEW(pool, int64_t, layout->shape.block_count + 1),
                            .first_column = POOL_NEW(pool, int64_t, layout->piece_count + 1),
                            .at = POOL_NEW(pool, Position, model->columns.count - layout->scalars),
                            .term_row = POOL_NEW(pool, int64_t, model->rank_ones.count)};
  if (!block_index.first_index || !block_index.first_column || !block_index.at || !block_index.term_row)
    return block_index;
  for (int64_t t = 0; t < model->rank_ones.count; t++)
    block_index.term_row[t] = model->rank_ones.terms[t].row;
  model_find_rows(model, model->rank_ones.count, block_index.term_row);
  for (int64_t k = 0; k < layout->shape.block_count; k++) {
    block_index.indices += block_indices(&layout->shape.blocks[k]);
    block_index.first_index[k + 1] = block_index.indices;
  }
  block_index.first_column[0] = layout->scalars;
  for (int64_t p = 0; p < layout->piece_count; p++)
    block_index.first_column[p + 1] =
        locate_columns(&block_index, &layout->pieces[p], block_index.first_column[p]);
  return block_index;
}

void block_index_apply(const BlockIndex *block_index, const double *x, Sum *sums) {
  const Columns *columns = &block_index->model->columns;
  memset(sums, 0, (size_t)block_index->model->rows * sizeof *sums);
  /* The value of a pose graph is a billionth of its terms, and a plain sum would lose its seventh digit. */
  Sum objective = {0, 0};
  double lost = 0;
  for (int64_t j = 0; j < columns->count; j++) {
    const double value = j < block_index->scalars
                             ? x[j]
                             : block_index_weight(block_index, j) * x[block_index_place(block_index, j)];
    if (value == 0) continue;
    const double term = columns->cost[j] * value;
    lost += sum_error(objective.value, term, objective.value + term);
    sum_add(&objective, term);
    column_add_to(columns, j, value, sums);
  }
  objective.value += finite_part(lost);
  sums[block_index->model->rows] = objective;
}

void piece_congruence(const Piece *piece, const double *factors, double factor, double off_diagonal,
                      const double *in, double *out) {
  if (!piece_is_psd(piece)) {
    for (int64_t k = 0; k < piece->size; k++) out[k] = factor * factors[0] * factors[0] * in[k];
    return;
  }
  const Tile *tile = &piece->tile;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column), end = piece->column_start[column + 1];
    const double common = factor * factors[j];
    int64_t row = tile_first_lower_row(tile, column);
    for (int64_t k = piece->column_start[column]; k < end; k++, row++) {
      const int64_t i = cycle_global(tile->down, row);
      out[k] = (i == j ? common : common * off_diagonal) * factors[i] * in[k];
    }
  }
}

int64_t counted_term_row(const BlockIndex *block_index, int64_t term) {
  const int64_t row = block_index->term_row[term];
  return span_has(model_counted_rows(block_index->model), row) ? row : -1;
}
