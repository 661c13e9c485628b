/* A dataset for each part. The ranks take slices of rows in turn, so no rank holds a whole large block. */
#include <inttypes.h>
#include <math.h>

#include "io/atomic_file.h"
#include "io/hdf5/hdf5_file.h"
#include "io/size_limits.h"
#include "io/solution/solution_formats.h"

/* Values in a slice, rounded up to whole rows. */
enum { SLICE = 1 << 17 };

typedef struct {
  int64_t rows, width, step; /* of the dataset, and the rows of a slice */
} Slicing;

static Slicing slicing_of(const Field *field) {
  const int64_t width = field->order > 0 ? field->order : 1;
  return (Slicing){field->length / width, width, SLICE / width + 1};
}

static int64_t rows_from(Slicing slicing, int64_t first) {
  return first >= slicing.rows                 ? 0
         : slicing.rows - first < slicing.step ? slicing.rows - first
                                               : slicing.step;
}

static LminCode write_part(Hdf5File *file, const Model *model, const Field *field, const double *vector,
                           double *slice) {
  const Team *team = model->team;
  const Slicing slicing = slicing_of(field);
  hdf5_add_dataset(file, field->name, HDF5_DOUBLE, slicing.rows, field->order);
  for (int64_t round = 0; round < slicing.rows; round += slicing.step * team->size) {
    const int64_t first = round + slicing.step * team->rank, count = rows_from(slicing, first);
    TRY(field_get(model, field, vector, first * slicing.width, count * slicing.width, slice));
    hdf5_write_rows(file, field->name, HDF5_DOUBLE, first, count, slice);
  }
  return LMIN_OK;
}

static void write_contents(Hdf5File *file, const Contents *contents, const Solution *solution) {
  const int64_t version = SOLUTION_VERSION;
  hdf5_write_number(file, "lmin_solution_version", HDF5_INT64, &version);
  hdf5_write_text(file, "status", solution_status_word(contents->status));
  if (!isnan(contents->objective)) hdf5_write_number(file, "objective", HDF5_DOUBLE, &contents->objective);
  if (!isnan(contents->bound)) hdf5_write_number(file, "bound", HDF5_DOUBLE, &contents->bound);
  Pool scratch = {.team = file->team};
  double *slice = POOL_NEW(&scratch, double, SLICE + LARGEST_ORDER);
  LminCode code = team_agree(file->team);
  for (const Part *part = contents->parts; code == LMIN_OK && part < contents->parts + contents->count;
       part++)
    code = write_part(file, contents->model, &part->field, part_vector(part, solution), slice);
  pool_release(&scratch);
}

LminCode solution_write_hdf5(const Contents *contents, const Solution *solution, const char *path) {
  Team *team = contents->model->team;
  int64_t bytes = 0;
  for (int64_t k = 0; k < contents->count; k++)
    bytes += contents->parts[k].field.length * (int64_t)sizeof(double);
  AtomicFile place;
  TRY(atomic_file_begin(&place, team, path));
  Hdf5File file;
  if (hdf5_create(&file, team, place.aside, path, bytes) == LMIN_OK) {
    write_contents(&file, contents, solution);
    hdf5_close(&file);
  }
  return atomic_file_commit(&place, NULL);
}

typedef struct {
  Hdf5File file;
  const Model *model;
  double *values;
  int64_t *indices;
} Reader;

/* Reads a slice, and returns how many values it has on or below the diagonal. */
static int64_t read_slice(Reader *reader, const Field *field, int64_t first) {
  const Slicing slicing = slicing_of(field);
  const int64_t count = rows_from(slicing, first);
  hdf5_read_rows(&reader->file, field->name, HDF5_DOUBLE, first, count, reader->values);
  int64_t kept = 0;
  for (int64_t k = 0; k < count * slicing.width; k++) {
    if (!isfinite(reader->values[k]))
      team_fail(reader->file.team, LMIN_ERROR_INPUT, "%s: /%s holds NaN or infinity", reader->file.name,
                field->name);
    if (field->order > 0 && k % slicing.width > first + k / slicing.width) continue;
    reader->indices[kept] = field_index(field, first * slicing.width + k);
    reader->values[kept++] = field->factor * reader->values[k];
  }
  return kept;
}

static LminCode read_part(Reader *reader, const Field *field, double *vector) {
  Team *team = reader->file.team;
  const Slicing slicing = slicing_of(field);
  int64_t columns = 0;
  const int64_t rows = hdf5_rows(&reader->file, field->name, &columns);
  if (rows != slicing.rows || (columns > 0 ? columns : 1) != slicing.width)
    team_fail(team, LMIN_ERROR_INPUT,
              "%s: /%s is %" PRId64 " by %" PRId64 ", but this problem needs %" PRId64 " by %" PRId64,
              reader->file.name, field->name, rows, columns > 0 ? columns : 1, slicing.rows, slicing.width);
  TRY(team_agree(team));
  if (field->side == SIDE_DUAL) {
    for (int64_t first = 0; first < rows; first += slicing.step)
      for (int64_t k = read_slice(reader, field, first) - 1; k >= 0; k--)
        vector[reader->indices[k]] = reader->values[k];
    return team_agree(team);
  }
  for (int64_t round = 0; round < rows; round += slicing.step * team->size) {
    const int64_t count = read_slice(reader, field, round + slicing.step * team->rank);
    TRY(solution_push(reader->model, reader->indices, reader->values, count, vector));
  }
  return LMIN_OK;
}

LminCode solution_read_hdf5(Contents *contents, Solution *solution, const char *path) {
  Team *team = contents->model->team;
  Reader reader = {.model = contents->model};
  TRY(hdf5_open(&reader.file, team, path));
  int64_t version = SOLUTION_VERSION;
  hdf5_read_number(&reader.file, "lmin_solution_version", HDF5_INT64, &version);
  if (version != SOLUTION_VERSION)
    team_fail(team, LMIN_ERROR_INPUT,
              "%s: its format has version %" PRId64 ", and this lmin reads version %d", path, version,
              SOLUTION_VERSION);
  char status[32];
  if (hdf5_read_text(&reader.file, "status", status, sizeof status))
    contents->status = solution_status_of(status);
  hdf5_read_number(&reader.file, "objective", HDF5_DOUBLE, &contents->objective);
  hdf5_read_number(&reader.file, "bound", HDF5_DOUBLE, &contents->bound);
  Pool scratch = {.team = team};
  reader.values = POOL_NEW(&scratch, double, SLICE + LARGEST_ORDER);
  reader.indices = POOL_NEW(&scratch, int64_t, SLICE + LARGEST_ORDER);
  LminCode code = team_agree(team);
  for (Part *part = contents->parts; code == LMIN_OK && part < contents->parts + contents->count; part++) {
    part->is_read = hdf5_has_dataset(&reader.file, part->field.name);
    if (part->is_read) code = read_part(&reader, &part->field, part_vector(part, solution));
  }
  pool_release(&scratch);
  return hdf5_close(&reader.file);
}
