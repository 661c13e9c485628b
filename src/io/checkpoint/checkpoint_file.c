#include "io/checkpoint/checkpoint_file.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "io/checkpoint/checkpoint_items.h"
#include "io/shared_file.h"
#include "presolve/reduction.h"

enum { VALUES_PER_READ = 1 << 17 };

static const char format_name[] = "lmin checkpoint";

typedef struct {
  CheckpointHeader header;
  int64_t shape, checksum;
} Attributes;

/* Presolve makes the standard form anew in each run. This tells whether it came out as before. */
static int64_t shape_fingerprint(const Stateful *state) {
  const Space *space = state->space;
  if (!space) return 0;
  const Shape *shape = &space->layout->shape;
  const int64_t counts[] = {state->rows, shape->scalars, space->total_frees, space->total_boxes};
  uint64_t hash = 0;
  for (size_t k = 0; k < sizeof counts / sizeof *counts; k++) hash = random_bits(hash ^ (uint64_t)counts[k]);
  for (int64_t k = 0; k < shape->block_count; k++)
    hash = random_bits(random_bits(hash ^ shape->blocks[k].kind) ^ (uint64_t)shape->blocks[k].order);
  return (int64_t)(hash >> 1);
}

static int64_t whole_checksum(const Attributes *attributes, uint64_t of_streams) {
  const CheckpointHeader *header = &attributes->header;
  const int64_t numbers[] = {header->problem, header->iteration, header->ranks, attributes->shape};
  uint64_t hash = random_hash(of_streams, header->settings, strlen(header->settings));
  for (size_t k = 0; k < sizeof numbers / sizeof *numbers; k++)
    hash = random_bits(hash ^ (uint64_t)numbers[k]);
  if (header->version > 1)
    hash = random_bits(random_bits(hash ^ (uint64_t)header->version) ^ (uint64_t)header->recipe);
  return (int64_t)(hash >> 1);
}

static void write_attributes(Hdf5File *file, const Attributes *attributes) {
  hdf5_write_text(file, "format", format_name);
  hdf5_write_number(file, "format_version", HDF5_INT64, &attributes->header.version);
  hdf5_write_text(file, "settings", attributes->header.settings);
  hdf5_write_number(file, "problem", HDF5_INT64, &attributes->header.problem);
  hdf5_write_number(file, "iteration", HDF5_INT64, &attributes->header.iteration);
  hdf5_write_number(file, "ranks", HDF5_INT64, &attributes->header.ranks);
  hdf5_write_number(file, "recipe", HDF5_INT64, &attributes->header.recipe);
  hdf5_write_number(file, "shape", HDF5_INT64, &attributes->shape);
  hdf5_write_number(file, "checksum", HDF5_INT64, &attributes->checksum);
}

static bool read_attributes(Hdf5File *file, Attributes *attributes) {
  CheckpointHeader *header = &attributes->header;
  header->recipe = RECIPE_FORMAT_1;
  return hdf5_read_text(file, "settings", header->settings, sizeof header->settings) &&
         hdf5_read_number(file, "format_version", HDF5_INT64, &header->version) &&
         (header->version < 2 || hdf5_read_number(file, "recipe", HDF5_INT64, &header->recipe)) &&
         hdf5_read_number(file, "problem", HDF5_INT64, &header->problem) &&
         hdf5_read_number(file, "iteration", HDF5_INT64, &header->iteration) &&
         hdf5_read_number(file, "ranks", HDF5_INT64, &header->ranks) &&
         hdf5_read_number(file, "shape", HDF5_INT64, &attributes->shape) &&
         hdf5_read_number(file, "checksum", HDF5_INT64, &attributes->checksum) && header->iteration >= 0 &&
         header->ranks > 0 && header->recipe >= 0 && header->recipe < RECIPES;
}

/* Replaces the team's error, which speaks of HDF5, with one that speaks of the checkpoint. */
static LminCode blame(Team *team, LminCode code, const char *name, const char *fault) {
  if (team->code == LMIN_ERROR_MEMORY) return team->code;
  team_forget_error(team);
  return team_fail(team, code, "%s: %s", name, fault);
}

static LminCode check_format(Hdf5File *file) {
  char format[sizeof format_name + 1] = "";
  int64_t version = 0;
  const bool is_named =
      hdf5_read_text(file, "format", format, sizeof format) && strcmp(format, format_name) == 0;
  if (!is_named && !hdf5_has_dataset(file, stream_formats[STREAM_ITEMS].dataset))
    blame(file->team, LMIN_ERROR_INPUT, file->name, "is not a checkpoint of lmin, or is damaged");
  else if (!is_named || !hdf5_read_number(file, "format_version", HDF5_INT64, &version) || version < 1)
    blame(file->team, LMIN_ERROR_INPUT, file->name, "the checkpoint is damaged: its format is not stated");
  else if (version > CHECKPOINT_VERSION)
    team_fail(file->team, LMIN_ERROR_INPUT,
              "%s: the checkpoint has the newer format version %" PRId64 ", and this lmin reads version %d",
              file->name, version, CHECKPOINT_VERSION);
  return team_agree(file->team);
}

/* Of this rank's slice of each stream. */
static uint64_t read_checksum(Hdf5File *file) {
  Team *team = file->team;
  Pool scratch = {.team = team};
  double *values = POOL_NEW(&scratch, double, VALUES_PER_READ);
  uint64_t sum = 0;
  for (Stream stream = 0; stream < STREAM_COUNT; stream++) {
    const StreamFormat *format = &stream_formats[stream];
    if (!hdf5_is_stored(file, format->dataset)) team_fail(team, LMIN_ERROR_INPUT, "a dataset is not stored");
    const int64_t share = hdf5_rows(file, format->dataset, NULL) / team->size;
    const int64_t end =
        team->rank + 1 < team->size ? share * (team->rank + 1) : hdf5_rows(file, format->dataset, NULL);
    for (int64_t first = share * team->rank; team->code == LMIN_OK && first < end; first += VALUES_PER_READ) {
      const int64_t count = end - first < VALUES_PER_READ ? end - first : VALUES_PER_READ;
      hdf5_read_rows(file, format->dataset, format->type, first, count, values);
      sum += stream_checksum(stream, first, count, values);
    }
  }
  pool_release(&scratch);
  return sum;
}

static LminCode check_contents(Hdf5File *file, Attributes *attributes) {
  Team *team = file->team;
  TRY(check_format(file));
  const bool has_header = read_attributes(file, attributes);
  uint64_t sum = read_checksum(file);
  reduce_array(team, &sum, 1, MPI_UINT64_T, MPI_SUM);
  if (!has_header || team->code != LMIN_OK)
    blame(team, LMIN_ERROR_INPUT, file->name, "the checkpoint is damaged: a part of it cannot be read");
  TRY(team_agree(team));
  if (whole_checksum(attributes, sum) != attributes->checksum)
    team_fail(team, LMIN_ERROR_INPUT, "%s: the checkpoint is damaged: its checksum is wrong", file->name);
  return team_agree(team);
}

/* For a file that HDF5 would not open. */
static LminCode name_fault(Team *team, const char *path) {
  FILE *file = team->rank == 0 ? fopen(path, "rb") : NULL;
  const bool is_empty = file && fgetc(file) == EOF && feof(file);
  if (file)
    blame(team, LMIN_ERROR_INPUT, path,
          is_empty                   ? "the checkpoint is cut short: the file is empty"
          : hdf5_has_signature(path) ? "the checkpoint is cut short or damaged"
                                     : "is not a checkpoint of lmin, or is damaged");
  if (file) fclose(file);
  return team_agree(team);
}

LminCode checkpoint_file_verify(Team *team, const char *path, CheckpointHeader *header) {
  Hdf5File file;
  TRY(shared_file_find(team, path));
  if (hdf5_open(&file, team, path) != LMIN_OK) return name_fault(team, path);
  Attributes attributes = {0};
  check_contents(&file, &attributes);
  *header = attributes.header;
  return hdf5_close(&file);
}

LminCode checkpoint_file_write(const Stateful *state, const CheckpointHeader *header, const char *path,
                               const char *name) {
  Team *team = state->user_layout->team;
  int64_t lengths[STREAM_COUNT], bytes = 0;
  TRY(items_measure(state, lengths));
  for (Stream stream = 0; stream < STREAM_COUNT; stream++)
    bytes += lengths[stream] * (int64_t)stream_formats[stream].size;
  Hdf5File file;
  TRY(hdf5_create(&file, team, path, name, bytes));
  for (Stream stream = 0; stream < STREAM_COUNT; stream++)
    hdf5_add_dataset(&file, stream_formats[stream].dataset, stream_formats[stream].type, lengths[stream], 0);
  uint64_t sum = 0;
  if (items_write(state, &file, &sum) == LMIN_OK) {
    Attributes attributes = {*header, shape_fingerprint(state), 0};
    attributes.header.version = CHECKPOINT_VERSION;
    attributes.checksum = whole_checksum(&attributes, sum);
    write_attributes(&file, &attributes);
  }
  TRY(hdf5_close(&file));
  /* MPI-IO can report success for bytes that a full disk never took. */
  CheckpointHeader read_back;
  if (checkpoint_file_verify(team, path, &read_back) == LMIN_OK) return LMIN_OK;
  return blame(team, LMIN_ERROR_OUTPUT, name, "what was written does not read back; is the disk full?");
}

LminCode checkpoint_file_load(const Stateful *state, const char *path) {
  Team *team = state->user_layout->team;
  Hdf5File file;
  TRY(hdf5_open(&file, team, path));
  Attributes attributes = {0};
  if (!read_attributes(&file, &attributes) ||
      (state->model_layout && attributes.shape != shape_fingerprint(state)))
    team_fail(
        team, LMIN_ERROR_INPUT,
        "%s: presolve gave the checkpoint's run a problem of another shape; another version of lmin made it",
        path);
  items_read(state, &file, (int)attributes.header.version);
  return hdf5_close(&file);
}
