/* Each reduction of rows and scalars, added to a core that none of them can touch. */
#include "support/harness.h"
#include "support/sketch.h"

/* min 3 x0 + 4 x1 + 5 x2  s.t.  x0 + x1 + x2 = 2,  x0 + 2 x1 + 2 x2 = 3,  x >= 0. */
static const Sketch CORE = {.scalars = 3,
                            .rows = 2,
                            .bounds = {{0, INFINITY}, {0, INFINITY}, {0, INFINITY}},
                            .limits = {{2, 2}, {3, 3}},
                            .a = {{1, 1, 1}, {1, 2, 2}},
                            .c = {3, 4, 5},
                            .x = {1, 1, 0},
                            .y = {2, 1}};
static const ReductionOptions FULL = {.presolve = true, .scale = true};

/* `first` and `second` are its entries in the core's rows, whose limits follow its value. */
static int add_scalar(Sketch *lp, Interval bounds, double first, double second, double cost, double value) {
  const int j = lp->scalars++;
  lp->bounds[j] = bounds;
  lp->a[0][j] = first, lp->a[1][j] = second, lp->c[j] = cost, lp->x[j] = value;
  for (int i = 0; i < 2; i++) lp->limits[i] = interval_minus(lp->limits[i], -lp->a[i][j] * value);
  return j;
}

static double *add_row(Sketch *lp, Interval limits, double multiplier) {
  lp->limits[lp->rows] = limits;
  lp->y[lp->rows] = multiplier;
  return lp->a[lp->rows++];
}

static Trip assert_shrinks_to(const Sketch *lp, int rows, int scalars) {
  const Measures planted = sketch_measure(lp, 0);
  assert_at_most(measures_error(&planted), 1e-14);
  const Trip trip = sketch_trip(lp, FULL);
  assert_feasible_trip(&trip);
  assert_at_most(measures_error(&trip.restored), 1e-12);
  assert_int_equal(trip.rows, rows);
  assert_int_equal(trip.scalars, scalars);
  return trip;
}

static void fixed_empty_and_dominated_scalars_go(void **state) {
  (void)state;
  Sketch lp = CORE;
  add_scalar(&lp, EXACTLY(2), 1, 5, 1, 2);
  add_scalar(&lp, BETWEEN(-1, 7), 0, 0, -1, 7);
  add_scalar(&lp, ANY, 0, 0, 0, 0);
  const int dominated = add_scalar(&lp, AT_LEAST(1), 0, 0, 1, 1);
  double *row = add_row(&lp, AT_MOST(9), 0);
  row[0] = 1, row[1] = -1, row[dominated] = 1;
  assert_shrinks_to(&lp, 3, 4);
}

static void empty_and_redundant_rows_go(void **state) {
  (void)state;
  Sketch lp = CORE;
  add_row(&lp, BETWEEN(-1, 0), 0);
  double *row = add_row(&lp, AT_LEAST(-1), 0);
  row[0] = 1, row[1] = 3;
  assert_shrinks_to(&lp, 2, 3);
}

static void a_singleton_row_becomes_a_bound_and_gets_its_multiplier_back(void **state) {
  (void)state;
  Sketch lp = CORE;
  add_row(&lp, AT_LEAST(-4), 0.5)[0] = -4;
  lp.c[0] -= 2;
  const Trip trip = assert_shrinks_to(&lp, 2, 3);
  assert_int_equal(trip.boxes, 1);
  assert_near(trip.y[2], 0.5, 1e-14);
}

static void a_forcing_row_fixes_its_scalars(void **state) {
  (void)state;
  Sketch lp = CORE;
  const int low = add_scalar(&lp, AT_LEAST(1), 1, 1, 0, 1), high = add_scalar(&lp, AT_MOST(2), 1, -1, 2, 2);
  double *row = add_row(&lp, AT_MOST(-1), -10);
  row[low] = 1, row[high] = -1;
  assert_near(assert_shrinks_to(&lp, 2, 3).y[2], -3, 1e-14); /* the least that will do */
}

static void opposite_rows_become_an_equation(void **state) {
  (void)state;
  Sketch lp = CORE;
  lp.limits[0] = AT_MOST(2);
  lp.y[0] = 0;
  double *row = add_row(&lp, AT_MOST(-0.6), -2 / 0.3);
  row[0] = row[1] = row[2] = -0.3;
  assert_near(assert_shrinks_to(&lp, 2, 3).y[2], -2 / 0.3, 1e-13);
}

static void a_split_variable_becomes_a_free_one(void **state) {
  (void)state;
  Sketch lp = CORE;
  const int up = add_scalar(&lp, AT_LEAST(1), 1, -1, 1, 1),
            down = add_scalar(&lp, AT_MOST(0), 0.3, -0.3, 0.3, -5);
  const Trip trip = assert_shrinks_to(&lp, 2, 4);
  assert_int_equal(trip.frees, 1);
  assert_near(trip.x[up], 1, 1e-14);
  assert_near(trip.x[down], -5, 1e-14);

  const int third = add_scalar(&lp, AT_LEAST(0), 2, -2, 2, 3);
  const Trip merged = assert_shrinks_to(&lp, 2, 4);
  assert_near(merged.x[up], 1 + 2 * 3 - 0.3 * 5, 1e-14);
  assert_near(merged.x[third], 0, 0);
}

static void singleton_and_loose_scalars_take_their_rows_along(void **state) {
  (void)state;
  Sketch lp = CORE;
  const int costly = add_scalar(&lp, ANY, 0, 0, 6, 2), loose = add_scalar(&lp, AT_LEAST(0), 0, 0, 0, 9);
  double *row = add_row(&lp, AT_LEAST(5), 3);
  row[0] = 1, row[costly] = 2, lp.c[0] += 3;
  for (int k = 1; k <= 2; k++) {
    row = add_row(&lp, AT_LEAST(3 * k), 0);
    row[1] = -1, row[2] = k, row[loose] = 1;
  }
  const Trip trip = assert_shrinks_to(&lp, 2, 3);
  assert_near(trip.x[costly], 2, 1e-14);
  assert_near(trip.x[loose], 7, 1e-14);
}

static void far_bounds_cost_no_digits(void **state) {
  (void)state;
  Sketch lp = CORE;
  const int wide = add_scalar(&lp, BETWEEN(-1e15, 1e12), 1, -1, 1, 0.1);
  const Trip trip = sketch_trip(&lp, FULL);
  assert_at_most(trip.residual, 1e-15);
  assert_at_most(measures_error(&trip.restored), 1e-15);
  assert_near(trip.x[wide], 0.1, 1e-16);
}

static void crossed_limits_leave_a_contradiction(void **state) {
  (void)state;
  for (int is_row = 0; is_row < 2; is_row++) {
    Sketch lp = CORE;
    *(is_row ? &lp.limits[1] : &lp.bounds[2]) = BETWEEN(1, 0);
    const Trip trip = sketch_trip(&lp, (ReductionOptions){.presolve = false});
    assert_int_equal(trip.rows, 3 - is_row);
    assert_true(trip.residual > 0.1 && !trip.restored.side[SIDE_PRIMAL].feasible);
  }
}

/* Scaling one part's rows up and its columns down leaves A as it is, and shows in b and c alone. */
static void unconnected_parts_are_scaled_alike(void **state) {
  (void)state;
  Sketch lp = CORE;
  for (int j = 0; j < 3; j++) add_scalar(&lp, AT_LEAST(0), 0, 0, 1e-9 * CORE.c[j], 1e9 * CORE.x[j]);
  for (int i = 0; i < 2; i++)
    vector_copy(3, CORE.a[i], add_row(&lp, interval_times(CORE.limits[i], 1e9), 1e-9 * CORE.y[i]) + 3);
  assert_shrinks_to(&lp, 4, 6);
  Model *model = sketch_model(&lp, 0);
  Reduction *reduction = NULL;
  assert_ok(reduction_create(model, FULL, &reduction));
  const Model *standard = reduction->standard;
  assert_int_equal(standard->rows, 4);
  for (int i = 0; i < model_held_rows(standard).count; i++)
    assert_near(log2(model_held_lo(standard)[i]), 0, 2);
  for (int j = 0; j < standard->columns.count; j++) assert_near(log2(standard->columns.cost[j]), 0, 2);
  reduction_destroy(reduction);
  model_destroy(model);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(fixed_empty_and_dominated_scalars_go),
      cmocka_unit_test(empty_and_redundant_rows_go),
      cmocka_unit_test(a_singleton_row_becomes_a_bound_and_gets_its_multiplier_back),
      cmocka_unit_test(a_forcing_row_fixes_its_scalars),
      cmocka_unit_test(opposite_rows_become_an_equation),
      cmocka_unit_test(a_split_variable_becomes_a_free_one),
      cmocka_unit_test(singleton_and_loose_scalars_take_their_rows_along),
      cmocka_unit_test(far_bounds_cost_no_digits),
      cmocka_unit_test(unconnected_parts_are_scaled_alike),
      cmocka_unit_test(crossed_limits_leave_a_contradiction)};
  return RUN_TESTS(tests);
}
