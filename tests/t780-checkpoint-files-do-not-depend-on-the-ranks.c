#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "io/checkpoint/checkpoint_file.h"
#include "support/harness.h"

enum { SCALARS = 23, BOXES = 9, ROWS = 5, SMALL_ORDER = 7, LARGE_ORDER = 1100 };

/* State of every kind, in which each value follows from its global place. */
typedef struct {
  Pool pool;
  Team team;
  Layout *layout;
  Space *space;
  int64_t steps;
  double numbers[3], *vector, *rows, *point;
  float *single;
  const char *last_name;
  bool skips_vectors;
} Sample;

static char path[64];

static double value_at(uint64_t item, int64_t place) {
  return random_signed(item, (uint64_t)place);
}

static LminCode visit_sample(void *object, StateVisitor *visitor) {
  Sample *sample = object;
  state_integer(visitor, "steps", &sample->steps, 0, INT64_MAX);
  state_numbers(visitor, "numbers", sample->numbers, 3);
  if (!sample->skips_vectors) state_vector(visitor, "vector", sample->vector);
  if (!sample->skips_vectors) visitor->item(visitor, "single", STATE_SINGLE, sample->single, 0);
  state_row_vector(visitor, "rows", sample->rows);
  visitor->item(visitor, sample->last_name, STATE_MODEL_VECTOR, sample->point, 0);
  return sample->team.code;
}

/* On the first `ranks` ranks; false on the others. */
static bool open_sample(Sample *sample, int ranks, int64_t order, int64_t grid_order) {
  MPI_Comm comm;
  MPI_Comm_split(world->comm, world->rank < ranks, 0, &comm);
  *sample = (Sample){.pool = {.team = &sample->team}, .last_name = "point"};
  if (world->rank < ranks) assert_ok(team_open(&sample->team, comm));
  MPI_Comm_free(&comm);
  if (world->rank >= ranks) return false;
  Block blocks[] = {{BLOCK_PSD, .order = 3},
                    {BLOCK_PSD, .order = order},
                    {BLOCK_QUADRATIC, .order = 4},
                    {BLOCK_PSD, .order = 2}};
  Shape shape = {SCALARS, 4, blocks, 0};
  shape_number(&shape);
  int64_t *cut = POOL_NEW(&sample->pool, int64_t, ranks + 1);
  for (int rank = 0; rank <= ranks; rank++) cut[rank] = SCALARS * rank / ranks;
  assert_ok(layout_create(&sample->team, &shape, cut, grid_order, &sample->layout));
  int64_t boxes = 0;
  for (int64_t scalar = cut[world->rank]; scalar < cut[world->rank + 1]; scalar++)
    boxes += scalar >= SCALARS - BOXES;
  assert_ok(space_create(&sample->pool, sample->layout, 0, boxes, &sample->space));
  sample->vector = space_new_vector(sample->space, &sample->pool);
  sample->point = space_new_vector(sample->space, &sample->pool);
  sample->single = POOL_NEW(&sample->pool, float, sample->space->size);
  sample->rows = POOL_NEW(&sample->pool, double, ROWS + boxes);
  return true;
}

static void close_sample(Sample *sample) {
  layout_destroy(sample->layout);
  pool_release(&sample->pool);
  team_close(&sample->team);
}

static Stateful state_of(Sample *sample) {
  return (Stateful){sample, visit_sample, sample->space, ROWS, sample->layout, sample->layout, NULL};
}

static int64_t place_of(const Sample *sample, int64_t k) {
  const Layout *layout = sample->layout;
  return k < layout->size ? layout_global(layout, k) : -1 - space_box_number(sample->space, k - layout->size);
}

static void fill(Sample *sample) {
  sample->steps = INT64_MAX - 1;
  memcpy(sample->numbers, (double[]){INFINITY, -0.0, NAN}, sizeof sample->numbers);
  for (int64_t k = 0; k < sample->space->size; k++) {
    sample->vector[k] = value_at(1, place_of(sample, k));
    sample->single[k] = (float)value_at(2, place_of(sample, k));
    sample->point[k] = value_at(3, place_of(sample, k));
  }
  for (int64_t k = 0; k < ROWS + sample->space->boxes; k++)
    sample->rows[k] = value_at(4, k < ROWS ? k : ROWS + space_box_number(sample->space, k - ROWS));
}

static void assert_filled(const Sample *sample) {
  assert_true(sample->steps == INT64_MAX - 1);
  assert_true(sample->numbers[0] == INFINITY && signbit(sample->numbers[1]) && isnan(sample->numbers[2]));
  for (int64_t k = 0; k < sample->space->size; k++) {
    assert_true(sample->vector[k] == value_at(1, place_of(sample, k)));
    assert_true(sample->single[k] == (float)value_at(2, place_of(sample, k)));
    assert_true(sample->point[k] == (k < sample->layout->size ? value_at(3, place_of(sample, k)) : 0));
  }
  for (int64_t k = 0; k < ROWS + sample->space->boxes; k++)
    assert_true(sample->rows[k] ==
                value_at(4, k < ROWS ? k : ROWS + space_box_number(sample->space, k - ROWS)));
}

static void save(int ranks, int64_t order, int64_t grid_order) {
  Sample sample;
  if (open_sample(&sample, ranks, order, grid_order)) {
    fill(&sample);
    const Stateful state = state_of(&sample);
    const CheckpointHeader header = {42, 17, ranks, .settings = "method = splitting\n"};
    assert_ok(checkpoint_file_write(&state, &header, path, path));
    close_sample(&sample);
  }
  MPI_Barrier(world->comm);
}

static void load(int ranks, int64_t order, int64_t grid_order) {
  Sample sample;
  if (open_sample(&sample, ranks, order, grid_order)) {
    CheckpointHeader header;
    assert_ok(checkpoint_file_verify(&sample.team, path, &header));
    assert_true(header.problem == 42 && header.iteration == 17);
    assert_string_equal(header.settings, "method = splitting\n");
    const Stateful state = state_of(&sample);
    assert_ok(checkpoint_file_load(&state, path));
    assert_filled(&sample);
    close_sample(&sample);
  }
  MPI_Barrier(world->comm);
}

static int make_file(void **state) {
  (void)state;
  strcpy(path, "/tmp/lmin-checkpoint-XXXXXX");
  if (world->rank == 0) close(mkstemp(path));
  broadcast_bytes(world, path, sizeof path);
  return 0;
}

static int remove_file(void **state) {
  (void)state;
  MPI_Barrier(world->comm);
  return world->rank == 0 ? unlink(path) : 0;
}

static void any_layout_loads_what_any_other_saved(void **state) {
  (void)state;
  for (int writers = 1; writers <= world->size; writers++) {
    save(writers, SMALL_ORDER, writers % 2 ? 0 : 3);
    for (int readers = 1; readers <= world->size; readers++) load(readers, SMALL_ORDER, readers % 2 ? 3 : 0);
  }
}

static void a_file_large_enough_for_mpi_io_loads_too(void **state) {
  (void)state;
  save(world->size, LARGE_ORDER, 3);
  load(world->size > 1 ? world->size - 1 : 1, LARGE_ORDER, 0);
}

static void flip_bit(long at) {
  FILE *file = world->rank == 0 ? fopen(path, "r+b") : NULL;
  if (file) {
    fseek(file, at, SEEK_SET);
    const int byte = fgetc(file);
    fseek(file, at, SEEK_SET);
    fputc(byte ^ 1 << at % 8, file);
    fclose(file);
  }
  MPI_Barrier(world->comm);
}

static long file_size(void) {
  struct stat status;
  assert_int_equal(stat(path, &status), 0);
  return (long)status.st_size;
}

static void a_flipped_bit_is_noticed_unless_it_is_in_padding(void **state) {
  (void)state;
  save(world->size, SMALL_ORDER, 0);
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL); /* or HDF5 reports its own leaks at the end */
  int noticed = 0;
  for (long at = 0, size = file_size(); at < size; at += 13) {
    flip_bit(at);
    CheckpointHeader header;
    if (checkpoint_file_verify(world, path, &header) == LMIN_OK) {
      load(world->size, SMALL_ORDER, 0);
    } else {
      assert_non_null(strstr(world->message, "damaged"));
      noticed++;
    }
    team_forget_error(world);
    flip_bit(at);
  }
  assert_true(noticed > 200);
}

static void a_cut_file_is_named_as_such(void **state) {
  (void)state;
  save(world->size, SMALL_ORDER, 0);
  const long size = file_size(), lengths[] = {size - 1, size / 2, 100, 0};
  for (size_t k = 0; k < sizeof lengths / sizeof *lengths; k++) {
    MPI_Barrier(world->comm);
    if (world->rank == 0) assert_int_equal(truncate(path, lengths[k]), 0);
    MPI_Barrier(world->comm);
    CheckpointHeader header;
    assert_int_equal(checkpoint_file_verify(world, path, &header), LMIN_ERROR_INPUT);
    assert_non_null(strstr(world->message, "cut short"));
    team_forget_error(world);
  }
}

static void assert_not_loaded(int64_t order, const char *last_name, const char *phrase) {
  Sample sample;
  assert_true(open_sample(&sample, world->size, order, 0));
  sample.last_name = last_name;
  const Stateful state = state_of(&sample);
  assert_int_equal(checkpoint_file_load(&state, path), LMIN_ERROR_INPUT);
  assert_non_null(strstr(sample.team.message, phrase));
  close_sample(&sample);
}

static void state_of_another_outline_is_refused(void **state) {
  (void)state;
  save(world->size, SMALL_ORDER, 0);
  assert_not_loaded(SMALL_ORDER + 1, "point", "another shape");
  assert_not_loaded(SMALL_ORDER, "centre", "\"centre\"");
}

static void an_object_may_pass_over_items(void **state) {
  (void)state;
  save(world->size, SMALL_ORDER, 0);
  Sample sample;
  assert_true(open_sample(&sample, world->size, SMALL_ORDER, 0));
  sample.skips_vectors = true;
  const Stateful stateful = state_of(&sample);
  assert_ok(checkpoint_file_load(&stateful, path));
  for (int64_t k = 0; k < ROWS; k++) assert_true(sample.rows[k] == value_at(4, k));
  close_sample(&sample);
}

#define WITH_FILE(test) cmocka_unit_test_setup_teardown(test, make_file, remove_file)

int main(void) {
  const struct CMUnitTest tests[] = {WITH_FILE(any_layout_loads_what_any_other_saved),
                                     WITH_FILE(a_file_large_enough_for_mpi_io_loads_too),
                                     WITH_FILE(a_flipped_bit_is_noticed_unless_it_is_in_padding),
                                     WITH_FILE(a_cut_file_is_named_as_such),
                                     WITH_FILE(an_object_may_pass_over_items),
                                     WITH_FILE(state_of_another_outline_is_refused)};
  return RUN_TESTS(tests);
}
