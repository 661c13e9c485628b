#include <inttypes.h>

#include "io/formats.h"
#include "io/gather.h"
#include "io/text/number.h"
#include "io/text/text_output.h"

/* Walks through the file's blocks as the coordinates ascend: first the diagonal ones, then the others. */
typedef struct {
  int64_t number, first, end; /* the block, from 1, and its coordinates */
  bool in_matrices;
} Cursor;

static void advance(Cursor *cursor, const Statement *statement, int64_t coordinate) {
  while (coordinate >= cursor->end) {
    if (++cursor->number > statement->size_count) cursor->number = 1, cursor->in_matrices = true;
    const int64_t size = statement->sizes[cursor->number - 1];
    if ((size > 0) != cursor->in_matrices) continue;
    cursor->first = cursor->end;
    cursor->end += size < 0 ? -size : size * (size + 1) / 2;
  }
}

static void print_entry(TextOutput *output, const Statement *statement, Cursor *cursor, const Entry *entry) {
  if (entry->value == 0) return;
  advance(cursor, statement, entry->coordinate);
  const int64_t size = statement->sizes[cursor->number - 1], index = entry->coordinate - cursor->first;
  const Position at = size < 0 ? (Position){index, index} : triangle_position(size, index);
  text_print(output, "%" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 " %s\n", entry->row + 1, cursor->number,
             at.j + 1, at.i + 1,
             number_text(entry->row == OBJECTIVE_ROW ? -entry->value : entry->value).text);
}

LminCode sdpa_write(const Model *model, const char *path) {
  const Statement *statement = &model->statement;
  if (model->rows == 0 || model->nonzeros == 0)
    return team_fail(model->team, LMIN_ERROR_ARGUMENT, "%s: SDPA cannot state a problem without constraints",
                     path);
  TextOutput output;
  TRY(text_output_open(&output, model->team, path));
  text_print(&output, "%" PRId64 "\n%" PRId64 "\n", model->rows, statement->size_count);
  for (int64_t k = 0; k < statement->size_count; k++)
    text_print(&output, "%" PRId64 "%c", statement->sizes[k], k + 1 < statement->size_count ? ' ' : '\n');
  for (int64_t row = 0; model->team->rank == 0 && row < model->rows; row++)
    text_print(&output, "%s%c", number_text(model->row_lo[row]).text, row + 1 < model->rows ? ' ' : '\n');
  Cursor cursor = {0};
  ColumnWindow window = {.pool = {.team = model->team}};
  while (gather_columns(model, &window))
    for (int64_t k = 0; k < window.entry_count; k++)
      print_entry(&output, statement, &cursor, &window.entries[k]);
  return text_output_close(&output);
}
