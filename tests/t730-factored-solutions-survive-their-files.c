#include <stdio.h>
#include <unistd.h>

#include "dist/reduce.h"
#include "io/solution/solution_file.h"
#include "model/solution/factor_arrays.h"
#include "support/factored_sample.h"
#include "support/whole.h"

typedef struct {
  char text[64];
} Path;

static Path scratch_path(const char *suffix) {
  Path path;
  snprintf(path.text, sizeof path.text, "/tmp/lmin-test-%ld%s", (long)getpid(), suffix);
  broadcast_bytes(world, &path, sizeof path);
  return path;
}

static Solution *read_and_remove(const Model *model, Path path, ReadForm form) {
  Solution *solution = NULL;
  assert_ok(solution_read(model, path.text, form, &solution));
  if (world->rank == 0) assert_int_equal(unlink(path.text), 0);
  return solution;
}

static Solution *round_trip(const Model *model, const Solution *solution, const char *suffix, bool is_compact,
                            ReadForm form) {
  const Path path = scratch_path(suffix);
  assert_ok(solution_write(model, solution, NAN, NAN, is_compact, path.text));
  Solution *again = read_and_remove(model, path, form);
  assert_true(again->status == LMIN_OPTIMAL && again->has[SIDE_PRIMAL] && again->point[SIDE_DUAL][2] == 7);
  return again;
}

static void assert_same_factors(const Factors *factors, const Factors *again) {
  assert_non_null(again);
  assert_int_equal(again->width, factors->width);
  assert_int_equal(again->sparse_count, factors->sparse_count);
  assert_memory_equal(again->v, factors->v, (size_t)(factors->count * factors->width) * sizeof(double));
  assert_memory_equal(again->sparse, factors->sparse, (size_t)factors->sparse_count * sizeof(IndexedEntry));
}

/* The block of order 400 is long only with its whole, and then takes two panels. */
static void each_form_is_read_from_each_file(void **state) {
  (void)state;
  Model *model = sample_model("1,40,400,3", 8);
  Solution *solution = sample_solution(model, true), *whole = NULL;
  assert_ok(solution_expand(model, solution, &whole));
  for (int k = 0; k < 4; k++)
    for (ReadForm form = READ_WHOLE; form <= READ_TO_CHECK; form++) {
      const bool is_hdf5 = k < 2, is_compact = k % 2;
      Solution *again = round_trip(model, solution, is_hdf5 ? ".h5" : ".sol", is_compact, form);
      if (is_compact ? form != READ_WHOLE : is_hdf5 && form == READ_FACTORED) {
        assert_same_factors(solution->factors, again->factors);
      } else {
        assert_null(again->factors);
        assert_near(
            largest_difference(model->layout->size, again->point[SIDE_PRIMAL], whole->point[SIDE_PRIMAL]), 0,
            0);
      }
      solution_destroy(again);
    }
  solution_destroy(whole);
  solution_destroy(solution);
  model_destroy(model);
}

/* The square of the first would take 39 GB, and its file goes through MPI-IO. */
static void long_blocks_stay_factored(void **state) {
  (void)state;
  for (int k = 0; k < 2; k++) {
    Model *model = sample_model(k == 0 ? "2,70000,3" : "2,27000", 0);
    Solution *solution = sample_solution(model, true);
    Solution *again = round_trip(model, solution, k == 0 ? ".h5" : ".sol", true, READ_TO_CHECK);
    assert_same_factors(solution->factors, again->factors);
    solution_destroy(again);
    solution_destroy(solution);
    model_destroy(model);
  }
}

/* The first block keeps the columns 1 and 3, and the second none. */
static void a_block_shows_no_zero_column(void **state) {
  (void)state;
  Model *model = sample_model("9,4,6", 0);
  Solution *solution = sample_solution(model, true), *whole = NULL;
  Factors *factors = solution->factors;
  for (int64_t k = 0; k < factors->count * SAMPLE_WIDTH; k++) {
    const int64_t i = factors->first + k / SAMPLE_WIDTH, c = k % SAMPLE_WIDTH;
    if (i < 13) factors->v[k] = i < 9 && c % 2 == 1 ? (double)(i + 50 * (c - 1)) : 0;
  }
  FactorArrays *arrays = NULL;
  assert_ok(factor_arrays_create(factors, &arrays));
  assert_memory_equal(arrays->width, ((int64_t[]){2, 1, SAMPLE_WIDTH}), 3 * sizeof(int64_t));
  double values[4] = {-1, -1, -1, -1};
  assert_ok(factor_array_get(arrays, 0, ARRAY_FACTOR, (Span){1 + 2 * world->rank, 3}, values));
  assert_memory_equal(values, ((double[]){100 + world->rank, 1 + world->rank, 101 + world->rank, -1}),
                      sizeof values);
  factor_arrays_destroy(arrays);

  assert_ok(solution_expand(model, solution, &whole));
  for (int k = 0; k < 2; k++) {
    Solution *again = round_trip(model, solution, k == 0 ? ".h5" : ".sol.gz", true, READ_WHOLE);
    assert_near(largest_difference(model->layout->size, again->point[SIDE_PRIMAL], whole->point[SIDE_PRIMAL]),
                0, 0);
    solution_destroy(again);
  }
  solution_destroy(whole);
  solution_destroy(solution);
  model_destroy(model);
}

/* The whole block is [1 2 0; 2 4 0; 0 0 -1]: one column, and the rest in S. */
static void a_whole_block_beside_factors_is_factored(void **state) {
  (void)state;
  Model *model = sample_model("2,3", 0);
  const Path path = scratch_path(".sol");
  FILE *file = world->rank == 0 ? fopen(path.text, "w") : NULL;
  if (file) {
    fputs("lmin-solution 2\nmatrix Y/2 3\n1 1 1\n1 2 2\n2 1 2\n2 2 4\n3 3 -1\n"
          "factor Y/1 2 2\n2 3 4\nsparse Y/1 2\n2 2 1\n1 2 0.5\n1 1 2\nend\n",
          file);
    assert_int_equal(fclose(file), 0);
  }
  Solution *solution = read_and_remove(model, path, READ_FACTORED);
  const Factors *factors = solution->factors;
  double values[9];
  assert_ok(factors_get_entries(factors, 0, (Span){0, 4}, values));
  assert_near(largest_difference(4, values, (double[]){2, 0.5, 0.5, 26}), 0, 0);
  assert_ok(factors_get_entries(factors, 1, (Span){0, 9}, values));
  assert_at_most(largest_difference(9, values, (double[]){1, 2, 0, 2, 4, 0, 0, 0, -1}), 1e-15);
  for (const IndexedEntry *entry = factors->sparse; entry < factors->sparse + factors->sparse_count; entry++)
    if (entry->at.i >= 2) assert_near(entry->value, entry->at.j == 4 ? -1 : 0, 1e-14);
  solution_destroy(solution);
  model_destroy(model);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(each_form_is_read_from_each_file),
      cmocka_unit_test(long_blocks_stay_factored),
      cmocka_unit_test(a_block_shows_no_zero_column),
      cmocka_unit_test(a_whole_block_beside_factors_is_factored),
  };
  return RUN_TESTS(tests);
}
