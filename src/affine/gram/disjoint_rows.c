#include "affine/gram/terms.h"

#include "affine/matrix.h"
#include "dist/reduce.h"

enum { FEWEST_ROWS = 400, ROUNDS = 2 };

/* In this order, so that a maximum over the ranks gives the verdict. */
enum { ROW_OPEN, ROW_WAITING, ROW_BARRED, ROW_CHOSEN };

static bool may_be_dense(const Conic *conic) {
  const Matrix *matrix = conic->matrix;
  double pairs = 0;
  for (int64_t k = 0; k < matrix->columns; k++) {
    const double length = (double)(matrix->start[k + 1] - matrix->start[k]);
    pairs += length * (length - 1);
  }
  return reduce_sum(conic->team, pairs) >= (double)conic->rows * (double)conic->rows / 5;
}

/* An open row is chosen if it is the first open one in each of its columns. */
static void choose_first(const Conic *conic, signed char *state) {
  const Matrix *matrix = conic->matrix;
  for (int64_t column = 0; column < matrix->columns; column++) {
    bool is_taken = false;
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++) {
      if (state[matrix->row[k]] > ROW_WAITING) continue;
      if (is_taken) state[matrix->row[k]] = ROW_WAITING;
      is_taken = true;
    }
  }
  reduce_array(conic->team, state, conic->rows, MPI_SIGNED_CHAR, MPI_MAX);
  for (int64_t i = 0; i < conic->rows; i++)
    if (state[i] <= ROW_WAITING) state[i] = state[i] == ROW_OPEN ? ROW_CHOSEN : ROW_OPEN;
}

static void bar_neighbours(const Conic *conic, signed char *state) {
  const Matrix *matrix = conic->matrix;
  for (int64_t column = 0; column < matrix->columns; column++) {
    bool is_taken = false;
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++)
      is_taken |= state[matrix->row[k]] == ROW_CHOSEN;
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1] && is_taken; k++)
      if (state[matrix->row[k]] == ROW_OPEN) state[matrix->row[k]] = ROW_BARRED;
  }
  reduce_array(conic->team, state, conic->rows, MPI_SIGNED_CHAR, MPI_MAX);
}

LminCode choose_disjoint_rows(const Conic *conic, const double *piece_entries, bool *is_chosen) {
  if (conic_rows_are_owned(conic) || conic->rows < FEWEST_ROWS || !may_be_dense(conic)) return LMIN_OK;
  SCRATCH_POOL(scratch, conic->team);
  signed char *state = POOL_NEW(&scratch, signed char, conic->rows);
  TRY(team_agree(conic->team));
  for (int64_t i = 0; i < conic->rows; i++)
    if (piece_entries[i] > 0) state[i] = ROW_BARRED;
  for (int round = 0; round < ROUNDS; round++) {
    if (round > 0) bar_neighbours(conic, state);
    choose_first(conic, state);
  }
  for (int64_t i = 0; i < conic->rows; i++) is_chosen[i] = state[i] == ROW_CHOSEN;
  return LMIN_OK;
}
