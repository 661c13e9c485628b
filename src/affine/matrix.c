#include "affine/matrix.h"

#include <string.h>

#include "dist/reduce.h"
#include "linalg/enclosure.h"

/* A row such as the sum of a block's entries has n^2 terms. From this length on, the rounding of a plain sum
 * would keep a point from being feasible to rounding. */
enum { LONG_ROW = 20000 };
static const double FLOPS_PER_NONZERO =
    40; /* of a matrix product, in the time that a sparse one takes for it */

static bool is_kept(const Model *standard, int64_t column) {
  return column < standard->layout->scalars ||
         standard->columns.start[column + 1] > standard->columns.start[column];
}

static void copy_columns(Matrix *matrix, const Model *standard) {
  const Columns *columns = &standard->columns;
  int64_t kept = 0;
  for (int64_t k = 0; k < columns->count; k++) {
    if (!is_kept(standard, k)) continue;
    const double factor = packing_factor_at(standard->layout, columns->local[k]);
    for (int64_t entry = columns->start[k]; entry < columns->start[k + 1]; entry++) {
      matrix->row[entry] = (PetscInt)columns->row[entry];
      matrix->value[entry] = factor * columns->value[entry];
    }
    /* A view's rows stand in any order, and PETSc wants them ascending. */
    if (standard->owners)
      note_petsc(standard->team, PetscSortIntWithScalarArray(
                                     (PetscInt)(columns->start[k + 1] - columns->start[k]),
                                     matrix->row + columns->start[k], matrix->value + columns->start[k]));
    if (k >= matrix->scalars) matrix->touched[kept - matrix->scalars] = columns->local[k];
    matrix->start[++kept] = (PetscInt)columns->start[k + 1];
  }
}

static void look_for_long_rows(Matrix *matrix, Pool *pool) {
  if (matrix->start[matrix->columns] - matrix->start[matrix->scalars] < LONG_ROW) return;
  double *lengths = matrix->lost = POOL_NEW(pool, double, matrix->rows);
  if (!lengths) return;
  for (int64_t k = matrix->start[matrix->scalars]; k < matrix->start[matrix->columns]; k++)
    lengths[matrix->row[k]]++;
  if (vector_largest(matrix->rows, lengths) >= LONG_ROW) return;
  pool_drop(pool, lengths);
  matrix->lost = NULL;
}

LminCode matrix_create(Pool *pool, const Model *standard, int64_t space_size, Matrix **out) {
  Team *team = standard->team;
  Matrix *matrix = *out = POOL_NEW(pool, Matrix, 1);
  TRY(team_agree(team));
  const int64_t entries = standard->columns.start[standard->columns.count];
  *matrix = (Matrix){.rows = standard->rows, .scalars = standard->layout->scalars, .space_size = space_size};
  matrix->nonzeros = reduce_sum(team, (double)entries);
  matrix->terms = standard->whole_terms, matrix->layout = standard->layout;
  if (matrix->terms) {
    matrix->nonzeros += matrix->terms->split.apply_flops / FLOPS_PER_NONZERO;
    matrix->by_term = POOL_NEW(pool, double, matrix->terms->count);
  }
  for (int64_t k = 0; k < standard->columns.count; k++) matrix->columns += is_kept(standard, k);
  if (entries >= PETSC_MAX_INT || matrix->columns >= PETSC_MAX_INT || matrix->rows >= INT32_MAX)
    team_fail(team, LMIN_ERROR_MEMORY,
              "rank %d has %lld rows, %lld columns and %lld nonzeros, too many for PETSc's indices",
              team->rank, (long long)matrix->rows, (long long)matrix->columns, (long long)entries);
  TRY(team_agree(team));
  matrix->touched = POOL_NEW(pool, int64_t, matrix->columns - matrix->scalars);
  matrix->start = POOL_NEW(pool, PetscInt, matrix->columns + 1);
  matrix->row = POOL_NEW(pool, PetscInt, entries);
  matrix->value = POOL_NEW(pool, double, entries);
  matrix->gathered = POOL_NEW(pool, double, matrix->columns);
  TRY(team_agree(team));
  copy_columns(matrix, standard);
  look_for_long_rows(matrix, pool);
  const PetscInt rows = (PetscInt)matrix->rows, columns = (PetscInt)matrix->columns;
  note_petsc(team, MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, columns, rows, matrix->start, matrix->row,
                                             matrix->value, &matrix->transposed));
  note_petsc(team, VecCreateSeqWithArray(PETSC_COMM_SELF, 1, rows, NULL, &matrix->by_row));
  note_petsc(team, VecCreateSeqWithArray(PETSC_COMM_SELF, 1, columns, NULL, &matrix->by_column));
  return team_agree(team);
}

void matrix_destroy(Matrix *matrix) {
  if (!matrix) return;
  MatDestroy(&matrix->transposed);
  VecDestroy(&matrix->by_row);
  VecDestroy(&matrix->by_column);
}

/* With sizes that match, and no allocation, none of these PETSc calls can fail. */
static void multiply(Matrix *matrix, bool to_rows, const double *by_row, const double *by_column) {
  VecPlaceArray(matrix->by_row, by_row);
  VecPlaceArray(matrix->by_column, by_column);
  if (to_rows)
    MatMultTranspose(matrix->transposed, matrix->by_column, matrix->by_row);
  else
    MatMult(matrix->transposed, matrix->by_row, matrix->by_column);
  VecResetArray(matrix->by_row);
  VecResetArray(matrix->by_column);
}

static void multiply_compensated(Matrix *matrix, const double *by_column, double *restrict rows) {
  double *restrict lost = matrix->lost;
  vector_zero(matrix->rows, rows);
  vector_zero(matrix->rows, lost);
  for (int64_t column = 0; column < matrix->columns; column++)
    for (int64_t k = matrix->start[column]; k < matrix->start[column + 1]; k++) {
      const int64_t i = matrix->row[k];
      const double term = matrix->value[k] * by_column[column], sum = rows[i] + term;
      lost[i] += sum_error(rows[i], term, sum);
      rows[i] = sum;
    }
  vector_add(matrix->rows, 1, lost, rows);
}

void matrix_add_terms(Matrix *matrix, const double *x, bool of_magnitudes, double *rows) {
  if (!matrix->terms) return;
  whole_terms_apply(matrix->terms, matrix->layout, x, 1 / SQRT_TWO, of_magnitudes, matrix->by_term);
  for (int64_t t = 0; t < matrix->terms->count; t++) {
    const RankOne *term = &matrix->terms->terms[t];
    rows[term->row] += (of_magnitudes ? fabs(term->weight) : term->weight) * matrix->by_term[t];
  }
}

void matrix_add_adjoint_terms(Matrix *matrix, const double *y, double *x) {
  if (!matrix->terms) return;
  for (int64_t t = 0; t < matrix->terms->count; t++)
    matrix->by_term[t] = matrix->terms->terms[t].weight * y[matrix->terms->terms[t].row];
  whole_terms_adjoint(matrix->terms, matrix->layout, matrix->by_term, SQRT_TWO, false, x);
}

void matrix_apply(Matrix *matrix, const double *x, double *rows) {
  const int64_t touched = matrix->columns - matrix->scalars;
  if (touched > 0) vector_copy(matrix->scalars, x, matrix->gathered);
  for (int64_t k = 0; k < touched; k++) matrix->gathered[matrix->scalars + k] = x[matrix->touched[k]];
  if (matrix->lost)
    multiply_compensated(matrix, matrix->gathered, rows);
  else
    multiply(matrix, true, rows, touched > 0 ? matrix->gathered : x);
  matrix_add_terms(matrix, x, false, rows);
}

void matrix_adjoint(Matrix *matrix, const double *y, double *x) {
  const int64_t touched = matrix->columns - matrix->scalars;
  multiply(matrix, false, y, touched > 0 ? matrix->gathered : x);
  vector_zero(matrix->space_size - matrix->scalars, x + matrix->scalars);
  if (touched > 0) vector_copy(matrix->scalars, matrix->gathered, x);
  for (int64_t k = 0; k < touched; k++) x[matrix->touched[k]] = matrix->gathered[matrix->scalars + k];
  matrix_add_adjoint_terms(matrix, y, x);
}

static bool same_bytes(const void *left, const void *right, int64_t count, size_t size) {
  return memcmp(left, right, (size_t)count * size) == 0;
}

bool matrix_equals(const Matrix *left, const Matrix *right) {
  return !left->terms && !right->terms && left->rows == right->rows && left->columns == right->columns &&
         left->scalars == right->scalars && left->space_size == right->space_size &&
         same_bytes(left->touched, right->touched, left->columns - left->scalars, sizeof *left->touched) &&
         same_bytes(left->start, right->start, left->columns + 1, sizeof *left->start) &&
         same_bytes(left->row, right->row, left->start[left->columns], sizeof *left->row) &&
         same_bytes(left->value, right->value, left->start[left->columns], sizeof *left->value);
}
