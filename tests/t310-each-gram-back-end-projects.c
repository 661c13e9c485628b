#include "support/projection.h"

static const Product SCALARS = {"scalars", 4, 30, 12, .grid_order = 0};
static const Product MIXED = {"mixed",
                              2,
                              6,
                              3,
                              {{BLOCK_PSD, .order = 6},
                               {BLOCK_QUADRATIC, .order = 5},
                               {BLOCK_PSD, .order = 3},
                               {BLOCK_ROTATED, .order = 4}},
                              0};

static void assert_all_back_ends(DenseConic (*make)(void), int64_t singletons) {
  for (const BackendCase *backend = backend_cases; backend < backend_cases + BACKEND_CASES; backend++) {
    print_message("  %s\n", backend->name);
    DenseConic dense = make();
    dense_conic_make_consistent(&dense);
    dense_conic_build(&dense, backend->options);
    GramFacts scaled;
    const GramFacts plain = assert_projects(&dense, backend->tolerance, &scaled);
    assert_int_equal(plain.singletons, singletons);
    assert_int_equal(plain.order, dense.m - singletons);
    assert_int_equal(plain.dependent_rows, 0);
    if (backend->options.kind != GRAM_AUTO && plain.order > 0) {
      assert_int_equal(plain.kind, backend->options.kind);
      assert_int_equal(scaled.kind, backend->options.kind);
      assert_int_equal(plain.on_grid, backend->options.grid_order > 0);
    }
    dense_conic_end(&dense);
  }
}

static DenseConic sprinkled(Product product, int64_t m, double density) {
  DenseConic dense = dense_conic_begin(product, m);
  dense_conic_sprinkle(&dense, 0, m, density);
  return dense;
}

static DenseConic linear(void) {
  return sprinkled(SCALARS, 17, 0.25);
}

static void on_free_nonnegative_and_boxed_scalars(void **state) {
  (void)state;
  assert_all_back_ends(linear, 0);
}

static DenseConic mixed(void) {
  return sprinkled(MIXED, 13, 0.25);
}

static DenseConic mixed_on_grids(void) {
  DenseConic dense = mixed();
  dense.product.grid_order = 1;
  return dense;
}

static void on_all_cones_at_once(void **state) {
  (void)state;
  assert_all_back_ends(mixed, 0);
  assert_all_back_ends(mixed_on_grids, 0);
}

/* More rows than one strip of the dense back end, and some with so many entries that they are weighed whole.
 */
static DenseConic many_rows(void) {
  DenseConic dense = sprinkled((Product){"many rows", .blocks = {{BLOCK_PSD, .order = 27}}}, 75, 0.03);
  dense_conic_sprinkle(&dense, 40, 43, 1);
  return dense;
}

static void on_sparse_and_dense_rows_of_one_block(void **state) {
  (void)state;
  assert_all_back_ends(many_rows, 0);
}

static double dense_bytes(DenseConic dense, double memory, int64_t grid_order) {
  dense_conic_make_consistent(&dense);
  dense_conic_build(&dense, (GramOptions){GRAM_DENSE, memory, grid_order});
  GramFacts scaled;
  assert_projects(&dense, 1e-9, &scaled);
  dense_conic_end(&dense);
  return scaled.bytes;
}

static DenseConic two_blocks(int64_t grid_order) {
  return sprinkled(
      (Product){"two blocks", 0, 9, 0, {{BLOCK_PSD, .order = 7}, {BLOCK_PSD, .order = 24}}, grid_order}, 90,
      0.05);
}

static void with_blocks_that_are_copied_or_have_no_room_for_that(void **state) {
  (void)state;
  for (int64_t grid_order = 0; grid_order <= 20; grid_order += 20) {
    const double copied = dense_bytes(two_blocks(grid_order), INFINITY, 1),
                 kept = dense_bytes(two_blocks(grid_order), 1, 1);
    assert_int_equal(copied > kept, world->size > 1);
  }
}

/* Every rank has terms in nearly all places, which are more than its outbox takes. */
static void with_terms_that_take_several_rounds(void **state) {
  (void)state;
  dense_bytes(sprinkled((Product){"rounds", .nonnegatives = 1000}, 560, 0.1), INFINITY, 1);
}

/* The supplies share no column, so their square of the Gram matrix is diagonal. Each demand has a slack. */
static void with_leading_rows_that_need_no_elimination(void **state) {
  (void)state;
  enum { SUPPLIES = 300, DEMANDS = 110, COLUMNS = 2 * SUPPLIES };
  DenseConic dense =
      dense_conic_begin((Product){"supplies", .nonnegatives = COLUMNS + DEMANDS}, SUPPLIES + DEMANDS);
  dense_conic_sprinkle(&dense, SUPPLIES, SUPPLIES + DEMANDS, 0.1);
  for (int64_t k = 0; k < COLUMNS; k++) dense.a[k / 2][k] = 1 + (double)(k % 3);
  for (int64_t k = 0; k < DEMANDS; k++) dense.a[SUPPLIES + k][COLUMNS + k] = 3;
  dense_bytes(dense, INFINITY, 1);
}

/* Two strips, with scalars and cones whose columns are dense, and others whose columns are not. */
static DenseConic dense_columns(void) {
  const Product product = {
      "dense columns",
      3,
      90,
      7,
      {{BLOCK_QUADRATIC, .order = 9}, {BLOCK_ROTATED, .order = 4}, {BLOCK_QUADRATIC, .order = 3}},
      0};
  DenseConic dense = sprinkled(product, 70, 0.6);
  for (int64_t k = 0; k < dense.coordinates; k++)
    for (int64_t i = 0; i < dense.m && (k % 4 == 1 || k >= dense.coordinates - 3); i++)
      dense.a[i][k] *= (i + k) % 9 == 0;
  return dense;
}

static void on_dense_columns_and_cones(void **state) {
  (void)state;
  assert_all_back_ends(dense_columns, 0);
}

/* Each row has two neighbouring coordinates of both cones, heads included, and a scalar of its own. */
static DenseConic with_long_cones(int64_t m) {
  DenseConic dense = dense_conic_begin(
      (Product){"long cones", .nonnegatives = m,
                .blocks = {{BLOCK_QUADRATIC, .order = m + 1}, {BLOCK_ROTATED, .order = m + 1}}},
      m);
  for (int64_t i = 0; i < m; i++) {
    dense.a[i][i] = 2;
    dense.a[i][m + i] = dense.a[i][2 * m + i + 2] = 1;
    dense.a[i][m + i + 1] = 0.25 * (double)(i % 5 + 1);
    dense.a[i][2 * m + i + 1] = -0.5 * (double)(i % 3 + 1);
  }
  return dense;
}

static DenseConic long_cones(void) {
  return with_long_cones(110);
}

static void on_long_second_order_cones(void **state) {
  (void)state;
  assert_all_back_ends(long_cones, 0);
}

/* The shift that keeps the sparse part regular limits the accuracy of one solve. */
static void with_the_rank_one_terms_of_long_cones_set_aside(void **state) {
  (void)state;
  DenseConic dense = with_long_cones(610);
  dense_conic_make_consistent(&dense);
  dense_conic_build(&dense, (GramOptions){0});
  GramFacts scaled;
  assert_int_equal(assert_projects(&dense, 1e-6, &scaled).kept_columns, 0);
  assert_int_equal(scaled.kind, GRAM_SPARSE);
  assert_int_equal(scaled.kept_columns, 4);
  dense_conic_end(&dense);
}

static DenseConic one_row(void) {
  return sprinkled((Product){"one row", .nonnegatives = 1, .boxes = 1}, 1, 1);
}

static DenseConic no_rows(void) {
  return dense_conic_begin(MIXED, 0);
}

static void on_fewer_rows_and_columns_than_ranks(void **state) {
  (void)state;
  assert_all_back_ends(one_row, 0);
  assert_all_back_ends(no_rows, 0);
}

/* The trace, and entries off the diagonal: the rows of a theta problem, with one more that needs a factor. */
static DenseConic lone_singletons(void) {
  DenseConic dense =
      dense_conic_begin((Product){"theta", .blocks = {{BLOCK_PSD, .order = 8}}, .grid_order = 1}, 9);
  for (int64_t k = 0; k < 8; k++) dense.a[3][triangle_index(8, k, k)] = 1;
  for (int64_t k = 0; k < 4; k++) dense.a[8][triangle_index(8, k, k)] = (double)k + 1;
  for (int64_t k = 0; k < 7; k++) dense.a[k < 3 ? k : k + 1][triangle_index(8, k + 1, k)] = (double)k - 2.5;
  return dense;
}

static DenseConic only_singletons(void) {
  DenseConic dense = dense_conic_begin((Product){"max-cut", .blocks = {{BLOCK_PSD, .order = 5}}}, 5);
  for (int64_t k = 0; k < 5; k++) dense.a[k][triangle_index(5, k, k)] = 1;
  return dense;
}

static void with_singletons_that_share_no_column(void **state) {
  (void)state;
  assert_all_back_ends(lone_singletons, 7);
  assert_all_back_ends(only_singletons, 5);
}

/* The third of these rows fixes a boxed scalar, and so is no singleton. */
static DenseConic with_single_entries(Product product, int64_t boxed) {
  DenseConic dense = dense_conic_begin(product, 12);
  dense_conic_sprinkle(&dense, 1, 9, 0.6);
  dense.a[0][0] = 2;
  dense.a[9][5] = -0.5;
  dense.a[10][boxed] = 1.5;
  dense.a[11][product.blocks[0].order > 0 ? 12 : 20] = 3;
  return dense;
}

static DenseConic shared_scalars(void) {
  return with_single_entries(SCALARS, 40);
}

static DenseConic shared_entries(void) {
  return with_single_entries(MIXED, 9);
}

static void with_singletons_whose_columns_other_rows_touch(void **state) {
  (void)state;
  assert_all_back_ends(shared_scalars, 3);
  assert_all_back_ends(shared_entries, 3);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(on_free_nonnegative_and_boxed_scalars),
      cmocka_unit_test(on_all_cones_at_once),
      cmocka_unit_test(on_sparse_and_dense_rows_of_one_block),
      cmocka_unit_test(with_blocks_that_are_copied_or_have_no_room_for_that),
      cmocka_unit_test(with_terms_that_take_several_rounds),
      cmocka_unit_test(with_leading_rows_that_need_no_elimination),
      cmocka_unit_test(on_dense_columns_and_cones),
      cmocka_unit_test(on_long_second_order_cones),
      cmocka_unit_test(with_the_rank_one_terms_of_long_cones_set_aside),
      cmocka_unit_test(on_fewer_rows_and_columns_than_ranks),
      cmocka_unit_test(with_singletons_that_share_no_column),
      cmocka_unit_test(with_singletons_whose_columns_other_rows_touch),
  };
  return RUN_TESTS(tests);
}
