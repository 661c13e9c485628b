/* The calls are counted at MPI's profiling interface, so HDF5's own are among them. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "io/solution/solution_file.h"
#include "model/solution/field.h"
#include "support/factored_sample.h"
#include "support/harness.h"

static int calls;

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  calls++;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Alltoall(const void *in, int in_count, MPI_Datatype in_type, void *out, int out_count,
                 MPI_Datatype out_type, MPI_Comm comm) {
  calls++;
  return PMPI_Alltoall(in, in_count, in_type, out, out_count, out_type, comm);
}

int MPI_Bcast(void *bytes, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  calls++;
  return PMPI_Bcast(bytes, count, type, root, comm);
}

int MPI_Barrier(MPI_Comm comm) {
  calls++;
  return PMPI_Barrier(comm);
}

static int calls_of_a_round_trip(const char *orders, const char *suffix) {
  Model *model = sample_model(orders, 0);
  Solution *solution = NULL, *again = NULL;
  assert_ok(solution_create(model, &solution));
  for (int64_t k = 0; k < model->layout->size; k++)
    solution->point[SIDE_PRIMAL][k] = random_signed(1, (uint64_t)layout_global(model->layout, k));
  char path[64];
  snprintf(path, sizeof path, "/tmp/lmin-test-%ld%s", (long)getpid(), suffix);
  broadcast_bytes(world, path, sizeof path);

  calls = 0;
  assert_ok(solution_write(model, solution, NAN, NAN, false, path));
  assert_ok(solution_read(model, path, READ_WHOLE, &again));
  const int counted = calls;
  assert_memory_equal(again->point[SIDE_PRIMAL], solution->point[SIDE_PRIMAL],
                      (size_t)model->layout->size * sizeof(double));
  if (world->rank == 0) assert_int_equal(unlink(path), 0);
  solution_destroy(again);
  solution_destroy(solution);
  model_destroy(model);
  return counted;
}

static void a_hundred_times_the_blocks_take_the_same_calls(void **state) {
  (void)state;
  const int few = calls_of_a_round_trip("5x3", ".h5");
  assert_true(few > 0 || world->size == 1);
  assert_int_equal(calls_of_a_round_trip("500x3", ".h5"), few);
  assert_int_equal(calls_of_a_round_trip("500x3", ".sol"), calls_of_a_round_trip("5x3", ".sol"));
}

static void so_they_do_around_a_block_that_goes_through_mpi_io(void **state) {
  (void)state;
  const int few = calls_of_a_round_trip("2x3,1030,2x3", ".h5");
  assert_at_most(calls_of_a_round_trip("200x3,1030,200x3", ".h5"), few + 20);
}

static int calls_with_factors(const char *orders, const char *suffix, bool is_compact) {
  Model *model = sample_model(orders, 0);
  Solution *solution = sample_solution(model, true), *again = NULL;
  char path[64];
  snprintf(path, sizeof path, "/tmp/lmin-test-%ld%s", (long)getpid(), suffix);
  broadcast_bytes(world, path, sizeof path);
  calls = 0;
  assert_ok(solution_write(model, solution, NAN, NAN, is_compact, path));
  assert_ok(solution_read(model, path, READ_FACTORED, &again));
  const int counted = calls;
  if (world->rank == 0) assert_int_equal(unlink(path), 0);
  solution_destroy(again);
  solution_destroy(solution);
  model_destroy(model);
  return counted;
}

static void and_so_do_factored_blocks(void **state) {
  (void)state;
  for (int k = 0; k < 4; k++) {
    const char *suffix = k < 2 ? ".h5" : ".sol";
    assert_int_equal(calls_with_factors("300x3", suffix, k % 2), calls_with_factors("5x3", suffix, k % 2));
  }
}

static void each_field_is_found_by_its_name_alone(void **state) {
  (void)state;
  Model *model = sample_model("120x2", 0);
  Fields *fields = NULL;
  assert_ok(fields_create(model, &fields));
  for (int64_t k = 0; k < fields->count; k++)
    assert_ptr_equal(fields_find(fields, fields->fields[k].name), &fields->fields[k]);
  for (const char *const *name = (const char *[]){"", "X", "Y/0", "Y/01", "Y/121", "z", NULL}; *name; name++)
    assert_null(fields_find(fields, *name));
  fields_destroy(fields);
  model_destroy(model);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(a_hundred_times_the_blocks_take_the_same_calls),
                                     cmocka_unit_test(so_they_do_around_a_block_that_goes_through_mpi_io),
                                     cmocka_unit_test(and_so_do_factored_blocks),
                                     cmocka_unit_test(each_field_is_found_by_its_name_alone)};
  return RUN_TESTS(tests);
}
