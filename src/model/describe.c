#include "model/describe.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

Words counted(int64_t count, const char *noun) {
  Words words;
  snprintf(words.text, sizeof words.text, "%" PRId64 " %s%s", count, noun, count == 1 ? "" : "s");
  return words;
}

/* Empty if there are none. */
static Words describe_blocks(const Shape *shape, bool of_psd) {
  int64_t count = 0, least = INT64_MAX, most = 0;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const Block *block = &shape->blocks[k];
    if ((block->kind == BLOCK_PSD) != of_psd) continue;
    count++;
    if (block->order < least) least = block->order;
    if (block->order > most) most = block->order;
  }
  Words words = {""};
  if (count > 0)
    snprintf(words.text, sizeof words.text, "%.44s of order %s%" PRId64 ", ",
             counted(count, of_psd ? "PSD block" : "second-order block").text, least < most ? "up to " : "",
             most);
  return words;
}

static void append_count(Words *words, int64_t count, const char *noun) {
  const size_t length = strlen(words->text);
  if (count > 0)
    snprintf(words->text + length, sizeof words->text - length, ", %.36s", counted(count, noun).text);
}

Words describe_sizes(const Model *model) {
  const Shape *shape = &model->layout->shape;
  Words words;
  snprintf(words.text, sizeof words.text, "%.26s, %.28s, %.82s%.82s%.30s",
           counted(model_stated_rows(model), "row").text, counted(shape->scalars, "scalar").text,
           describe_blocks(shape, true).text, describe_blocks(shape, false).text,
           counted(model->nonzeros - model->statement.bound_rows, "nonzero").text);
  append_count(&words, model->rank_ones.count, "rank-one term");
  append_count(&words, model->statement.bounded_count, "bounded block");
  return words;
}
