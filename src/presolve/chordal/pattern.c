#include "presolve/chordal/pattern.h"

#include "dist/reduce.h"
#include "dist/slices.h"

int64_t pattern_zero_of(const Pattern *pattern, int64_t column) {
  const Columns *columns = &pattern->block_index.model->columns;
  for (int64_t k = columns->start[column]; pattern->states_zero && k < columns->start[column + 1]; k++)
    if (pattern->states_zero[columns->row[k]]) return k;
  return -1;
}

/* A term beside a diagonal counts once. Any other counts twice, as does a limit that is not zero. */
static LminCode mark_zero_rows(Pattern *pattern, Pool *pool) {
  const Model *model = pattern->block_index.model;
  const Columns *columns = &model->columns;
  int64_t *counts = POOL_NEW(pool, int64_t, model->rows);
  pattern->states_zero = POOL_NEW(pool, bool, model->rows);
  TRY(team_agree(model->team));
  for (int64_t j = 0; j < columns->count; j++)
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++)
      counts[columns->row[k]] += block_index_weight(&pattern->block_index, j) == 2 ? 1 : 2;
  const Span held = model_held_rows(model);
  for (int64_t i = 0; i < held.count; i++)
    if (model_held_lo(model)[i] != 0 || model_held_up(model)[i] != 0) counts[held.first + i] += 2;
  reduce_array(model->team, counts, model->rows, MPI_INT64_T, MPI_SUM);
  for (int64_t i = 0; i < model->rows; i++) pattern->states_zero[i] = counts[i] == 1;
  pool_drop(pool, counts);
  return LMIN_OK;
}

LminCode pattern_find(const Model *model, Pool *pool, Pattern *pattern) {
  const Layout *layout = model->layout;
  *pattern = (Pattern){.block_index = block_index_of(model, pool)};
  TRY(team_agree(model->team));
  const int64_t *first_column = pattern->block_index.first_column;
  int64_t touched = 0, entries = 0, zeros = 0;
  for (int64_t p = 0; p < layout->piece_count; p++) {
    if (!piece_is_psd(&layout->pieces[p])) continue;
    touched += first_column[p + 1] - first_column[p];
    entries += layout->pieces[p].size;
  }
  pattern->count = reduce_count(model->team, pattern->own_count = touched);
  if (reduce_count(model->team, entries) - model->rows >= pattern->count) return LMIN_OK;
  TRY(mark_zero_rows(pattern, pool));
  for (int64_t j = layout->scalars; j < model->columns.count; j++) zeros += pattern_zero_of(pattern, j) >= 0;
  const int64_t unfixed = reduce_count(model->team, entries - zeros);
  if (unfixed < pattern->count) {
    pattern->count = unfixed;
    pattern->own_count = entries - zeros;
  } else {
    pool_drop(pool, pattern->states_zero);
    pattern->states_zero = NULL;
  }
  return LMIN_OK;
}

static Position *list_touched(const BlockIndex *block_index, int64_t p, Position *next) {
  for (int64_t j = block_index->first_column[p]; j < block_index->first_column[p + 1]; j++)
    *next++ = block_index_at(block_index, j);
  return next;
}

static Position *list_unfixed(const Pattern *pattern, int64_t p, Position *next) {
  const BlockIndex *block_index = &pattern->block_index;
  const Piece *piece = &block_index->model->layout->pieces[p];
  const int64_t first = block_index->first_index[piece->block], *local = block_index->model->columns.local;
  for (int64_t k = 0, j = block_index->first_column[p]; k < piece->size; k++) {
    const bool has_column = j < block_index->first_column[p + 1] && local[j] == piece->offset + k;
    if (has_column && pattern_zero_of(pattern, j++) >= 0) continue;
    const Position at = piece_position(piece, k);
    *next++ = (Position){first + at.i, first + at.j};
  }
  return next;
}

Position *pattern_entries(const Pattern *pattern, Pool *pool) {
  const Layout *layout = pattern->block_index.model->layout;
  Position *all = POOL_NEW(pool, Position, pattern->own_count), *next = all;
  for (int64_t p = 0; all && p < layout->piece_count; p++)
    if (piece_is_psd(&layout->pieces[p]))
      next = pattern->states_zero ? list_unfixed(pattern, p, next)
                                  : list_touched(&pattern->block_index, p, next);
  return all;
}
