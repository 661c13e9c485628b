/* The reductions and the scaling of blocks, whole on one rank and on forced grids. */
#include "dist/random.h"
#include "dist/reduce.h"
#include "support/harness.h"
#include "support/sketch.h"

enum { ORDER = 9 };

static ReductionOptions on_grid(int forced) {
  return (ReductionOptions){.presolve = true, .scale = true, .grid_order = forced ? 2 : 0};
}

/* matrix += weight u u' */
static void add_square(const Sketch *sdp, double *matrix, double weight, const double *u) {
  for (int i = 0; i < ORDER; i++)
    for (int j = 0; j <= i; j++) matrix[sketch_entry(sdp, 0, i, j)] += weight * u[i] * u[j];
}

/* Rows that fix the diagonal of the first block at that of x, with multipliers that leave the slack interior.
 */
static void fix_diagonal(Sketch *sdp) {
  for (int k = 0; k < sdp->blocks[0].order; k++) {
    const int at = sketch_entry(sdp, 0, k, k);
    if (sdp->x[at] == 0) continue;
    sdp->a[sdp->rows][at] = 1;
    sdp->limits[sdp->rows] = EXACTLY(sdp->x[at]);
    sdp->y[sdp->rows++] = -ORDER;
  }
}

static void add_random_costs(Sketch *sdp) {
  for (int k = sdp->scalars; k <= sketch_entry(sdp, 0, ORDER - 1, ORDER - 1); k++)
    sdp->c[k] = random_signed(7, k);
}

static void blocks_split_into_their_components(void **state) {
  (void)state;
  Sketch sdp = {
      .family = FAMILY_CBF,
      .blocks = {{BLOCK_PSD, .order = ORDER}, {BLOCK_QUADRATIC, .order = 3}, {BLOCK_PSD, .order = 1}}};
  const int links[][2] = {{8, 0}, {8, 2}, {2, 6}, {6, 4}, {1, 7}},
            cone = sketch_entry(&sdp, 0, ORDER - 1, ORDER - 1) + 1;
  const double ones[ORDER] = {1, 1, 1, 1, 1, 1, 1, 1, 1};
  add_square(&sdp, sdp.x, 1, ones);
  for (int k = 0; k < 5; k++) sdp.c[sketch_entry(&sdp, 0, links[k][0], links[k][1])] = k - 2.5;
  fix_diagonal(&sdp);
  for (int k = 0; k < 4; k++) sdp.x[cone + k] = sdp.c[cone + k] = sdp.a[0][cone + k] = k == 0 ? 6 : k;
  sdp.limits[0] = EXACTLY(sketch_product(&sdp, sdp.a[0], sdp.x));
  for (int forced = 0; forced < 2; forced++) {
    const Trip trip = sketch_trip(&sdp, on_grid(forced));
    assert_feasible_trip(&trip);
    assert_near(trip.value[SIDE_PRIMAL], sketch_product(&sdp, sdp.c, sdp.x), 1e-12);
    assert_int_equal(trip.block_count, 3);
    assert_true(trip.orders[0] == 5 && trip.orders[1] == 2 && trip.orders[2] == 3);
    assert_int_equal(trip.rows, ORDER - 2); /* the lone indices 3 and 5 were fixed */
    assert_near(trip.x[sketch_entry(&sdp, 0, 4, 0)], 1, 1e-15);
    assert_near(trip.x[sketch_entry(&sdp, 0, 1, 0)], 0, 0);
  }
}

/* X is generic but for X u = 0, where u is each of the `count` orthogonal vectors. */
static Sketch on_face(const double (*vectors)[ORDER], int count) {
  Sketch sdp = {.family = FAMILY_SDPA, .scalars = 1, .groups = {1}, .blocks = {{BLOCK_PSD, .order = ORDER}}};
  for (int square = 0; square < ORDER; square++) {
    double v[ORDER];
    for (int k = 0; k < ORDER; k++) v[k] = random_signed(square, k);
    for (int q = 0; q < count; q++)
      vector_add(ORDER, -vector_dot(ORDER, v, vectors[q]) / vector_dot(ORDER, vectors[q], vectors[q]),
                 vectors[q], v);
    add_square(&sdp, sdp.x, 1, v);
  }
  add_random_costs(&sdp);
  fix_diagonal(&sdp);
  return sdp;
}

static Trip assert_face(const Sketch *sdp, int forced, int order) {
  const Trip trip = sketch_trip(sdp, on_grid(forced));
  assert_feasible_trip(&trip);
  assert_int_equal(trip.orders[0], order);
  for (int k = 0; k < SKETCH_COORDINATES; k++) assert_near(trip.x[k], sdp->x[k], 1e-13);
  return trip;
}

static void a_diagonal_row_drops_indices_and_scalars(void **state) {
  (void)state;
  const double units[2][ORDER] = {{0, 0, 1}, {0, 0, 0, 0, 0, 1}};
  Sketch sdp = on_face(units, 2);
  double *row = sdp.a[sdp.rows++];
  add_square(&sdp, row, -1, units[0]);
  add_square(&sdp, row, -30, units[1]);
  row[0] = -2, sdp.c[0] = -1;
  for (int forced = 0; forced < 2; forced++)
    assert_int_equal(assert_face(&sdp, forced, ORDER - 2).scalars, 0);
}

static void the_all_ones_row_gets_a_multiplier_just_large_enough(void **state) {
  (void)state;
  const double ones[1][ORDER] = {{1, 1, 1, 1, 1, 1, 1, 1, 1}};
  Sketch sdp = on_face(ones, 1);
  const int row = sdp.rows++;
  add_square(&sdp, sdp.a[row], 1, ones[0]);
  add_square(&sdp, sdp.c, -1000, ones[0]);
  for (int forced = 0; forced < 2; forced++) {
    const Trip trip = assert_face(&sdp, forced, ORDER - 1);
    assert_true(trip.y[row] < -990 && trip.y[row] > -6000);
  }
}

static void low_rank_rows_share_a_face(void **state) {
  (void)state;
  const double vectors[3][ORDER] = {{1, 2, 0, 0.1}, {2, -1, 3, 0, 0, 0.7}, {0, 0, 0.7, 0, 1, -3}};
  Sketch sdp = on_face(vectors, 3);
  for (int q = 0; q < 2; q++) {
    add_square(&sdp, sdp.a[sdp.rows], 0.3, vectors[q]);
    add_square(&sdp, sdp.a[sdp.rows + 1], -1.7, vectors[q + 1]);
  }
  /* This indefinite one vanishes on the face, and must not be left behind as rounding noise. */
  add_square(&sdp, sdp.a[sdp.rows + 2], 1, vectors[0]);
  add_square(&sdp, sdp.a[sdp.rows + 2], -1, vectors[2]);
  sdp.rows += 3;
  for (int forced = 0; forced < 2; forced++)
    assert_int_equal(assert_face(&sdp, forced, ORDER - 3).rows, ORDER);
}

static void other_rows_force_no_face(void **state) {
  (void)state;
  const double ones[1][ORDER] = {{1, 1, 1, 1, 1, 1, 1, 1, 1}};
  for (int flaw = 0; flaw < 3; flaw++) {
    Sketch sdp = on_face(ones, 1);
    double *row = sdp.a[sdp.rows++];
    add_square(&sdp, row, 1, ones[0]);
    if (flaw == 0) row[sketch_entry(&sdp, 0, 5, 3)] -= 1e-9;
    if (flaw == 1) row[0] = -1;
    if (flaw == 2) sdp.limits[sdp.rows - 1] = EXACTLY(1e-12);
    assert_int_equal(sketch_trip(&sdp, on_grid(1)).orders[0], ORDER);
  }
}

static void a_proof_comes_back_through_a_face(void **state) {
  (void)state;
  /* X 1 = 0 rules out (1 + e0)' X (1 + e0) = 2 beside X00 = 1; the other rows make the slack interior. */
  const double ones[ORDER] = {1, 1, 1, 1, 1, 1, 1, 1, 1}, tilted[ORDER] = {2, 1, 1, 1, 1, 1, 1, 1, 1};
  Sketch sdp = {.blocks = {{BLOCK_PSD, .order = ORDER}}};
  add_square(&sdp, sdp.x, 1, ones);
  fix_diagonal(&sdp);
  for (int k = 0; k < ORDER; k++) sdp.y[k] = k == 0 ? -1.01 : -0.01;
  add_square(&sdp, sdp.a[sdp.rows++], 1, ones);
  add_square(&sdp, sdp.a[sdp.rows], 1, tilted);
  sdp.limits[sdp.rows] = EXACTLY(2);
  sdp.y[sdp.rows++] = 1;
  assert_false(sketch_ray_proves(&sdp, SIDE_DUAL, 0));
  for (int forced = 0; forced < 2; forced++)
    assert_true(sketch_ray_survives(&sdp, SIDE_DUAL, on_grid(forced)));
}

/* The standard form's identity, as a point of the Model. */
static void restore_identity(const Sketch *sdp, double *diagonal) {
  Model *model = sketch_model(sdp, 0);
  Reduction *reduction = NULL;
  assert_ok(reduction_create(model, on_grid(0), &reduction));
  assert_ok(reduction_prepare(reduction, (GramOptions){.memory = 1e9}));
  double identity[SKETCH_COORDINATES], share[SKETCH_COORDINATES], whole[SKETCH_COORDINATES] = {0};
  space_set_identity(reduction->conic->space, 1, identity);
  reduction_restore(reduction, SIDE_PRIMAL, AS_POINT, identity, share);
  for (int64_t k = 0; k < model->layout->size; k++) whole[layout_global(model->layout, k)] = share[k];
  reduce_sums(world, whole, SKETCH_COORDINATES);
  for (int k = 0; k < ORDER; k++) diagonal[k] = whole[sketch_entry(sdp, 0, k, k)];
  reduction_destroy(reduction);
  model_destroy(model);
}

static void only_a_badly_scaled_block_loses_its_identity(void **state) {
  (void)state;
  for (int bad = 0; bad < 2; bad++) {
    Sketch sdp = {.blocks = {{BLOCK_PSD, .order = ORDER}}, .rows = 3};
    add_random_costs(&sdp);
    double diagonal[ORDER];
    for (int i = 0; i < sdp.rows; i++) {
      double u[ORDER];
      for (int k = 0; k < ORDER; k++) u[k] = (1.5 + random_uniform(i, k)) * (bad && k == 4 ? 1e4 : 1);
      add_square(&sdp, sdp.a[i], pow(1000, i), u);
      sdp.limits[i] = EXACTLY(1);
    }
    restore_identity(&sdp, diagonal);
    assert_near(log10(diagonal[0] / diagonal[4]), bad ? 8 : 0, bad ? 1 : 0);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(blocks_split_into_their_components),
                                     cmocka_unit_test(a_diagonal_row_drops_indices_and_scalars),
                                     cmocka_unit_test(the_all_ones_row_gets_a_multiplier_just_large_enough),
                                     cmocka_unit_test(low_rank_rows_share_a_face),
                                     cmocka_unit_test(other_rows_force_no_face),
                                     cmocka_unit_test(a_proof_comes_back_through_a_face),
                                     cmocka_unit_test(only_a_badly_scaled_block_loses_its_identity)};
  return RUN_TESTS(tests);
}
