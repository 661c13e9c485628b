/* Which side of a cone program the Model holds, and the Model's numbers. */
#include <math.h>
#include <string.h>

#include "api/cone_program/cone_program.h"

static int finite_bounds(const ConeProgram *program, int64_t variable) {
  return (isfinite(program->lower[variable]) != 0) + (isfinite(program->upper[variable]) != 0);
}

/* Of the rows that could absorb a variable, the last: a PSD cone saves more than a quadratic one. */
static int64_t find_pivot(const ConeProgram *program, const int64_t *row_length, int64_t variable) {
  if (finite_bounds(program, variable) > 0 || program->is_curved[variable]) return -1;
  for (int64_t at = program->start[variable + 1] - 1; at >= program->start[variable]; at--) {
    const int64_t row = program->row[at];
    if (row >= program->linear_rows && row_length[row] == 1 && program->b[row] == 0) return at;
  }
  return -1;
}

/* The rows that the primal would keep after presolve, which makes a bound of a linear row on one scalar. */
static int64_t count_primal_rows(const ConeProgram *program, const int64_t *row_length) {
  int64_t rows = program->rows;
  for (int64_t j = 0; j < program->variables; j++) {
    rows -= program->pivot[j] >= 0;
    for (int64_t at = program->start[j]; program->pivot[j] < 0 && at < program->start[j + 1]; at++)
      rows -= program->row[at] < program->linear_rows && row_length[program->row[at]] == 1;
  }
  return rows;
}

/* Likewise the dual. A variable with one linear row and at most one bound gives that row's y a bound. */
static int64_t count_dual_rows(const ConeProgram *program) {
  int64_t rows = program->variables;
  for (int64_t j = 0; j < program->variables; j++) {
    const int64_t length = program->start[j + 1] - program->start[j];
    rows -= length == 1 && program->row[program->start[j]] < program->linear_rows &&
            finite_bounds(program, j) < 2;
  }
  return rows;
}

static void place_primal(ConeProgram *program) {
  memset(program->model_row, 0, (size_t)program->rows * sizeof *program->model_row);
  for (int64_t j = 0; j < program->variables; j++)
    if (program->pivot[j] < 0) program->coordinate[j] = program->shape.scalars++;
  for (int64_t j = 0; j < program->variables; j++) {
    if (program->pivot[j] < 0) continue;
    const int64_t row = program->row[program->pivot[j]];
    program->coordinate[j] = cone_coordinate(program, row);
    program->model_row[row] = ABSORBED;
  }
  for (int64_t i = 0; i < program->rows; i++)
    if (program->model_row[i] != ABSORBED) program->model_row[i] = program->model_rows++;
}

static void place_dual(ConeProgram *program) {
  program->model_rows = program->variables;
  program->shape.scalars = program->linear_rows;
  for (int64_t j = 0; j < program->variables; j++) program->shape.scalars += finite_bounds(program, j);
}

void cone_program_arrange(ConeProgram *program, LminHold hold) {
  program->coordinate = POOL_NEW(&program->pool, int64_t, program->variables);
  program->pivot = POOL_NEW(&program->pool, int64_t, program->variables);
  program->model_row = POOL_NEW(&program->pool, int64_t, program->rows);
  if (program->pool.team->code != LMIN_OK) return;
  int64_t *row_length = program->model_row; /* until the rows are placed */
  for (int64_t at = 0; at < program->start[program->variables]; at++) row_length[program->row[at]]++;
  for (int64_t j = 0; j < program->variables; j++) program->pivot[j] = find_pivot(program, row_length, j);
  program->is_dual =
      hold == LMIN_HOLD_SMALLER
          ? program->p_count == 0 && count_dual_rows(program) < count_primal_rows(program, row_length)
          : hold == LMIN_HOLD_DUAL;
  for (int64_t k = 0; program->is_dual && k < program->shape.block_count; k++)
    program->shape.blocks[k].kind = block_traits(&program->shape.blocks[k])->dual;
  (program->is_dual ? place_dual : place_primal)(program);
  shape_number(&program->shape);
}

bool cone_programs_are_held_alike(const ConeProgram *one, const ConeProgram *other) {
  if (one->is_dual != other->is_dual || one->rows != other->rows || one->variables != other->variables ||
      one->shape.scalars != other->shape.scalars || one->shape.block_count != other->shape.block_count)
    return false;
  for (int64_t k = 0; k < one->shape.block_count; k++)
    if (!blocks_are_alike(&one->shape.blocks[k], &other->shape.blocks[k])) return false;
  return one->is_dual ||
         memcmp(one->coordinate, other->coordinate, (size_t)one->variables * sizeof(int64_t)) == 0;
}

/* The ranks take the rows and the variables in turn. */
static bool is_mine(const Draft *draft, int64_t index) {
  return index % draft->team->size == draft->team->rank;
}

static void add_entry(Draft *draft, int64_t row, int64_t coordinate, double value) {
  if (value != 0) draft_add_entry(draft, (Entry){row, coordinate, value, 0});
}

/* A row off a diagonal is doubled, like its coordinate, which makes its multiplier a plain matrix entry. */
static double in_primal_row(const ConeProgram *program, int64_t row, double value) {
  return program->is_off_diagonal[row] ? 2 * (value / SQRT_TWO) : value;
}

static void add_primal_variable(const ConeProgram *program, Draft *draft, int64_t j) {
  const int64_t pivot = program->pivot[j], coordinate = program->coordinate[j];
  const bool counts_twice = pivot >= 0 && program->is_off_diagonal[program->row[pivot]];
  const double scale = cone_variable_scale(program, j) / (counts_twice ? 2 : 1);
  if (pivot < 0) draft_add_bounds(draft, (Bounds){coordinate, program->lower[j], program->upper[j]});
  add_entry(draft, OBJECTIVE_ROW, coordinate, scale * program->c[j]);
  for (int64_t at = program->start[j]; at < program->start[j + 1]; at++) {
    const int64_t row = program->row[at];
    if (at != pivot)
      add_entry(draft, program->model_row[row], coordinate,
                scale * in_primal_row(program, row, program->value[at]));
  }
}

static void fill_primal(const ConeProgram *program, Draft *draft) {
  draft->offset = program->offset;
  for (int64_t i = 0; i < program->rows; i++) {
    const int64_t row = program->model_row[i];
    if (row == ABSORBED) continue;
    draft->row_lo[row] = draft->row_up[row] = in_primal_row(program, i, program->b[i]);
    if (i >= program->zeros && i < program->linear_rows) draft->row_lo[row] = -INFINITY;
    if (i >= program->linear_rows && is_mine(draft, i)) add_entry(draft, row, cone_coordinate(program, i), 1);
  }
  for (int64_t j = draft->team->rank; j < program->variables; j += draft->team->size)
    add_primal_variable(program, draft, j);
  for (int64_t k = draft->team->rank; k < program->p_count; k += draft->team->size)
    draft_add_quadratic(draft, program->coordinate[program->p[k].scalar],
                        program->coordinate[program->p[k].partner], program->p[k].value, 0);
}

static void fill_dual(const ConeProgram *program, Draft *draft) {
  draft->statement = (Statement){.family = FAMILY_CBF, .is_dual = true, .sign = -1};
  draft->offset = -program->offset;
  for (int64_t i = draft->team->rank; i < program->rows; i += draft->team->size) {
    if (i < program->zeros) draft_add_bounds(draft, (Bounds){i, -INFINITY, INFINITY});
    if (isinf(program->b[i]))
      draft_add_bounds(draft, (Bounds){i, 0, 0});
    else
      add_entry(draft, OBJECTIVE_ROW, cone_coordinate(program, i), program->b[i] / cone_packing(program, i));
  }
  int64_t scalar = program->linear_rows;
  for (int64_t j = 0; j < program->variables; j++) {
    draft->row_lo[j] = draft->row_up[j] = program->c[j];
    for (int sign = 1; sign >= -1; sign -= 2) {
      const double bound = sign > 0 ? program->lower[j] : program->upper[j];
      if (isinf(bound)) continue;
      if (is_mine(draft, j)) {
        add_entry(draft, j, scalar, sign);
        add_entry(draft, OBJECTIVE_ROW, scalar, -sign * bound);
      }
      scalar++;
    }
    for (int64_t at = program->start[j]; is_mine(draft, j) && at < program->start[j + 1]; at++)
      add_entry(draft, j, cone_coordinate(program, program->row[at]),
                -program->value[at] / cone_packing(program, program->row[at]));
  }
}

static bool are_moderate(const double *values, int64_t count) {
  for (int64_t k = 0; k < count; k++)
    if (values[k] != 0 && isfinite(values[k]) && !(fabs(values[k]) > 0x1p-500 && fabs(values[k]) < 0x1p500))
      return false;
  return true;
}

/* A number is rounded at most five times on its way into the Model, twice of them in SQRT_TWO itself. That
 * bounds its error unless it underflows. */
static double rounding_of(const ConeProgram *program) {
  bool is_scaled = false, is_rounded = false;
  for (int64_t i = 0; i < program->rows; i++) is_rounded = is_rounded || program->is_off_diagonal[i];
  for (int64_t j = 0; !program->is_dual && j < program->variables; j++) {
    const double pivot = program->pivot[j] < 0 ? 1 : fabs(program->value[program->pivot[j]]);
    is_scaled = is_scaled || pivot != 1;
    is_rounded = is_rounded || pivot != ldexp(1, ilogb(pivot));
  }
  const bool may_underflow = !are_moderate(program->value, program->start[program->variables]) ||
                             !are_moderate(program->b, program->rows) ||
                             !are_moderate(program->c, program->variables);
  return may_underflow && (is_scaled || is_rounded) ? INFINITY : is_rounded ? 0x1p-50 : 0;
}

Draft cone_program_draft(const ConeProgram *program) {
  Draft draft = draft_begin(program->pool.team);
  draft.source = "the cone program";
  draft.shape = shape_copy(&program->shape, &draft.pool);
  if (!draft_new_rows(&draft, program->model_rows)) return draft;
  (program->is_dual ? fill_dual : fill_primal)(program, &draft);
  draft.statement.rounding = rounding_of(program);
  return draft;
}
