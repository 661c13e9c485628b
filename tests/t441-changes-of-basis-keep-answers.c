/* Nearly dependent vectors are found, and the changes of basis take answers there and back. */
#include <string.h>

#include "check/dependence.h"
#include "support/harness.h"
#include "support/sketch.h"

static const ReductionOptions FULL = {.presolve = true, .scale = true};

enum { POINTS = 6 };

/* The least error with which slope * (start + k) + intercept meets k + 1/2 and k - 1/2 by turns. */
static Sketch line_fit(double start) {
  Sketch fit = {.scalars = 3, .rows = 2 * POINTS, .bounds = {ANY, ANY, AT_LEAST(0)}, .c = {0, 0, 1}};
  for (int k = 0; k < POINTS; k++)
    for (int sign = -1; sign <= 1; sign += 2) {
      const int row = 2 * k + (sign > 0);
      fit.a[row][0] = sign * (start + k), fit.a[row][1] = sign, fit.a[row][2] = 1;
      fit.limits[row] = AT_LEAST(sign * (k + (k % 2 ? -0.5 : 0.5)));
    }
  fit.x[0] = 1, fit.x[1] = -start, fit.x[2] = 0.5;
  fit.y[1] = fit.y[5] = 0.25, fit.y[2] = 0.5;
  return fit;
}

static int64_t count_remainders(const Sketch *sketch) {
  Model *model = sketch_model(sketch, 0);
  Pool pool = {.team = model->team};
  Dependence dependence;
  assert_ok(dependence_find(model, SIDE_PRIMAL, &pool, &dependence));
  pool_release(&pool);
  model_destroy(model);
  return dependence.count;
}

static void only_a_near_dependence_has_a_remainder(void **state) {
  (void)state;
  Sketch fit = line_fit(10);
  assert_int_equal(count_remainders(&fit), 0);
  /* One huge row does not make the columns dependent. */
  fit.a[0][0] *= 1e12, fit.a[0][1] *= 1e12, fit.a[0][2] *= 1e12;
  assert_int_equal(count_remainders(&fit), 0);
  fit = line_fit(1.7e15);
  assert_int_equal(count_remainders(&fit), 1);
  fit.bounds[0] = fit.bounds[1] = AT_LEAST(0);
  assert_int_equal(count_remainders(&fit), 0);
  /* Nor is one that only rounding keeps from being exact. */
  fit = line_fit(10);
  for (int i = 0; i < fit.rows; i++) fit.a[i][1] = fit.a[i][0] / 3;
  assert_int_equal(count_remainders(&fit), 0);
}

static void multipliers_answer_to_the_remainder(void **state) {
  (void)state;
  Sketch fit = line_fit(1.7e12);
  Measures found = sketch_measure(&fit, 0);
  assert_at_most(found.side[SIDE_DUAL].violation, 1e-15);
  assert_near(found.side[SIDE_DUAL].value, 0.5, 1e-15);
  /* The best constant, whose multipliers miss the slope's column by 1e-12 of its terms. */
  memset(fit.y, 0, sizeof fit.y);
  fit.x[0] = 0, fit.x[1] = 2.5, fit.x[2] = 2;
  fit.y[0] = fit.y[9] = 0.5;
  found = sketch_measure(&fit, 0);
  assert_at_most(found.gap, 1e-15);
  assert_false(found.side[SIDE_DUAL].feasible);
  assert_true(found.side[SIDE_DUAL].violation > 0.1);
}

static void a_fit_survives_the_trip(void **state) {
  (void)state;
  const Sketch fit = line_fit(1e5);
  const Trip trip = sketch_trip(&fit, FULL);
  assert_at_most(trip.residual, 1e-9);
  assert_at_most(measures_error(&trip.restored), 1e-9);
  assert_near(trip.x[1], -1e5, 1e-12);
  assert_near(trip.value[SIDE_PRIMAL], 0.5, 1e-12);
}

static void turned_cones_survive_the_trip(void **state) {
  (void)state;
  /* The dual is: the least t with (1 + t, 2 x, 1 - t) in the cone, for x = 3. */
  const Sketch cone = {.blocks = {{BLOCK_QUADRATIC, .order = 3}},
                       .rows = 1,
                       .limits = {EXACTLY(1)},
                       .a = {{1, 0, -1}},
                       .c = {1, 6, 1},
                       .x = {5, -3, 4},
                       .y = {-9}};
  const Sketch matrix = {.blocks = {{BLOCK_PSD, .order = 2}},
                         .rows = 1,
                         .limits = {EXACTLY(1)},
                         .a = {{1, -1, 1}},
                         .c = {7, 1, -5},
                         .x = {1, 2, 4},
                         .y = {-9}};
  const Sketch *const both[] = {&cone, &matrix};
  for (int k = 0; k < 2; k++) {
    const Trip trip = sketch_trip(both[k], FULL);
    assert_feasible_trip(&trip);
    assert_near(trip.value[SIDE_DUAL], -9, 1e-14);
    assert_true(trip.smallest_entry == trip.largest_entry);
    assert_true(trip.fingerprint !=
                sketch_trip(both[k], (ReductionOptions){true, true, 0, RECIPE_FORMAT_1}).fingerprint);
    for (int j = 0; j < 3; j++) assert_near(trip.x[j], both[k]->x[j], 1e-14);
    const Trip graded = sketch_trip(both[k], (ReductionOptions){true, true, 0, RECIPE_SCALE_DATA});
    assert_feasible_trip(&graded);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(only_a_near_dependence_has_a_remainder),
                                     cmocka_unit_test(multipliers_answer_to_the_remainder),
                                     cmocka_unit_test(a_fit_survives_the_trip),
                                     cmocka_unit_test(turned_cones_survive_the_trip)};
  return RUN_TESTS(tests);
}
