#include "io/hdf5/names_hdf5.h"

#include <inttypes.h>

#include "dist/reduce.h"
#include "io/size_limits.h"
#include "io/text/name_table.h"

enum { TURN_BYTES = 1 << 22 }; /* that a rank writes at once */
static const char *const DATASETS[2] = {"names/columns", "names/rows"};

typedef struct {
  const Names *names;
  int64_t count, width;
} List;

static List list_of(const Model *model, bool of_rows) {
  const Names *names = of_rows ? &model->statement.row_names : &model->statement.column_names;
  size_t width = 0;
  for (int64_t at = 0; at < names->bytes; at += (int64_t)strlen(names->text + at) + 1)
    if (strlen(names->text + at) > width) width = strlen(names->text + at);
  return (List){names, of_rows ? model_stated_rows(model) : model->layout->shape.scalars,
                (int64_t)reduce_max(model->team, (double)width)};
}

int64_t names_hdf5_bytes(const Model *model) {
  const List columns = list_of(model, false), rows = list_of(model, true);
  return columns.count * columns.width + rows.count * rows.width;
}

/* Sends this rank's names within a window, each after its index, to the ranks that write its even slices. */
static LminCode write_window(Hdf5File *file, const char *dataset, List list, Span window,
                             NameCursor *cursor) {
  Team *team = file->team;
  SCRATCH_POOL(scratch, team);
  const int64_t *index = list.names->index, size = (int64_t)sizeof *index + list.width;
  const Span slice = even_slice(window.count, team->rank, team->size);
  int64_t count = 0;
  while (cursor->position + count < list.names->count && index[cursor->position + count] < span_end(window))
    count++;
  char *sent = pool_take(&scratch, count, (size_t)size),
       *padded = pool_take(&scratch, slice.count, (size_t)list.width);
  int *owners = POOL_NEW(&scratch, int, count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < count; k++) {
    const int64_t place = index[cursor->position++] - window.first;
    const Token name = token_of(list.names->text + cursor->offset);
    cursor->offset += (int64_t)name.length + 1;
    owners[k] = slice_holder(window.count, team->size, place);
    memcpy(sent + k * size, &place, sizeof place);
    memcpy(sent + k * size + sizeof place, name.text, name.length);
  }
  const char *received = deal_items(&scratch, sent, owners, count, (size_t)size, &count);
  TRY(team->code);
  for (int64_t k = 0, place = 0; k < count; k++) {
    memcpy(&place, received + k * size, sizeof place);
    memcpy(padded + (place - slice.first) * list.width, received + k * size + sizeof place,
           (size_t)list.width);
  }
  hdf5_write_rows(file, dataset, HDF5_TEXT, (Span){window.first + slice.first, slice.count}, padded);
  return LMIN_OK;
}

LminCode names_hdf5_write(Hdf5File *file, const Model *model) {
  for (int of_rows = 0; of_rows < 2; of_rows++) {
    const List list = list_of(model, of_rows);
    if (list.width == 0) continue;
    const int64_t step = TURN_BYTES / list.width * model->team->size;
    NameCursor cursor = {0};
    hdf5_add_dataset(file, DATASETS[of_rows], HDF5_TEXT, list.count, list.width);
    for (int64_t first = 0; first < list.count; first += step)
      TRY(write_window(file, DATASETS[of_rows], list, span_window(first, step, list.count), &cursor));
  }
  return LMIN_OK;
}

static bool take_name(void *table, int64_t index, Token name) {
  if (name.length > LONGEST_NAME) return false;
  for (size_t k = 0; k < name.length; k++)
    if (name.text[k] == '\n' || name.text[k] == '\r') return false;
  if (name.length > 0) name_table_add(table, name, index);
  return true;
}

void names_hdf5_read(Hdf5File *file, Draft *draft) {
  for (int of_rows = 0; of_rows < 2; of_rows++) {
    const char *dataset = DATASETS[of_rows];
    const int64_t needed = of_rows ? draft->rows : draft->shape.scalars;
    if (!hdf5_has_dataset(file, dataset)) continue;
    const int64_t count = hdf5_rows(file, dataset, NULL);
    if (count != needed)
      hdf5_refuse(file, "/%s has length %" PRId64 ", but the problem needs %" PRId64, dataset, count, needed);
    NameTable table = {.pool = &draft->pool};
    hdf5_read_strings(file, dataset, row_slice(needed, draft->team), take_name, &table);
    *(of_rows ? &draft->statement.row_names : &draft->statement.column_names) = name_table_finish(&table);
  }
}
