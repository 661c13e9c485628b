#include "model/solution/field.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linalg/search.h"
#include "model/rows/row_slices.h"
#include "model/transfer.h"

static Field *add_field(Fields *fields, const Model *model, Side side, int64_t first, int64_t length) {
  const Statement *statement = &model->statement;
  const bool is_variable = side == model_user_side(model);
  /* A maximum has the multipliers of the minimum of its negative, negated. */
  const double factor = (statement->is_dual ? -1 : 1) * (is_variable ? 1 : statement->sign);
  Field *field = &fields->fields[fields->count++];
  *field = (Field){.is_variable = is_variable,
                   .side = side,
                   .factor = factor,
                   .length = length,
                   .block = -1,
                   .first = first};
  field->name[0] = is_variable ? 'x' : 'y';
  return field;
}

/* The number-th block, as SDPA gives sizes: a matrix of this order, or a vector if it is negative. */
static void add_block(Fields *fields, const Model *model, Side side, int64_t first, int64_t size,
                      int64_t number) {
  Field *field = add_field(fields, model, side, first, size < 0 ? -size : size * size);
  field->order = size < 0 ? 0 : size;
  if (size > 0 && side == SIDE_PRIMAL) field->block = shape_block_of(&model->layout->shape, first);
  snprintf(field->name, sizeof field->name, "%c/%" PRId64, field->is_variable ? 'X' : 'Y', number);
}

static void add_sdpa_blocks(Fields *fields, const Model *model) {
  const Block *block = model->layout->shape.blocks;
  int64_t scalar = 0;
  for (int64_t k = 0; k < model->statement.size_count; k++) {
    const int64_t size = model->statement.sizes[k];
    add_block(fields, model, SIDE_PRIMAL, size < 0 ? scalar : block++->first, size, k + 1);
    if (size < 0) scalar -= size;
  }
}

/* `runs` has room for the scalars and each block. */
static void add_coordinates(Fields *fields, const Model *model, Stretch *runs) {
  const Shape *shape = &model->layout->shape;
  const Statement *statement = &model->statement;
  if (statement->family == FAMILY_SDPA && statement->size_count > 0) {
    add_sdpa_blocks(fields, model);
    return;
  }
  Field *vector = add_field(fields, model, SIDE_PRIMAL, 0, shape->scalars);
  int64_t run_count = 1, matrices = 0;
  for (int64_t k = 0; k < shape->block_count - statement->slack_blocks; k++) {
    const Block *block = &shape->blocks[k];
    if (block_is_matrix(block)) {
      add_block(fields, model, SIDE_PRIMAL, block->first, block->order, ++matrices);
    } else {
      runs[run_count++] = (Stretch){vector->length, block->first};
      vector->length += block->order;
    }
  }
  vector->runs = statement->run_count > 0 ? statement->runs : runs;
  vector->run_count = statement->run_count > 0 ? statement->run_count : run_count;
}

static void add_rows(Fields *fields, const Model *model) {
  const Statement *statement = &model->statement;
  const int64_t matrices = statement->family == FAMILY_CBF ? statement->size_count : 0;
  int64_t row = model_stated_rows(model);
  for (int64_t k = 0; k < matrices; k++) row -= statement->sizes[k] * (statement->sizes[k] + 1) / 2;
  add_field(fields, model, SIDE_DUAL, 0, row);
  for (int64_t k = 0; k < matrices; k++) {
    add_block(fields, model, SIDE_DUAL, row, statement->sizes[k], k + 1);
    row += statement->sizes[k] * (statement->sizes[k] + 1) / 2;
  }
}

/* Z/k goes with X/k. */
static void add_bounds(Fields *fields, const Model *model) {
  const Statement *statement = &model->statement;
  const Block *blocks = model->layout->shape.blocks;
  for (int64_t k = 0, block = 0, number = 0, row = model_stated_rows(model); k < statement->bounded_count;
       k++) {
    for (; block <= statement->bounded[k].block; block++) number += block_is_matrix(&blocks[block]);
    add_block(fields, model, SIDE_DUAL, row, blocks[block - 1].order, number);
    fields->fields[fields->count - 1].name[0] = 'Z';
    row += block_size(&blocks[block - 1]);
  }
}

LminCode fields_create(const Model *model, Fields **out) {
  const int64_t blocks = model->layout->shape.block_count;
  Fields *fields = *out = POOL_OBJECT(model->team, Fields);
  Stretch *runs = fields ? POOL_NEW(&fields->pool, Stretch, blocks + 1) : NULL;
  if (fields)
    fields->fields = POOL_NEW(&fields->pool, Field,
                              2 + blocks + model->statement.size_count + model->statement.bounded_count);
  TRY(team_agree(model->team));
  if (model->statement.is_dual) add_rows(fields, model);
  add_coordinates(fields, model, runs);
  if (!model->statement.is_dual) add_rows(fields, model);
  add_bounds(fields, model);
  return LMIN_OK;
}

void fields_destroy(Fields *fields) {
  if (fields) pool_release(&fields->pool);
}

/* The letters ascend, whatever their case; within each letter the numbers ascend from the vector's, which
 * counts as 0. */
static int by_name(const void *name, const void *field) {
  const char *left = name, *right = ((const Field *)field)->name;
  const int groups = tolower((unsigned char)left[0]) - tolower((unsigned char)right[0]);
  if (groups != 0) return groups;
  return strlen(left) != strlen(right) ? (strlen(left) < strlen(right) ? -1 : 1) : strcmp(left, right);
}

const Field *fields_find(const Fields *fields, const char *name) {
  return bsearch(name, fields->fields, (size_t)fields->count, sizeof(Field), by_name);
}

int64_t field_index(const Field *field, int64_t k) {
  if (field->order > 0)
    return field->first + triangle_index(field->order, k / field->order, k % field->order);
  if (field->run_count == 0) return field->first + k;
  const Stretch *run = &field->runs[LAST_AT_MOST(Stretch, start, field->runs, field->run_count, k)];
  return run->coordinate + k - run->start;
}

static void give_sign(const Field *field, int64_t count, double *values) {
  for (int64_t k = 0; k < count; k++) values[k] = field->factor * values[k] + 0.0; /* -0 becomes 0 */
}

LminCode field_pull(const Model *model, const Field *field, const double *vector, const int64_t *indices,
                    int64_t count, double *values) {
  if (field->side == SIDE_DUAL) {
    TRY(model_pull_rows(model, vector, indices, count, values));
  } else {
    SCRATCH_POOL(scratch, model->team);
    Transfer *transfer = NULL;
    TRY((field->is_in_plain_part ? transfer_create_plain : transfer_create)(&scratch, model->layout, indices,
                                                                            count, &transfer));
    transfer_pull(transfer, vector, values);
  }
  give_sign(field, count, values);
  return LMIN_OK;
}

LminCode field_get(const Model *model, const Field *field, const double *vector, int64_t first, int64_t count,
                   double *values) {
  if (field->side == SIDE_PRIMAL ? model->team->size == 1 && !field->is_in_plain_part
                                 : !model_is_sliced(model)) {
    for (int64_t k = 0; k < count; k++) values[k] = vector[field_index(field, first + k)];
    give_sign(field, count, values);
    return LMIN_OK;
  }
  SCRATCH_POOL(scratch, model->team);
  int64_t *wanted = POOL_NEW(&scratch, int64_t, count);
  for (int64_t k = 0; wanted && k < count; k++) wanted[k] = field_index(field, first + k);
  return field_pull(model, field, vector, wanted, wanted ? count : 0, values);
}

LminCode field_get_point(const Model *model, const Field *field, const Solution *solution, Span range,
                         double *values) {
  Field held = *field;
  held.is_in_plain_part = solution->factors != NULL;
  if (!solution->factors || field->block < 0)
    return field_get(model, &held, solution->point[field->side], range.first, range.count, values);
  TRY(factors_get_entries(solution->factors, field->block, range, values));
  give_sign(field, range.count, values);
  return LMIN_OK;
}

void field_multiply_out(const Field *field, const FactorRows *rows, Span down, int64_t first_column,
                        double *values) {
  const int64_t n = field->order;
  factor_rows_multiply(rows, field->block, down, first_column, values + first_column, n);
  for (int64_t i = 0; field->factor < 0 && i < down.count; i++)
    give_sign(field, n - first_column, values + i * n + first_column);
}
