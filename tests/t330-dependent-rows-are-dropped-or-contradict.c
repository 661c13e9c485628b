#include "support/projection.h"

enum { REPEATED = 2, SUM = 11, EMPTY = 12, SECOND_MASK = 14, ROWS = 15, DEPENDENT = 4 };

static DenseConic redundant(bool has_block) {
  Product product = {"redundant", 2, 25, 6, .grid_order = 0};
  if (has_block) product.blocks[0] = (Block){BLOCK_PSD, .order = 4};
  DenseConic dense = dense_conic_begin(product, ROWS);
  dense_conic_sprinkle(&dense, 0, SUM, 0.3);
  dense.a[SECOND_MASK - 1][7] = 2;
  dense.a[SECOND_MASK][7] = -3;
  for (int64_t k = 0; k < dense.coordinates; k++) {
    dense.a[REPEATED][k] = -3 * dense.a[6][k];
    dense.a[SUM][k] = dense.a[0][k] + 0.3 * dense.a[4][k] - dense.a[9][k] + dense.a[SECOND_MASK][k];
  }
  dense_conic_make_consistent(&dense);
  return dense;
}

/* Conjugate gradients have no pivots, so they find only rows that are empty once the singletons are left out.
 */
static void consistent_rows_are_dropped_and_still_hold(void **state) {
  (void)state;
  for (int k = 0; k < 2 * BACKEND_CASES; k++) {
    const BackendCase *backend = &backend_cases[k / 2];
    print_message("  %s\n", backend->name);
    DenseConic dense = redundant(k % 2);
    dense_conic_build(&dense, backend->options);
    const GramFacts facts = assert_projects(&dense, backend->tolerance, NULL);
    assert_int_equal(facts.dependent_rows, facts.kind == GRAM_CG ? 2 : DEPENDENT);
    assert_false(projector_find_contradiction(dense.conic->plain, scratch_numbers(dense.conic->row_size)));
    dense_conic_end(&dense);
  }
}

static void assert_contradiction(GramOptions options, int64_t row, double error) {
  DenseConic dense = redundant(true);
  dense.b[row] += error;
  dense_conic_build(&dense, options);
  Projector *projector = NULL;
  assert_ok(conic_plain_projector(dense.conic, &projector));
  double *y = scratch_numbers(dense.conic->row_size);
  assert_true(projector_find_contradiction(projector, y));
  assert_at_most(space_norm(dense.conic->space, dense_conic_adjoint(&dense, y)), 1e-13);
  assert_at_most(0.1 * fabs(error), conic_row_dot(dense.conic, dense.conic->b, y));
  dense_conic_end(&dense);
}

static void a_contradiction_is_proved_by_multipliers(void **state) {
  (void)state;
  const int64_t rows[] = {REPEATED, SUM, EMPTY, SECOND_MASK};
  for (const BackendCase *backend = backend_cases; backend < backend_cases + BACKEND_CASES; backend++)
    for (int k = backend->options.kind == GRAM_CG ? 2 : 0; k < DEPENDENT; k++) {
      print_message("  %s, row %d\n", backend->name, (int)rows[k]);
      assert_contradiction(backend->options, rows[k], k % 2 ? 1e-6 : -1);
    }
}

/* Its pivot is about 1e-12, and dropping it would change the problem. */
static void a_nearly_dependent_row_is_kept_and_met(void **state) {
  (void)state;
  for (const BackendCase *backend = backend_cases; backend < backend_cases + BACKEND_CASES; backend++) {
    print_message("  %s\n", backend->name);
    DenseConic dense = dense_conic_begin((Product){"near", .nonnegatives = 20}, 6);
    dense_conic_sprinkle(&dense, 0, 6, 0.7);
    for (int64_t k = 0; k < 20; k++) dense.a[5][k] = dense.a[1][k] + 1e-6 * dense.a[5][k];
    dense_conic_make_consistent(&dense);
    dense_conic_build(&dense, backend->options);
    Projector *projector = NULL;
    assert_ok(conic_plain_projector(dense.conic, &projector));
    assert_int_equal(projector_facts(projector)->dependent_rows, 0);
    double *x = scratch_numbers(dense.conic->space->size);
    projector_project_finely(projector, dense.conic->b, 1e-13, x, NULL, NULL);
    assert_at_most(largest_difference(dense.rows, dense_conic_apply(&dense, x), dense.b), 1e-12);
    dense_conic_end(&dense);
  }
}

static void a_nan_passes_through_each_back_end(void **state) {
  (void)state;
  for (const BackendCase *backend = backend_cases; backend < backend_cases + BACKEND_CASES; backend++) {
    print_message("  %s\n", backend->name);
    DenseConic dense = redundant(true);
    dense_conic_build(&dense, backend->options);
    Space *space = dense.conic->space;
    Projector *plain = NULL, *scaled = NULL;
    Metric *metric = NULL;
    double *whole = whole_identity(space);
    whole[7] = NAN;
    assert_ok(conic_plain_projector(dense.conic, &plain));
    assert_true(
        isnan(projector_project_finely(plain, dense.conic->b, 1e-9, share_of(space, whole), NULL, NULL)));
    double *x = share_of(space, whole);
    projector_project(plain, dense.conic->b, x, NULL);
    assert_true(isnan(space_norm(space, x)));

    bool factored = true;
    assert_ok(metric_create(space, &metric));
    assert_ok(projector_create(dense.conic, metric, &scaled));
    assert_false(metric_centre(metric, share_of(space, whole)));
    assert_ok(projector_factor(scaled, &factored));
    assert_false(factored);
    projector_destroy(scaled);
    metric_destroy(metric);
    assert_projects(&dense, backend->tolerance, NULL);
    dense_conic_end(&dense);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(consistent_rows_are_dropped_and_still_hold),
      cmocka_unit_test(a_contradiction_is_proved_by_multipliers),
      cmocka_unit_test(a_nearly_dependent_row_is_kept_and_met),
      cmocka_unit_test(a_nan_passes_through_each_back_end),
  };
  return RUN_TESTS(tests);
}
