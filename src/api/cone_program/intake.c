/* Checks and copies the caller's LminConeProgram. */
#include <inttypes.h>
#include <limits.h>

#include "api/arrays.h"

/* LminConeProgram as it was first released. */
#define FIRST_PROGRAM_SIZE (offsetof(LminConeProgram, hold) + sizeof(LminHold))

static void check_outline(Team *team, const LminConeProgram *given) {
  const int64_t counts[] = {given->rows,
                            given->variables,
                            given->zeros,
                            given->nonnegatives,
                            given->quadratic_cones,
                            given->psd_cones,
                            given->exponential_cones,
                            given->dual_exponential_cones,
                            given->power_cones};
  arrays_check_counts(team, counts, sizeof counts / sizeof *counts);
  if (given->variables == 0) REFUSE(team, "the program has no variables");
  if (!given->column_start) REFUSE(team, "column_start is NULL");
  if ((given->quadratic_cones > 0 && !given->quadratic_order) || (given->psd_cones > 0 && !given->psd_order))
    REFUSE(team, "quadratic_order or psd_order is NULL");
  if (given->power_cones > 0 && !given->power_exponent) REFUSE(team, "power_exponent is NULL");
  if (!isfinite(given->offset)) REFUSE(team, "the offset is not finite");
  if ((unsigned)given->hold > LMIN_HOLD_DUAL) REFUSE(team, "`hold` is no LminHold");
}

static Block cone_at(const LminConeProgram *given, int64_t k) {
  if (k < given->quadratic_cones) return (Block){BLOCK_QUADRATIC, .order = given->quadratic_order[k]};
  k -= given->quadratic_cones;
  if (k < given->psd_cones) return (Block){BLOCK_PSD, .order = given->psd_order[k]};
  k -= given->psd_cones + given->exponential_cones;
  if (k < given->dual_exponential_cones)
    return (Block){k < 0 ? BLOCK_EXPONENTIAL : BLOCK_DUAL_EXPONENTIAL, .order = 3};
  const double exponent = given->power_exponent[k - given->dual_exponential_cones];
  return (Block){exponent > 0 ? BLOCK_POWER : BLOCK_DUAL_POWER, 3, .exponent = fabs(exponent)};
}

static void copy_cones(ConeProgram *program, const LminConeProgram *given) {
  Team *team = program->pool.team;
  Shape *shape = &program->shape;
  program->zeros = given->zeros;
  program->linear_rows = given->zeros + given->nonnegatives;
  const int64_t exponentials = given->exponential_cones + given->dual_exponential_cones;
  program->reversed = (Span){given->rows - 3 * (exponentials + given->power_cones), 3 * exponentials};
  shape->block_count = given->quadratic_cones + given->psd_cones + exponentials + given->power_cones;
  shape->blocks = POOL_NEW(&program->pool, Block, shape->block_count);
  int64_t rows = program->linear_rows;
  for (int64_t k = 0; team->code == LMIN_OK && k < shape->block_count && rows <= MOST_ITEMS; k++) {
    Block *block = &shape->blocks[k];
    const Block cone = cone_at(given, k); /* member by member, as its bytes are compared */
    block->kind = cone.kind, block->order = cone.order, block->exponent = cone.exponent;
    if (!block_exponent_is_valid(block))
      REFUSE(team, "a power cone cannot have the exponent %g", block->exponent);
    if (block->order < 1 || block->order > INT_MAX)
      REFUSE(team, "a cone cannot have the order %" PRId64, block->order);
    else
      rows += block_size(block);
  }
  if (rows != given->rows)
    REFUSE(team, "the cones have %" PRId64 " rows, but A has %" PRId64, rows, given->rows);
}

static void mark_off_diagonals(ConeProgram *program) {
  bool *mark = program->is_off_diagonal = POOL_NEW(&program->pool, bool, program->rows);
  int64_t row = program->linear_rows;
  for (int64_t k = 0; mark && k < program->shape.block_count; k++) {
    const Block *block = &program->shape.blocks[k];
    if (!block_is_matrix(block)) row += block->order;
    for (int64_t j = 0; block_is_matrix(block) && j < block->order; j++)
      for (int64_t i = j; i < block->order; i++) mark[row++] = i != j;
  }
}

static void check_matrix(Team *team, const LminConeProgram *given) {
  const int64_t *start = given->column_start, *row = given->column_row;
  for (int64_t j = 0; team->code == LMIN_OK && j < given->variables; j++)
    if (start[0] != 0 || start[j + 1] < start[j]) REFUSE(team, "column_start does not rise from 0");
  if (start[given->variables] > 0 && (!row || !given->column_value))
    REFUSE(team, "column_row or column_value is NULL");
  for (int64_t j = 0; team->code == LMIN_OK && j < given->variables; j++)
    for (int64_t at = start[j]; at < start[j + 1]; at++) {
      if (row[at] < (at > start[j] ? row[at - 1] + 1 : 0) || row[at] >= given->rows)
        REFUSE(team, "the rows of column %" PRId64 " of A are out of range, or do not ascend", j);
      if (!isfinite(given->column_value[at]))
        REFUSE(team, "A is not finite in row %" PRId64 " and column %" PRId64, row[at], j);
    }
}

static void copy_matrix(ConeProgram *program, const LminConeProgram *given) {
  const int64_t most = given->column_start[given->variables];
  program->start = POOL_NEW(&program->pool, int64_t, given->variables + 1);
  program->row = POOL_NEW(&program->pool, int64_t, most);
  program->value = POOL_NEW(&program->pool, double, most);
  int64_t count = 0;
  for (int64_t j = 0; program->pool.team->code == LMIN_OK && j < given->variables; j++) {
    for (int64_t at = given->column_start[j]; at < given->column_start[j + 1]; at++) {
      if (given->column_value[at] == 0) continue;
      program->row[count] = given->column_row[at];
      program->value[count++] = given->column_value[at];
    }
    program->start[j + 1] = count;
  }
}

static void copy_p(ConeProgram *program, const LminConeProgram *given) {
  Team *team = program->pool.team;
  const int64_t *start = given->p_start, *row = given->p_row;
  program->is_curved = POOL_NEW(&program->pool, bool, given->variables);
  for (int64_t j = 0; start && team->code == LMIN_OK && j < given->variables; j++) {
    if (start[0] != 0 || start[j + 1] < start[j]) REFUSE(team, "p_start does not rise from 0");
    if (start[j + 1] > 0 && (!row || !given->p_value)) REFUSE(team, "p_row or p_value is NULL");
    for (int64_t at = start[j]; team->code == LMIN_OK && at < start[j + 1]; at++) {
      const QuadraticEntry entry = {j, row[at], given->p_value[at]};
      if (row[at] < (at > start[j] ? row[at - 1] + 1 : 0) || row[at] > j)
        REFUSE(team, "the rows of column %" PRId64 " of P are not in its upper triangle, or do not ascend",
               j);
      else if (!isfinite(entry.value))
        REFUSE(team, "P is not finite in row %" PRId64 " and column %" PRId64, row[at], j);
      else if (entry.value != 0 && APPEND(&program->pool, program->p, program->p_count, entry))
        program->is_curved[j] = program->is_curved[row[at]] = true;
    }
  }
  if (program->p_count > 0 && given->hold == LMIN_HOLD_DUAL)
    REFUSE(team, "a program with P is held as the primal");
}

static double *copy_vector(Pool *pool, const double *values, int64_t count, double otherwise) {
  double *copy = POOL_NEW(pool, double, count);
  for (int64_t k = 0; copy && k < count; k++) copy[k] = values ? values[k] : otherwise;
  return copy;
}

static void copy_vectors(ConeProgram *program, const LminConeProgram *given) {
  Team *team = program->pool.team;
  program->offset = given->offset;
  program->b = copy_vector(&program->pool, given->b, program->rows, 0);
  program->c = copy_vector(&program->pool, given->c, program->variables, 0);
  program->lower = copy_vector(&program->pool, given->lower, program->variables, -INFINITY);
  program->upper = copy_vector(&program->pool, given->upper, program->variables, INFINITY);
  if (program->rows > 0 && !given->b) REFUSE(team, "rank %d: b is NULL", team->rank);
  for (int64_t i = 0; team->code == LMIN_OK && i < program->rows; i++)
    if (!isfinite(given->b[i]) && !(given->b[i] > 0 && i >= program->zeros && i < program->linear_rows))
      REFUSE(team, "b is not finite at index %" PRId64, i);
  arrays_check_finite(team, given->c, program->variables, "c");
  for (int64_t j = 0; team->code == LMIN_OK && j < program->variables; j++)
    if (!are_limits(program->lower[j], program->upper[j]))
      REFUSE(team, "variable %" PRId64 " has the bounds %g and %g", j, program->lower[j], program->upper[j]);
}

static void copy_program(ConeProgram *program, const LminConeProgram *given) {
  Team *team = program->pool.team;
  program->rows = given->rows;
  program->variables = given->variables;
  check_outline(team, given);
  if (team->code == LMIN_OK) copy_cones(program, given);
  if (team->code == LMIN_OK) check_matrix(team, given);
  if (team->code != LMIN_OK) return;
  mark_off_diagonals(program);
  copy_matrix(program, given);
  copy_vectors(program, given);
  copy_p(program, given);
  if (team->code == LMIN_OK) cone_program_arrange(program, given->hold);
}

static LminCode require_same_program(Team *team, const ConeProgram *program) {
  const size_t n = (size_t)program->variables, entries = (size_t)program->start[n];
  const int64_t counts[] = {program->rows,        program->variables, program->zeros,
                            program->linear_rows, program->is_dual,   program->p_count};
  const struct {
    const void *bytes;
    size_t count;
    const char *what;
  } parts[] = {{counts, sizeof counts, "the program's sizes"},
               {program->shape.blocks, (size_t)program->shape.block_count * sizeof(Block), "the cones"},
               {program->start, (n + 1) * sizeof(int64_t), "A"},
               {program->row, entries * sizeof(int64_t), "A"},
               {program->value, entries * sizeof(double), "A"},
               {program->p, (size_t)program->p_count * sizeof *program->p, "P"},
               {program->b, (size_t)program->rows * sizeof(double), "b"},
               {program->c, n * sizeof(double), "c"},
               {program->lower, n * sizeof(double), "the bounds"},
               {program->upper, n * sizeof(double), "the bounds"},
               {&program->offset, sizeof(double), "the offset"}};
  for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
    TRY(require_same_bytes(team, parts[k].bytes, parts[k].count, parts[k].what));
  return LMIN_OK;
}

LminCode cone_program_create(Team *team, const LminConeProgram *given, ConeProgram **out) {
  ConeProgram *program = POOL_OBJECT(team, ConeProgram);
  LminConeProgram whole = {0};
  arrays_copy_struct(team, given, FIRST_PROGRAM_SIZE, "program", "LminConeProgram", &whole, sizeof whole);
  if (program && team->code == LMIN_OK) copy_program(program, &whole);
  LminCode code = team_agree(team);
  if (code == LMIN_OK && program) code = require_same_program(team, program);
  if (code != LMIN_OK) cone_program_destroy(program);
  *out = code == LMIN_OK ? program : NULL;
  return code;
}

void cone_program_destroy(ConeProgram *program) {
  if (program) pool_release(&program->pool);
}
