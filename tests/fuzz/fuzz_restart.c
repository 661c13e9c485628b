/* The input picks a true checkpoint, and changes values in it. With its checksum made right again, a run goes
 * on from it, and must refuse it or claim nothing false. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dist/random.h"
#include "fuzz/target.h"
#include "io/checkpoint/checkpoint_file.h"

enum { MOST_BYTES = 1 << 18, MORE_ITERATIONS = 3 };

static const struct {
  const char *words[3], *option, *value;
  int iterations;
} RUNS[] = {
    {{"sdp", "4", "4,2"}, "no-newton", "true", 6},     {{"sdp", "4", "4,2"}, "no-newton", "true", 25},
    {{"sdp", "4", "4,2"}, "tol", "1e-6", 12},          {{"lp", "4", "9"}, "tol", "1e-6", 7},
    {{"socp", "3", "3,4"}, "tol", "1e-6", 99},         {{"sdp", "4", "4,2"}, "method", "smoothed", 30},
    {{"lp", "4", "9"}, "method", "subgradient", 30},   {{"maxcut", "12", "0.4"}, "tol", "1e-6", 3},
    {{"lp", "4", "9"}, "method", "pdhg", 70},          {{"lasso", "6", "12"}, "method", "pdhg", 70},
    {{"bisect", "20", "4"}, "method", "low-rank", 10}, {{"sdp", "4", "4,2"}, "method", "low-rank", 30}};
enum { RUN_COUNT = sizeof RUNS / sizeof *RUNS };

typedef struct {
  uint8_t stream; /* past the last one: the settings */
  uint8_t place[2];
  uint8_t value[8];
} Edit;

static struct {
  uint8_t bytes[MOST_BYTES];
  size_t size;
  double optimum;
} samples[RUN_COUNT];

static void require(bool holds) {
  if (!holds) abort();
}

static LminSolver *solver_for(int run, int iterations, const char *option, const char *path) {
  LminSolver *solver = NULL;
  char limit[32];
  snprintf(limit, sizeof limit, "%d", iterations);
  require(lmin_create(MPI_COMM_SELF, &solver) == LMIN_OK &&
          lmin_set_option(solver, "memory", "1000") == LMIN_OK &&
          lmin_set_option(solver, "max-iter", limit) == LMIN_OK &&
          lmin_set_option(solver, option, path) == LMIN_OK &&
          lmin_generate_problem(solver, 3, RUNS[run].words, NULL) == LMIN_OK);
  return solver;
}

static void make_sample(int run) {
  LminSolver *solver = solver_for(run, 1000, "method", "splitting");
  require(lmin_solve(solver) == LMIN_OK && lmin_result(solver)->status == LMIN_OPTIMAL);
  samples[run].optimum = lmin_result(solver)->objective;
  lmin_destroy(solver);
  const char *path = fuzz_file((const uint8_t *)"", 0, ".checkpoint");
  remove(path);
  solver = solver_for(run, RUNS[run].iterations, "checkpoint", path);
  require(lmin_set_option(solver, RUNS[run].option, RUNS[run].value) == LMIN_OK &&
          lmin_solve(solver) == LMIN_OK);
  lmin_destroy(solver);
  FILE *file = fopen(path, "rb");
  require(file != NULL);
  samples[run].size = fread(samples[run].bytes, 1, MOST_BYTES, file);
  fclose(file);
}

static void edit_values(int stream, uint8_t *values, size_t count, size_t size, const Edit *edits,
                        size_t edit_count) {
  for (const Edit *edit = edits; count > 0 && edit < edits + edit_count; edit++)
    if (edit->stream % (STREAM_COUNT + 1) == stream)
      memcpy(values + (edit->place[0] + 256U * edit->place[1]) % count * size, edit->value, size);
}

static uint64_t edit_stream(hid_t file, Stream stream, const Edit *edits, size_t edit_count) {
  static double values[MOST_BYTES / sizeof(double)];
  const hid_t dataset = H5Dopen2(file, stream_formats[stream].dataset, H5P_DEFAULT),
              type = H5Dget_type(dataset);
  const size_t size = stream_formats[stream].size, count = H5Dget_storage_size(dataset) / size;
  H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);
  edit_values(stream, (uint8_t *)values, count, size, edits, edit_count);
  H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);
  H5Tclose(type);
  H5Dclose(dataset);
  return stream_checksum(stream, (Span){0, (int64_t)count}, values);
}

static void move_attribute(hid_t file, const char *name, void *value, bool writes) {
  const hid_t attribute = H5Aopen(file, name, H5P_DEFAULT), type = H5Aget_type(attribute);
  require((writes ? H5Awrite(attribute, type, value) : H5Aread(attribute, type, value)) >= 0);
  H5Tclose(type);
  H5Aclose(attribute);
}

static void forge(const char *path, const Edit *edits, size_t edit_count) {
  static const char *const numbers[] = {"problem", "iteration", "ranks", "shape", "format_version", "recipe"};
  const hid_t file = H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT);
  uint64_t hash = 0;
  for (Stream stream = 0; stream < STREAM_COUNT; stream++)
    hash += edit_stream(file, stream, edits, edit_count);
  char settings[CHECKPOINT_SETTINGS_SIZE] = "";
  move_attribute(file, "settings", settings, false);
  edit_values(STREAM_COUNT, (uint8_t *)settings, strlen(settings), 1, edits, edit_count);
  move_attribute(file, "settings", settings, true);
  hash = random_hash(hash, settings, strlen(settings));
  for (size_t k = 0; k < sizeof numbers / sizeof *numbers; k++) {
    uint64_t number = 0;
    move_attribute(file, numbers[k], &number, false);
    hash = random_bits(hash ^ number);
  }
  hash >>= 1;
  move_attribute(file, "checksum", &hash, true);
  H5Fclose(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static LminSolver *keeps_petsc_running;
  if (size == 0) return 0;
  fuzz_team();
  if (!keeps_petsc_running) require(lmin_create(MPI_COMM_SELF, &keeps_petsc_running) == LMIN_OK);
  const int run = data[0] % RUN_COUNT;
  const size_t edit_count = (size - 1) / sizeof(Edit);
  if (samples[run].size == 0) make_sample(run);
  const char *path = fuzz_file(samples[run].bytes, samples[run].size, ".checkpoint");
  forge(path, (const Edit *)(data + 1), edit_count);

  LminSolver *solver = solver_for(run, RUNS[run].iterations + MORE_ITERATIONS, "restart", path);
  const LminCode code = lmin_solve(solver);
  const LminResult *result = lmin_result(solver);
  const double optimum = samples[run].optimum;
  require(code == LMIN_OK || (edit_count > 0 && (code == LMIN_ERROR_INPUT || code == LMIN_ERROR_ARGUMENT)));
  require(result->status != LMIN_INFEASIBLE && result->status != LMIN_UNBOUNDED);
  require(result->status != LMIN_OPTIMAL || fabs(result->objective - optimum) <= 1e-4 * (1 + fabs(optimum)));
  lmin_destroy(solver);
  return 0;
}
