#include <string.h>

#include "affine/gram/gram.h"
#include "support/projection.h"

static GramFacts facts_of(DenseConic dense, GramOptions options, double tolerance) {
  dense_conic_make_consistent(&dense);
  dense_conic_build(&dense, options);
  const GramFacts facts = assert_projects(&dense, tolerance, NULL);
  dense_conic_end(&dense);
  return facts;
}

/* Row i has the columns from 2 i on. The last columns are boxed, and as many as `full` are in every row. */
static DenseConic banded(int64_t m, int64_t width, int64_t full) {
  DenseConic dense = dense_conic_begin((Product){"banded", 1, 2 * m, width + 2, .grid_order = 0}, m);
  for (int64_t i = 0; i < m; i++) {
    for (int64_t k = 0; k < width; k++) dense.a[i][2 * i + k] = 1 / (double)(k + 1);
    for (int64_t k = 0; k < full; k++)
      dense.a[i][(dense.coordinates - 1) * k / 2] += cos((double)(i * (k + 1)));
  }
  return dense;
}

static DenseConic full(void) {
  DenseConic dense = dense_conic_begin((Product){"full", .nonnegatives = 120}, 40);
  dense_conic_sprinkle(&dense, 0, 40, 0.5);
  return dense;
}

static void rows_that_share_no_column_need_no_factor(void **state) {
  (void)state;
  assert_int_equal(facts_of(banded(20, 2, 0), (GramOptions){0}, 1e-13).kind, GRAM_DIAGONAL);
  assert_int_equal(facts_of(banded(20, 2, 0), (GramOptions){GRAM_DIAGONAL, 0, 0}, 1e-13).kind, GRAM_DIAGONAL);
}

static void the_diagonal_back_end_is_refused_elsewhere(void **state) {
  (void)state;
  DenseConic dense = banded(20, 3, 0);
  dense_conic_build(&dense, (GramOptions){GRAM_DIAGONAL, 0, 0});
  Projector *projector = NULL;
  assert_int_equal(conic_plain_projector(dense.conic, &projector), LMIN_ERROR_ARGUMENT);
  assert_non_null(strstr(world->message, "diagonal"));
  dense_conic_end(&dense);
}

static void a_band_is_sparse_and_a_full_matrix_dense(void **state) {
  (void)state;
  assert_int_equal(facts_of(banded(400, 5, 0), (GramOptions){0}, 1e-11).kind, GRAM_SPARSE);
  assert_int_equal(facts_of(full(), (GramOptions){0}, 1e-11).kind, GRAM_DENSE);
}

/* The shift that keeps the sparse part regular limits the accuracy of one solve. */
static void a_few_full_columns_are_set_aside(void **state) {
  (void)state;
  const GramFacts facts = facts_of(banded(610, 5, 3), (GramOptions){0}, 1e-6);
  assert_int_equal(facts.kind, GRAM_SPARSE);
  assert_int_equal(facts.kept_columns, 3);
}

static void a_factor_that_does_not_fit_gives_way_to_cg(void **state) {
  (void)state;
  const double needed = facts_of(full(), (GramOptions){0}, 1e-11).bytes;
  assert_at_most(8 * 40 * 40 / 2.0, needed);
  assert_int_equal(facts_of(full(), (GramOptions){GRAM_AUTO, needed, 0}, 1e-11).kind, GRAM_DENSE);
  assert_int_equal(facts_of(full(), (GramOptions){GRAM_AUTO, 5000, 0}, 1e-6).kind, GRAM_CG);
  assert_int_equal(facts_of(banded(610, 5, 3), (GramOptions){GRAM_AUTO, 5e4, 0}, 1e-6).kind, GRAM_CG);
}

/* The factor is passed off as a dear one. */
static Gram *probed_gram(DenseConic *dense, Backend **reserve) {
  dense_conic_build(dense, (GramOptions){GRAM_DENSE, 0, 0});
  Gram *gram = POOL_NEW(&dense->conic->pool, Gram, 1);
  assert_ok(gram_create(&dense->conic->pool, dense->conic, NULL, gram));
  *reserve = gram->backend;
  gram->backend->facts.factor_flops = 1e12;
  assert_ok(probed_backend_wrap(&gram->backend, 1e11));
  return gram;
}

/* Of a solve with A A' y as its right side, where y is all ones. */
static double error_of_a_solve(const DenseConic *dense, Gram *gram) {
  double *rows = scratch_numbers(dense->m), error = 0;
  for (int64_t i = 0; i < dense->m; i++)
    for (int64_t j = 0; j < dense->m; j++) rows[i] += vector_dot(dense->size, dense->a[i], dense->a[j]);
  bool factored = false;
  assert_ok(gram_factor(gram, NULL, &factored));
  assert_true(factored);
  gram_solve(gram, rows);
  for (int64_t i = 0; i < dense->m; i++) error += fabs(rows[i] - 1) / (double)dense->m;
  return error;
}

static void a_dear_factor_waits_until_cg_is_too_slow(void **state) {
  (void)state;
  DenseConic dense = full();
  Backend *reserve = NULL;
  Gram *gram = probed_gram(&dense, &reserve);
  assert_int_equal(gram->backend->facts.kind, GRAM_CG);
  const double iterative_error = error_of_a_solve(&dense, gram);
  assert_true(iterative_error > 1e-13 && iterative_error < 1e-7);
  reserve->facts.factor_flops = 0;
  assert_at_most(error_of_a_solve(&dense, gram), 1e-13);
  backend_destroy(gram->backend);
  dense_conic_end(&dense);
}

static void dependent_rows_keep_their_factor(void **state) {
  (void)state;
  DenseConic dense = full();
  vector_combine(dense.size, 1, dense.a[3], -2, dense.a[7], dense.a[20]);
  Backend *reserve = NULL;
  Gram *gram = probed_gram(&dense, &reserve);
  assert_ptr_equal(gram->backend, reserve);
  backend_destroy(gram->backend);
  dense_conic_end(&dense);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(rows_that_share_no_column_need_no_factor),
      cmocka_unit_test(the_diagonal_back_end_is_refused_elsewhere),
      cmocka_unit_test(a_band_is_sparse_and_a_full_matrix_dense),
      cmocka_unit_test(a_few_full_columns_are_set_aside),
      cmocka_unit_test(a_factor_that_does_not_fit_gives_way_to_cg),
      cmocka_unit_test(a_dear_factor_waits_until_cg_is_too_slow),
      cmocka_unit_test(dependent_rows_keep_their_factor),
  };
  return RUN_TESTS(tests);
}
