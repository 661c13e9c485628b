/* A face's life, and the way back from it. */
#include "presolve/psd/face.h"

#include "check/checker.h"
#include "dist/reduce.h"

LminCode face_create(Regrouping *regrouping, const RowOwners *old_owners, int64_t grid_order, Face *face) {
  const BlockIndex *block_index = &regrouping->block_index;
  const Model *from = regrouping->from;
  *face = (Face){.pool = regrouping->pool, .regrouping = regrouping, .old_owners = old_owners};
  face->row_weight = POOL_NEW(face->pool, double, old_owners->view.rows);
  face->is_pivot = POOL_NEW(face->pool, bool, block_index->indices);
  bool found = false;
  TRY(face_find(face, &found));
  if (!found) return LMIN_OK;
  int64_t *leader = POOL_NEW(face->pool, int64_t, block_index->indices);
  TRY(team_agree(from->team));
  for (int64_t block = 0; block < from->layout->shape.block_count; block++) {
    int64_t first = DROPPED;
    for (int64_t k = block_index->first_index[block]; k < block_index->first_index[block + 1]; k++) {
      if (first == DROPPED && !face->is_pivot[k]) first = k;
      leader[k] = face->is_pivot[k] ? DROPPED : first;
    }
  }
  TRY(regrouping_seat(regrouping, leader, false));
  return face_substitute(face, grid_order);
}

LminCode face_prepare(Face *face, const RowOwners *new_owners) {
  const Regrouping *regrouping = face->regrouping;
  const BlockIndex *block_index = &regrouping->block_index;
  const int64_t blocks = regrouping->from->layout->shape.block_count;
  face->product = POOL_NEW(face->pool, double, block_index->indices);
  face->weights = POOL_NEW(face->pool, double, block_index->indices);
  face->old_block = POOL_NEW(face->pool, bool, blocks);
  face->new_block = POOL_NEW(face->pool, bool, regrouping->shape.block_count);
  face->new_owners = new_owners;
  face->old_y = POOL_NEW(face->pool, double, face->old_owners->view.rows);
  face->new_y = POOL_NEW(face->pool, double, new_owners->view.rows);
  face->trial = POOL_NEW(face->pool, double, face->old_owners->view.rows);
  TRY(team_agree(regrouping->from->team));
  for (int64_t block = 0; block < blocks; block++) {
    const int64_t first = block_index->first_index[block], end = block_index->first_index[block + 1];
    for (int64_t k = first; k < end; k++) face->old_block[block] |= face->is_pivot[k];
    for (int64_t k = first; k < end; k++)
      if (!face->is_pivot[k]) face->new_block[regrouping->seats[k].block] = face->old_block[block];
  }
  TRY(checker_create_for_blocks(&face->old_owners->view, &face->old_checker));
  return checker_create_for_blocks(&new_owners->view, &face->new_checker);
}

/* product += this rank's part of X weights. */
static void multiply_piece(const Piece *piece, const double *entries, const double *weights,
                           double *product) {
  const Tile *tile = &piece->tile;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column);
    double sum = 0;
    for (int64_t row = tile_first_lower_row(tile, column); row < tile->rows; row++, entries++) {
      const int64_t i = cycle_global(tile->down, row);
      sum += *entries * weights[i];
      if (i != j) product[i] += *entries * weights[j];
    }
    product[j] += sum;
  }
}

/* Sets one row and column of X. */
static void set_cross(const Piece *piece, int64_t pivot, const double *values, double *entries) {
  const Tile *tile = &piece->tile;
  const bool has_row = !tile->grid || cycle_owner(tile->down, pivot) == tile->down.process;
  for (int64_t column = 0; column < tile->columns; column++) {
    const int64_t j = cycle_global(tile->across, column), first_row = tile_first_lower_row(tile, column);
    const int64_t row_zero = piece->column_start[column] - first_row;
    if (j < pivot && has_row) entries[row_zero + cycle_count(tile->down, pivot)] = values[j];
    for (int64_t row = first_row; j == pivot && row < tile->rows; row++)
      entries[row_zero + row] = values[cycle_global(tile->down, row)];
  }
}

/* One pivot after the other: with w its row of V, that row of X is X w, and its diagonal entry w' X w. Rows
 * of earlier pivots take part in the product, which gives the entries between two pivots. */
static void restore_pivot(Face *face, const Piece *piece, const Combination *row, double *entries) {
  const int64_t first = face->regrouping->block_index.first_index[piece->block], order = piece->tile.order;
  double *weights = face->weights, *product = face->product;
  vector_zero(order, weights);
  vector_zero(order, product);
  for (int64_t k = 0; k < row->count; k++) weights[row->indices[k] - first] = row->weights[k];
  multiply_piece(piece, entries, weights, product);
  if (piece->tile.grid) reduce_sums(&piece->tile.grid->team, product, order);
  product[row->pivot - first] = vector_dot(order, weights, product);
  set_cross(piece, row->pivot - first, product, entries);
}

void face_restore_point(Face *face, double *x) {
  const Layout *layout = face->regrouping->from->layout;
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    const int64_t *first = &face->regrouping->block_index.first_index[piece->block];
    for (const Combination *row = face->combinations; row < face->combinations + face->combination_count;
         row++)
      if (row->pivot >= first[0] && row->pivot < first[1]) restore_pivot(face, piece, row, x + piece->offset);
  }
}

/* The multipliers that are tried: 0, and RUNGS powers of 4 from LOWEST_POWER, times the slack's terms. */
enum { LOWEST_POWER = -6, RUNGS = 32 };

typedef struct {
  double cost_weight;
  double depth; /* of the slack on the face, outside its cone */
  double unit;
} Ladder;

static void measure_slack(Face *face, Ladder *ladder) {
  const Layout *on_face = face->regrouping->to->layout, *whole = face->regrouping->from->layout;
  Checker *checker = face->new_checker;
  double sizes[2] = {0, 0};
  for (int64_t p = 0; p < on_face->piece_count; p++) {
    if (!face->new_block[on_face->pieces[p].block]) continue;
    const double rounding = block_rounding(checker_load_slack(checker, p, ladder->cost_weight, face->new_y));
    if (isfinite(rounding) && !space_piece_exceeds(checker->space, p, checker->entries, -rounding))
      sizes[0] = larger(-space_piece_lambda_min(checker->space, p, checker->entries), sizes[0]);
  }
  for (int64_t p = 0; p < whole->piece_count; p++)
    if (face->old_block[whole->pieces[p].block])
      sizes[1] = larger(
          checker_load_slack(face->old_checker, p, ladder->cost_weight, face->old_y).largest_terms, sizes[1]);
  reduce_maxima(whole->team, sizes, 2);
  ladder->depth = sizes[0];
  ladder->unit = sizes[1];
}

static double rung_height(const Ladder *ladder, int rung) {
  return rung == 0 ? 0 : ldexp(ladder->unit, 2 * (LOWEST_POWER + rung));
}

static void raise_multipliers(Face *face, double height) {
  for (int64_t i = 0; i < face->old_owners->view.rows; i++)
    face->trial[i] = face->old_y[i] - height * face->row_weight[i];
}

/* The allowance for rounding grows with the multiplier, so that the search ends where more would not help. */
static bool is_high_enough(Face *face, const Ladder *ladder, int rung) {
  const Layout *layout = face->regrouping->from->layout;
  Checker *checker = face->old_checker;
  raise_multipliers(face, rung_height(ladder, rung));
  bool fails = false;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    if (!face->old_block[layout->pieces[p].block]) continue;
    const double rounding = block_rounding(checker_load_slack(checker, p, ladder->cost_weight, face->trial));
    if (rounding != 0 &&
        !space_piece_exceeds(checker->space, p, checker->entries, -2 * ladder->depth - rounding / 2))
      fails = true;
  }
  return !reduce_any(layout->team, fails);
}

void face_restore_multipliers(Face *face, VectorRole role, double *y) {
  Ladder ladder = {.cost_weight = role == AS_RAY ? 0 : 1};
  row_owners_to_view(face->old_owners, y, face->old_y);
  row_owners_to_view(face->new_owners, y, face->new_y);
  measure_slack(face, &ladder);
  if (ladder.unit == 0 || !isfinite(ladder.unit)) return;
  int low = -1, high = RUNGS - 1;
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    *(is_high_enough(face, &ladder, middle) ? &high : &low) = middle;
  }
  /* The rung may only just pass; half as much again takes the slack clear of the boundary. */
  raise_multipliers(face, 1.5 * rung_height(&ladder, high));
  row_owners_from_view(face->old_owners, face->trial, y);
}
