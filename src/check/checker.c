#include "check/checker.h"

#include <float.h>
#include <string.h>

#include "dist/reduce.h"

static double largest_in_columns(const Columns *columns, int64_t first, int64_t end) {
  double largest = 0;
  for (int64_t j = first; j < end; j++) largest = larger(largest, fabs(columns->cost[j]));
  for (int64_t k = columns->start[first]; k < columns->start[end]; k++)
    largest = larger(largest, fabs(columns->value[k]));
  return largest;
}

static void size_up_data(Checker *checker) {
  const Model *model = checker->model;
  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < columns->start[columns->count]; k++)
    checker->row_data[columns->row[k]] = larger(checker->row_data[columns->row[k]], fabs(columns->value[k]));
  reduce_maxima(model->team, checker->row_data, model->rows);

  const int64_t *first_column = checker->block_index.first_column;
  for (int64_t p = 0; p < model->layout->piece_count; p++) {
    Grid *grid = model->layout->pieces[p].tile.grid;
    const double largest = largest_in_columns(columns, first_column[p], first_column[p + 1]);
    checker->piece_data[p] = grid ? reduce_max(&grid->team, largest) : largest;
  }
}

static void size_up_limits(Checker *checker) {
  const Model *model = checker->model;
  bool crossed = false;
  for (int64_t i = 0; i < model->rows; i++) {
    const double limit = larger(fabs(finite_part(model->row_lo[i])), fabs(finite_part(model->row_up[i])));
    checker->largest_limit = larger(checker->largest_limit, limit);
    crossed = crossed || interval_is_empty(model_limits(model, i));
  }
  for (int64_t j = 0; j < model->layout->scalars; j++)
    crossed = crossed || interval_is_empty(model_bounds(model, j));
  checker->crossed = reduce_any(model->team, crossed);
}

static void allocate(Checker *checker, const Model *model) {
  const Layout *layout = model->layout;
  Pool *pool = &checker->pool;
  int64_t largest_piece = 0, largest_order = 2;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    if (piece->size > largest_piece) largest_piece = piece->size;
    if (piece->tile.order > largest_order) largest_order = piece->tile.order;
  }
  checker->model = model;
  checker->block_index = block_index_of(model, pool);
  checker->row_data = POOL_NEW(pool, double, model->rows);
  checker->piece_data = POOL_NEW(pool, double, layout->piece_count);
  checker->sums = POOL_NEW(pool, Sum, model->rows + 1);
  checker->entries = POOL_NEW(pool, double, largest_piece);
  checker->diagonal = POOL_NEW(pool, double, largest_order);
}

LminCode checker_create(const Model *model, Checker **out) {
  const Phase before = team_enter(model->team, PHASE_CHECK);
  Checker *checker = *out = POOL_OBJECT(model->team, Checker);
  if (checker) allocate(checker, model);
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK && checker) {
    size_up_data(checker);
    size_up_limits(checker);
    if (model->layout->shape.block_count > 0) code = space_create(model->layout, 0, 0, &checker->space);
  }
  if (code != LMIN_OK) {
    checker_destroy(checker);
    *out = NULL;
  }
  team_enter(model->team, before);
  return code;
}

void checker_destroy(Checker *checker) {
  if (!checker) return;
  space_destroy(checker->space);
  pool_release(&checker->pool);
}

/* <e, entries> on this rank's part of a piece. */
static double local_trace(const Checker *checker, const Piece *piece) {
  const double *entries = checker->entries;
  const BlockKind kind = checker->model->layout->shape.blocks[piece->block].kind;
  if (kind != BLOCK_PSD) return kind == BLOCK_ROTATED ? entries[0] + entries[1] : sqrt(2) * entries[0];
  double trace = 0;
  for (int64_t column = 0; column < piece->tile.columns; column++)
    if (tile_has_diagonal(&piece->tile, column)) trace += entries[piece->column_start[column]];
  return trace;
}

static BlockSizes whole_block_sizes(const Checker *checker, const Piece *piece, double largest,
                                    double squares) {
  double sums[2] = {squares, local_trace(checker, piece)};
  if (piece->tile.grid) {
    reduce_sums(&piece->tile.grid->team, sums, 2);
    largest = reduce_max(&piece->tile.grid->team, largest);
  }
  return (BlockSizes){
      .largest_terms = largest, .terms_norm = sqrt(sums[0]), .trace = sums[1], .order = piece->tile.order};
}

BlockSizes checker_load_point(Checker *checker, int64_t p, const double *x) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const double *plain = x + piece->offset, packing = piece_is_psd(piece) ? sqrt(2) : 1;
  double *entries = checker->entries, largest = 0, squares = 0;
#pragma omp simd reduction(max : largest) reduction(+ : squares)
  for (int64_t k = 0; k < piece->size; k++) {
    entries[k] = packing * plain[k];
    largest = fabs(plain[k]) > largest ? fabs(plain[k]) : largest;
    squares += entries[k] * entries[k];
  }
  for (int64_t column = 0; column < piece->tile.columns; column++)
    if (tile_has_diagonal(&piece->tile, column)) {
      const int64_t k = piece->column_start[column];
      entries[k] = plain[k];
      squares -= plain[k] * plain[k];
    }
  return whole_block_sizes(checker, piece, largest, squares);
}

BlockSizes checker_load_slack(Checker *checker, int64_t p, double cost_weight, const double *y) {
  const Piece *piece = &checker->model->layout->pieces[p];
  const Columns *columns = &checker->model->columns;
  double largest = 0, squares = 0;
  memset(checker->entries, 0, (size_t)piece->size * sizeof(double));
  for (int64_t j = checker->block_index.first_column[p]; j < checker->block_index.first_column[p + 1]; j++) {
    const Sum slack = column_slack(columns, j, cost_weight * columns->cost[j], y);
    const double weight = block_index_weight(&checker->block_index, j);
    checker->entries[columns->local[j] - piece->offset] = weight > 1 ? sqrt(2) * slack.value : slack.value;
    largest = larger(largest, slack.terms);
    squares += weight * slack.terms * slack.terms;
  }
  return whole_block_sizes(checker, piece, largest, squares);
}

double block_rounding(BlockSizes sizes) {
  return (4 + sqrt(sizes.order) / 3) * DBL_EPSILON * sizes.terms_norm;
}
