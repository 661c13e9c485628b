#include "dist/random.h"
#include "support/dense_conic.h"
#include "support/sketch.h"

static DenseConic mixed_problem(int64_t grid_order) {
  const Product product = {"mixed",   2, 5, 6, {{BLOCK_PSD, .order = 7}, {BLOCK_ROTATED, .order = 4}},
                           grid_order};
  DenseConic dense = dense_conic_begin(product, 9);
  dense_conic_sprinkle(&dense, 0, 9, 0.15);
  dense_conic_make_consistent(&dense);
  return dense;
}

static double *random_row_vector(const Conic *conic) {
  double *y = scratch_numbers(conic->row_size);
  for (int64_t i = 0; i < conic->row_size; i++)
    y[i] = random_signed(
        1, (uint64_t)(i < conic->rows ? i : conic->rows + space_box_number(conic->space, i - conic->rows)));
  return y;
}

static void products_and_residuals_include_the_boxes(void **state) {
  (void)state;
  for (int64_t grid_order = 0; grid_order <= 1; grid_order++) {
    DenseConic dense = mixed_problem(grid_order);
    dense_conic_build(&dense, (GramOptions){0});
    const Conic *conic = dense.conic;
    const double *x = share_of(conic->space, whole_random(conic->space, 1)), *y = random_row_vector(conic);
    double *rows = scratch_numbers(conic->row_size), *image = blank_share(conic->space);
    double *expected = dense_conic_apply(&dense, x);
    conic_apply(conic, x, rows);
    assert_at_most(largest_difference(dense.rows, dense_conic_rows(&dense, rows), expected), 1e-14);
    conic_adjoint(conic, y, image);
    assert_at_most(largest_difference(conic->space->size, image, dense_conic_adjoint(&dense, y)), 1e-14);
    assert_near(conic_row_dot(conic, rows, y), space_dot(conic->space, image, x), 1e-13);
    conic_residual(conic, x, rows);
    for (int64_t i = 0; i < dense.rows; i++) expected[i] = dense.b[i] - expected[i];
    assert_at_most(largest_difference(dense.rows, dense_conic_rows(&dense, rows), expected), 1e-14);
    dense_conic_end(&dense);
  }
}

/* A plain sum of these 32,896 equal terms is wrong by thousands of roundings. */
static void a_row_of_all_entries_is_summed_to_one_rounding(void **state) {
  (void)state;
  DenseConic dense = dense_conic_begin((Product){"ones", 0, 0, 0, {{BLOCK_PSD, .order = 256}}, 0}, 1);
  for (int64_t k = 0; k < dense.coordinates; k++) dense.a[0][k] = 1;
  dense_conic_build(&dense, (GramOptions){0});
  double *x = blank_share(dense.conic->space), *rows = scratch_numbers(dense.conic->row_size);
  for (int64_t k = 0; k < dense.conic->space->size; k++) x[k] = 0.1;
  conic_apply(dense.conic, x, rows);
  assert_near(rows[0] / (0.1 * (double)dense.coordinates), 1, 2e-15);
  dense_conic_end(&dense);
}

/* The best multiplier of a box leaves one of its two slacks zero, and neither negative. */
static void the_slack_has_the_best_multipliers_of_the_boxes(void **state) {
  (void)state;
  DenseConic dense = mixed_problem(0);
  dense_conic_build(&dense, (GramOptions){0});
  const Space *space = dense.conic->space;
  const double *costs[] = {share_of(space, whole_random(space, 2)), NULL};
  for (int c = 0; c < 2; c++) {
    double *y = random_row_vector(dense.conic), *s = blank_share(space);
    conic_slack(dense.conic, costs[c], y, s);
    const double *image = dense_conic_adjoint(&dense, y);
    for (int64_t k = 0; k < space->size; k++) assert_near(s[k] + image[k], costs[c] ? costs[c][k] : 0, 1e-14);
    for (int64_t k = 0; k < space->boxes; k++)
      assert_near(fmin(s[space_boxed_offset(space) + k], s[space_partner_offset(space) + k]), 0, 0);
  }
  dense_conic_end(&dense);
}

static void data_is_taken_over_only_with_the_same_matrix(void **state) {
  (void)state;
  DenseConic kept = mixed_problem(0), same = mixed_problem(0), other = mixed_problem(0);
  same.b[0] = other.b[1] = 42;
  other.a[8][kept.coordinates - 1] += 1;
  dense_conic_build(&kept, (GramOptions){0});
  dense_conic_build(&same, (GramOptions){0});
  dense_conic_build(&other, (GramOptions){0});
  assert_true(conic_take_data(kept.conic, same.conic));
  assert_false(conic_take_data(kept.conic, other.conic));
  assert_at_most(largest_difference(kept.m, kept.conic->b, same.b), 0);
  conic_destroy(same.conic);
  conic_destroy(other.conic);
  dense_conic_end(&kept);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(products_and_residuals_include_the_boxes),
      cmocka_unit_test(a_row_of_all_entries_is_summed_to_one_rounding),
      cmocka_unit_test(the_slack_has_the_best_multipliers_of_the_boxes),
      cmocka_unit_test(data_is_taken_over_only_with_the_same_matrix),
  };
  return RUN_TESTS(tests);
}
