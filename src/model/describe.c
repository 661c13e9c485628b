#include "model/describe.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "dist/reduce.h"

Words counted(int64_t count, const char *noun) {
  Words words;
  snprintf(words.text, sizeof words.text, "%" PRId64 " %s%s", count, noun, count == 1 ? "" : "s");
  return words;
}

static void append(Words *words, const char *text) {
  const size_t length = strlen(words->text);
  snprintf(words->text + length, sizeof words->text - length, "%s%.100s", length > 0 ? ", " : "", text);
}

/* Those of all kinds with this name. */
static void append_blocks(Words *words, const Shape *shape, const BlockTraits *traits) {
  int64_t count = 0, least = INT64_MAX, most = 0;
  for (const Block *block = shape->blocks; block && block < shape->blocks + shape->block_count; block++) {
    if (strcmp(block_traits(block)->name, traits->name) != 0) continue;
    count++;
    if (block->order < least) least = block->order;
    if (block->order > most) most = block->order;
  }
  char noun[32], order[40] = "", text[100];
  snprintf(noun, sizeof noun, "%s block", traits->name);
  if (traits->most_order > traits->least_order)
    snprintf(order, sizeof order, " of order %s%" PRId64, least < most ? "up to " : "", most);
  snprintf(text, sizeof text, "%.56s%s", counted(count, noun).text, order);
  if (count > 0) append(words, text);
}

Words describe_sizes(const Model *model) {
  const Shape *shape = &model->layout->shape;
  Words words = counted(model_stated_rows(model), "row");
  append(&words, counted(shape->scalars, "scalar").text);
  for (const BlockTraits *traits = BLOCK_TRAITS; traits < BLOCK_TRAITS + BLOCK_KINDS; traits++)
    if (traits == BLOCK_TRAITS || strcmp(traits->name, traits[-1].name) != 0)
      append_blocks(&words, shape, traits);
  append(&words, counted(model->nonzeros - model->statement.bound_rows, "nonzero").text);
  if (quadratic_exists(&model->quadratic))
    append(&words, counted(model->quadratic.nonzeros, "quadratic term").text);
  if (model->rank_ones.count > 0) append(&words, counted(model->rank_ones.count, "rank-one term").text);
  if (model->statement.bounded_count > 0)
    append(&words, counted(model->statement.bounded_count, "bounded block").text);
  return words;
}

/* The number that the user's file gives a scalar, or a coordinate of a second-order cone. */
static int64_t stated_number(const Statement *statement, int64_t coordinate) {
  Stretch best = {0, 0};
  for (int64_t k = 0; k < statement->run_count; k++)
    if (statement->runs[k].coordinate <= coordinate && statement->runs[k].coordinate >= best.coordinate)
      best = statement->runs[k];
  return best.start + coordinate - best.coordinate;
}

Name model_name_of(const Model *model, bool is_row, int64_t index) {
  const Statement *statement = &model->statement;
  const Names *names = is_row ? &statement->row_names : &statement->column_names;
  Name name = {{0}};
  const char *text = names->text;
  for (int64_t k = 0; k < names->count && names->index[k] <= index; k++, text += strlen(text) + 1)
    if (names->index[k] == index) snprintf(name.text, sizeof name.text, "%s", text);
  reduce_array(model->team, name.text, sizeof name.text, MPI_BYTE, MPI_BOR);
  const int64_t number = is_row ? index : stated_number(statement, index);
  if (!name.text[0])
    snprintf(name.text, sizeof name.text, "%" PRId64, number + (statement->family == FAMILY_SDPA));
  return name;
}
