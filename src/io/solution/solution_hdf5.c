/* A dataset for each part. Rank 0 writes the short ones. Of a long one, the ranks take slices of rows in
 * turn, so no rank holds a whole large block. */
#include <inttypes.h>
#include <math.h>

#include "dist/reduce.h"
#include "io/atomic_file.h"
#include "io/hdf5/names_hdf5.h"
#include "io/solution/solution_formats.h"
#include "model/rows/row_slices.h"

enum { DATASET_BYTES = 400 }; /* about what a dataset takes in the file beside its values */

typedef struct {
  int64_t rows, width, step; /* of the dataset, and the rows of a slice */
} Slicing;

static Slicing slicing_of(const Field *field) {
  const int64_t width = field->order > 0 ? field->order : 1;
  return (Slicing){field->length / width, width, BATCH_VALUES / width + 1};
}

static int64_t slice_room(const Contents *contents) {
  int64_t largest = 1;
  for (int64_t k = 0; k < contents->count; k++)
    if (!contents->parts[k].is_factored && contents->parts[k].field.order > largest)
      largest = contents->parts[k].field.order;
  return BATCH_VALUES + largest;
}

static LminCode write_long_part(Hdf5File *file, const Model *model, const Field *field, const double *vector,
                                double *slice) {
  const Team *team = model->team;
  Slicing slicing = slicing_of(field);
  slicing.step = rows_of_a_turn(slicing.rows, slicing.width, team->size);
  hdf5_add_dataset(file, field->name, HDF5_DOUBLE, slicing.rows, field->order);
  for (int64_t round = 0; round < slicing.rows; round += slicing.step * team->size) {
    const Span rows = span_window(round + slicing.step * team->rank, slicing.step, slicing.rows);
    TRY(field_get(model, field, vector, rows.first * slicing.width, rows.count * slicing.width, slice));
    hdf5_write_rows(file, field->name, HDF5_DOUBLE, rows, slice);
  }
  return LMIN_OK;
}

static LminCode write_batch(Hdf5File *file, const Model *model, const Solution *solution, Batch batch,
                            double *values) {
  TRY(batch_gather(model, solution, batch, values));
  for (const Part *part = batch.begin; file->team->rank == 0 && part < batch.end; part++) {
    const Field *field = &part->field;
    if (part->is_factored) continue;
    hdf5_put_dataset(file, field->name, HDF5_DOUBLE, slicing_of(field).rows, field->order, values);
    values += field->length;
  }
  return LMIN_OK;
}

static LminCode write_parts(Hdf5File *file, const Contents *contents, const Solution *solution,
                            bool are_long) {
  const Model *model = contents->model;
  SCRATCH_POOL(scratch, file->team);
  double *values = POOL_NEW(&scratch, double, slice_room(contents));
  TRY(team_agree(file->team));
  for (Batch batch = {0}; batch_next(contents, &batch);)
    if ((batch.length > BATCH_VALUES) == are_long)
      TRY(are_long
              ? write_long_part(file, model, &batch.begin->field, part_vector(batch.begin, solution), values)
              : write_batch(file, model, solution, batch, values));
  for (int set = 0; set < BLOCK_SETS && contents->blocks[set].arrays; set++)
    TRY(factors_write_hdf5(file, &contents->blocks[set], are_long));
  return LMIN_OK;
}

/* In the batches that have more than `least` values. */
static int64_t bytes_of_values(const Contents *contents, int64_t least) {
  int64_t values = 0;
  for (Batch batch = {0}; batch_next(contents, &batch);) values += batch.length > least ? batch.length : 0;
  for (int set = 0; set < BLOCK_SETS; set++)
    for (BlockBatch batch = {0}; block_batch_next(&contents->blocks[set], &batch);)
      values += batch.length > least ? batch.length : 0;
  return values * (int64_t)sizeof(double);
}

LminCode solution_write_hdf5(const Contents *contents, const Solution *solution, const char *path) {
  const int64_t names = names_hdf5_bytes(contents->model),
                bytes = DATASET_BYTES * contents->count + bytes_of_values(contents, 0) + names;
  AtomicFile place;
  TRY(atomic_file_begin(&place, contents->model->team, path));
  Hdf5File file;
  if (hdf5_create(&file, place.team, place.aside, path, bytes) == LMIN_OK) {
    hdf5_write_number(&file, "lmin_solution_version", HDF5_INT64, &contents->version);
    hdf5_write_text(&file, "status", solution_status_word(contents->status));
    if (!isnan(contents->objective)) hdf5_write_number(&file, "objective", HDF5_DOUBLE, &contents->objective);
    if (!isnan(contents->bound)) hdf5_write_number(&file, "bound", HDF5_DOUBLE, &contents->bound);
    write_parts(&file, contents, solution, false);
    hdf5_share(&file, bytes_of_values(contents, BATCH_VALUES) + names);
    write_parts(&file, contents, solution, true);
    names_hdf5_write(&file, contents->model);
    hdf5_close(&file);
  }
  return atomic_file_commit(&place, NULL);
}

typedef struct {
  Hdf5File file;
  Contents *contents;
  double *values;
  int64_t *indices;
  int64_t count; /* of values that are yet to be stored */
} Reader;

/* Reads a slice, and adds those of its values that are on or below the diagonal. */
static void read_slice(Reader *reader, const Field *field, int64_t first) {
  const Slicing slicing = slicing_of(field);
  const Span rows = span_window(first, slicing.step, slicing.rows);
  double *values = reader->values + reader->count;
  hdf5_read_rows(&reader->file, field->name, HDF5_DOUBLE, rows, values);
  for (int64_t k = 0; k < rows.count * slicing.width; k++) {
    if (!isfinite(values[k])) hdf5_refuse(&reader->file, "/%s holds NaN or infinity", field->name);
    if (field->order > 0 && k % slicing.width > first + k / slicing.width) continue;
    reader->indices[reader->count] = field_index(field, first * slicing.width + k);
    reader->values[reader->count++] = field->factor * values[k];
  }
}

/* Collective for a share of x. */
static LminCode store(Reader *reader, const Part *part) {
  const int64_t count = reader->count;
  reader->count = 0;
  if (part->field.side == SIDE_PRIMAL)
    return contents_push(reader->contents, part, reader->indices, reader->values, count);
  model_put_rows(reader->contents->model, reader->indices, reader->values, count,
                 part_vector(part, reader->contents->solution));
  return LMIN_OK;
}

/* Whether the file has this part, and of the right size. */
static bool find_part(Reader *reader, Part *part) {
  Team *team = reader->file.team;
  const Field *field = &part->field;
  if (part->is_factored) return false;
  part->is_read = team->code == LMIN_OK && hdf5_has_dataset(&reader->file, field->name);
  if (!part->is_read && field->order > 0 && field->side == SIDE_DUAL &&
      hdf5_has_dataset(&reader->file, factor_array_name(field, ARRAY_FACTOR).text))
    hdf5_refuse(&reader->file, "this problem needs /%s whole, and not as a factor", field->name);
  if (!part->is_read) return false;
  const Slicing slicing = slicing_of(field);
  int64_t columns = 0;
  const int64_t rows = hdf5_rows(&reader->file, field->name, &columns);
  if (rows != slicing.rows || (columns > 0 ? columns : 1) != slicing.width)
    hdf5_refuse(&reader->file,
                "/%s is %" PRId64 " by %" PRId64 ", but this problem needs %" PRId64 " by %" PRId64,
                field->name, rows, columns > 0 ? columns : 1, slicing.rows, slicing.width);
  return team->code == LMIN_OK;
}

/* The ranks take turns at x, by slices or by parts. Each reads the slices of y that have rows which it
 * holds. */
static LminCode read_batch(Reader *reader, Batch batch) {
  Team *team = reader->file.team;
  const Field *field = &batch.begin->field;
  const int turns = field->side == SIDE_PRIMAL ? team->size : 1, turn = team->rank % turns;
  if (batch.length <= BATCH_VALUES) {
    for (int64_t k = turn; k < batch.end - batch.begin; k += turns)
      if (find_part(reader, &batch.begin[k])) read_slice(reader, &batch.begin[k].field, 0);
    return store(reader, batch.begin);
  }
  if (reduce_any(team, !find_part(reader, batch.begin))) return team_agree(team);
  const Slicing slicing = slicing_of(field);
  for (int64_t round = 0; round < slicing.rows; round += slicing.step * turns) {
    const bool is_of_others =
        field->side == SIDE_DUAL && field->order == 0 &&
        span_overlap((Span){field->first + round, slicing.step}, model_held_rows(reader->contents->model))
                .count == 0;
    if (!is_of_others) read_slice(reader, field, round + slicing.step * turn);
    TRY(store(reader, batch.begin));
  }
  return LMIN_OK;
}

LminCode solution_read_hdf5(Contents *contents, const char *path) {
  Team *team = contents->model->team;
  Reader reader = {.contents = contents};
  TRY(hdf5_open(&reader.file, team, path));
  hdf5_read_number(&reader.file, "lmin_solution_version", HDF5_INT64, &contents->version);
  if (contents->version != WHOLE_VERSION && contents->version != FACTORED_VERSION)
    hdf5_refuse(&reader.file, "its format has version %" PRId64 ", and this lmin reads up to version %d",
                contents->version, FACTORED_VERSION);
  char status[32];
  if (hdf5_read_text(&reader.file, "status", status, sizeof status))
    contents->status = solution_status_of(status);
  hdf5_read_number(&reader.file, "objective", HDF5_DOUBLE, &contents->objective);
  hdf5_read_number(&reader.file, "bound", HDF5_DOUBLE, &contents->bound);
  if (factors_read_hdf5(&reader.file, contents) != LMIN_OK) return hdf5_close(&reader.file);
  SCRATCH_POOL(scratch, team);
  reader.values = POOL_NEW(&scratch, double, slice_room(contents));
  reader.indices = POOL_NEW(&scratch, int64_t, slice_room(contents));
  LminCode code = team_agree(team);
  for (Batch batch = {0}; code == LMIN_OK && batch_next(contents, &batch);) code = read_batch(&reader, batch);
  return hdf5_close(&reader.file);
}
