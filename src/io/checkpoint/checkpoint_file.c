#include "io/checkpoint/checkpoint_file.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "io/shared_file.h"
#include "presolve/reduction.h"

enum { VALUES_PER_READ = 1 << 17 };

static const char format_name[] = "lmin checkpoint";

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

static int64_t whole_checksum(const CheckpointHeader *header, uint64_t of_streams) {
  const int64_t numbers[] = {header->problem, header->iteration, header->ranks, header->shape};
  uint64_t hash = random_hash(of_streams, header->settings, strlen(header->settings));
  for (size_t k = 0; k < sizeof numbers / sizeof *numbers; k++)
    hash = random_bits(hash ^ (uint64_t)numbers[k]);
  if (header->version > 1)
    hash = random_bits(random_bits(hash ^ (uint64_t)header->version) ^ (uint64_t)header->recipe);
  return (int64_t)(hash >> 1);
}

static void write_attributes(Hdf5File *file, const CheckpointHeader *header) {
  hdf5_write_text(file, "format", format_name);
  hdf5_write_number(file, "format_version", HDF5_INT64, &header->version);
  hdf5_write_text(file, "settings", header->settings);
  hdf5_write_number(file, "problem", HDF5_INT64, &header->problem);
  hdf5_write_number(file, "iteration", HDF5_INT64, &header->iteration);
  hdf5_write_number(file, "ranks", HDF5_INT64, &header->ranks);
  hdf5_write_number(file, "recipe", HDF5_INT64, &header->recipe);
  hdf5_write_number(file, "shape", HDF5_INT64, &header->shape);
  hdf5_write_number(file, "checksum", HDF5_INT64, &header->checksum);
}

static bool read_attributes(Hdf5File *file, CheckpointHeader *header) {
  header->recipe = RECIPE_FORMAT_1;
  return hdf5_read_text(file, "settings", header->settings, sizeof header->settings) &&
         hdf5_read_number(file, "format_version", HDF5_INT64, &header->version) &&
         (header->version < 2 || hdf5_read_number(file, "recipe", HDF5_INT64, &header->recipe)) &&
         hdf5_read_number(file, "problem", HDF5_INT64, &header->problem) &&
         hdf5_read_number(file, "iteration", HDF5_INT64, &header->iteration) &&
         hdf5_read_number(file, "ranks", HDF5_INT64, &header->ranks) &&
         hdf5_read_number(file, "shape", HDF5_INT64, &header->shape) &&
         hdf5_read_number(file, "checksum", HDF5_INT64, &header->checksum) && header->iteration >= 0 &&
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
    hdf5_refuse(file,
                "the checkpoint has the newer format version %" PRId64 ", and this lmin reads version %d",
                version, CHECKPOINT_VERSION);
  return team_agree(file->team);
}

/* Of this rank's slice of each stream. */
static uint64_t read_checksum(Hdf5File *file) {
  Team *team = file->team;
  SCRATCH_POOL(scratch, team);
  double *values = POOL_NEW(&scratch, double, VALUES_PER_READ);
  uint64_t sum = 0;
  for (Stream stream = 0; stream < STREAM_COUNT; stream++) {
    const StreamFormat *format = &stream_formats[stream];
    if (!hdf5_is_stored(file, format->dataset)) hdf5_refuse(file, "a dataset is not stored");
    const Span own = even_slice(hdf5_rows(file, format->dataset, NULL), team->rank, team->size);
    for (int64_t first = own.first; team->code == LMIN_OK && first < span_end(own);
         first += VALUES_PER_READ) {
      const Span slice = span_window(first, VALUES_PER_READ, span_end(own));
      hdf5_read_rows(file, format->dataset, format->type, slice, values);
      sum += stream_checksum(stream, slice, values);
    }
  }
  return sum;
}

static LminCode check_contents(Hdf5File *file, CheckpointHeader *header) {
  Team *team = file->team;
  TRY(check_format(file));
  const bool has_header = read_attributes(file, header);
  uint64_t sum = read_checksum(file);
  reduce_array(team, &sum, 1, MPI_UINT64_T, MPI_SUM);
  if (!has_header || team->code != LMIN_OK)
    blame(team, LMIN_ERROR_INPUT, file->name, "the checkpoint is damaged: a part of it cannot be read");
  TRY(team_agree(team));
  if (whole_checksum(header, sum) != header->checksum)
    hdf5_refuse(file, "the checkpoint is damaged: its checksum is wrong");
  return team->code;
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
  *header = (CheckpointHeader){0};
  check_contents(&file, header);
  return hdf5_close(&file);
}

LminCode checkpoint_file_write(const Stateful *state, const CheckpointHeader *header, const char *path,
                               const char *name) {
  Team *team = state->user_layout->team;
  int64_t lengths[STREAM_COUNT], bytes = 0;
  uint64_t sum = 0;
  TRY(items_write(state, NULL, lengths, &sum));
  for (Stream stream = 0; stream < STREAM_COUNT; stream++)
    bytes += lengths[stream] * (int64_t)stream_formats[stream].size;
  Hdf5File file;
  TRY(hdf5_create(&file, team, path, name, bytes));
  hdf5_share(&file, bytes);
  for (Stream stream = 0; stream < STREAM_COUNT; stream++)
    hdf5_add_dataset(&file, stream_formats[stream].dataset, stream_formats[stream].type, lengths[stream], 0);
  CheckpointHeader stored = *header;
  stored.version = CHECKPOINT_VERSION;
  stored.shape = shape_fingerprint(state);
  items_write(state, &file, lengths, &sum);
  stored.checksum = whole_checksum(&stored, sum);
  write_attributes(&file, &stored);
  TRY(hdf5_close(&file));
  /* MPI-IO can report success for bytes that a full disk never took. */
  if (checkpoint_file_verify(team, path, &stored) == LMIN_OK) return LMIN_OK;
  return blame(team, LMIN_ERROR_OUTPUT, name, "what was written does not read back; is the disk full?");
}

LminCode checkpoint_file_load(const Stateful *state, const char *path) {
  Team *team = state->user_layout->team;
  Hdf5File file;
  TRY(hdf5_open(&file, team, path));
  CheckpointHeader header = {0};
  if (!read_attributes(&file, &header) || (state->model_layout && header.shape != shape_fingerprint(state)))
    hdf5_refuse(&file, "presolve gave the checkpoint's run a problem of another shape; another version of "
                       "lmin made it");
  items_read(state, &file, (int)header.version);
  return hdf5_close(&file);
}
