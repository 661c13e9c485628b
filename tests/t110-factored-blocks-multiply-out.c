#include "dist/reduce.h"
#include "model/solution/factor_rows.h"
#include "support/factored_sample.h"
#include "support/whole.h"

static void assert_whole(const Model *model, const Factors *factors, const Solution *whole, bool has_sparse) {
  assert_null(whole->factors);
  assert_true(whole->status == LMIN_OPTIMAL && whole->has[SIDE_PRIMAL] && whole->point[SIDE_DUAL][2] == 7);
  for (int64_t k = 0; k < model->layout->size; k++) {
    const Piece *piece = layout_piece_at(model->layout, k);
    const Position at = piece_position(piece, k - piece->offset);
    const int64_t first = factors->first_index[piece->block];
    assert_near(whole->point[SIDE_PRIMAL][k], sample_entry(first + at.i, first + at.j, has_sparse), 1e-12);
  }
}

static void a_copy_expands_to_its_product(void **state) {
  (void)state;
  for (int64_t grid_order = 0; grid_order <= 8; grid_order += 8) {
    Model *model = sample_model("1,70,3,33", grid_order);
    Solution *solution = sample_solution(model, true), *copy = NULL, *whole = NULL;
    assert_ok(solution_copy(model, solution, &copy));
    solution_destroy(solution);
    assert_ok(solution_expand(model, copy, &whole));
    assert_whole(model, copy->factors, whole, true);
    solution_destroy(copy);
    solution_destroy(whole);
    model_destroy(model);
  }
}

static void any_range_is_that_of_one_symmetric_matrix(void **state) {
  (void)state;
  enum { N = 70, BEFORE = 3 };
  Model *model = sample_model("3,70,2", 0);
  Solution *solution = sample_solution(model, true);
  double all[N * N], part[N * N + 1];
  assert_ok(factors_get_entries(solution->factors, 1, (Span){0, (int64_t)N * N}, all));
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) {
      assert_near(all[i * N + j], sample_entry(BEFORE + i, BEFORE + j, true), 1e-12);
      assert_near(all[i * N + j], all[j * N + i], 0);
    }
  const Span ranges[] = {{0, 0},     {0, 1},    {69, 2},   {140, 70}, {2345, 17},
                         {31, 3000}, {4899, 1}, {4900, 0}, {4830, 5}};
  for (int k = 0; k < 9; k++) {
    const Span range = ranges[(k + world->rank) % 9];
    part[range.count] = -77;
    assert_ok(factors_get_entries(solution->factors, 1, range, part));
    assert_near(largest_difference(range.count, part, all + range.first), 0, 0);
    assert_near(part[range.count], -77, 0);
  }
  solution_destroy(solution);
  model_destroy(model);
}

static void a_range_of_a_long_row_takes_no_square(void **state) {
  (void)state;
  const int64_t n = 150000, row = 100001;
  Model *model = sample_model("150000", 0);
  Solution *solution = sample_solution(model, false);
  double *values = scratch_numbers(n);
  assert_ok(factors_get_entries(solution->factors, 0, (Span){row * n + 5, n}, values));
  for (int64_t k = 0; k < n; k++)
    assert_near(values[k], sample_entry(row + (k + 5) / n, (k + 5) % n, false), 1e-12);
  scratch_release();
  solution_destroy(solution);
  model_destroy(model);
}

static void a_block_of_low_rank_is_factored_again(void **state) {
  (void)state;
  for (int64_t grid_order = 0; grid_order <= 8; grid_order += 8) {
    Model *model = sample_model("1,70,3,33,7", grid_order);
    Solution *solution = sample_solution(model, false), *whole = NULL, *again = NULL, *expanded = NULL;
    assert_ok(solution_expand(model, solution, &whole));
    assert_ok(solution_factor(model, whole, SAMPLE_WIDTH + 1, &again));
    assert_ok(solution_expand(model, again, &expanded));
    assert_whole(model, again->factors, expanded, false);
    const Factors *factors = again->factors;
    double lengths[SAMPLE_WIDTH + 1] = {0};
    for (int64_t k = 0; k < factors->count * (SAMPLE_WIDTH + 1); k++)
      lengths[k % (SAMPLE_WIDTH + 1)] += pow(factors->v[k], 2);
    reduce_sums(world, lengths, SAMPLE_WIDTH + 1);
    for (int c = 0; c < SAMPLE_WIDTH; c++) assert_at_most(lengths[c + 1], lengths[c]);
    assert_at_most(lengths[SAMPLE_WIDTH], 1e-12);
    Solution *all[] = {solution, whole, again, expanded};
    for (int k = 0; k < 4; k++) solution_destroy(all[k]);
    model_destroy(model);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_copy_expands_to_its_product),
      cmocka_unit_test(any_range_is_that_of_one_symmetric_matrix),
      cmocka_unit_test(a_range_of_a_long_row_takes_no_square),
      cmocka_unit_test(a_block_of_low_rank_is_factored_again),
  };
  return RUN_TESTS(tests);
}
