/* Violations, values, gap and drift, against figures worked out by hand. */
#include <float.h>

#include "support/harness.h"
#include "support/sketch.h"

/* min x0 + 2 x1 - x2 + 5  s.t.  x0 + x1 >= 2,  x1 + x2 = 3,  x0 >= 0, x1 free, 0 <= x2 <= 2. */
static const Sketch LP = {.scalars = 3,
                          .rows = 2,
                          .bounds = {{0, INFINITY}, {-INFINITY, INFINITY}, {0, 2}},
                          .limits = {{2, INFINITY}, {3, 3}},
                          .a = {{1, 1, 0}, {0, 1, 1}},
                          .c = {1, 2, -1},
                          .offset = 5,
                          .x = {1, 1, 2},
                          .y = {1, 1}};

/* Two scalars in one diagonal block, and a block with X00 = X11 = 1 and the cost 2 X10. */
static const Sketch SDP = {.family = FAMILY_SDPA,
                           .scalars = 2,
                           .groups = {2},
                           .blocks = {{BLOCK_PSD, .order = 2}},
                           .rows = 2,
                           .limits = {{1, 1}, {1, 1}},
                           .a = {{0, 0, 1, 0, 0}, {0, 0, 0, 0, 1}},
                           .c = {1, 0, 0, 1, 0},
                           .x = {0, 500, 1, -1, 1},
                           .y = {-1, -1}};

static void optimal_pairs_have_no_error(void **state) {
  (void)state;
  const Measures found[] = {sketch_measure(&LP, 0), sketch_measure(&SDP, 0), sketch_measure(&SDP, 2)};
  for (int k = 0; k < 3; k++) {
    assert_at_most(measures_error(&found[k]), 1e-15);
    for (Side side = 0; side < SIDE_COUNT; side++) {
      assert_true(found[k].side[side].feasible);
      assert_near(found[k].side[side].value, k == 0 ? 6 : -2, 1e-15);
    }
  }
}

static void lp_violations_are_relative_to_their_terms(void **state) {
  (void)state;
  Sketch lp = LP;
  lp.x[0] = 0.5;
  lp.y[1] = 1.25;
  const Measures found = sketch_measure(&lp, 0);
  assert_near(found.side[SIDE_PRIMAL].violation, 0.5 / (1 + 1.5), 1e-15);
  assert_near(found.side[SIDE_DUAL].violation, 0.25 / (1 + 2 + 1 + 1.25), 1e-15);
  assert_near(found.side[SIDE_DUAL].value, 5 + 2 + 3 * 1.25 - 2 * 2.25, 1e-15);
  assert_near(found.gap, 0.75 / (1 + 5.5 + 6.25), 1e-15);
  assert_near(found.drift, 0.5 / (1 + 5.5 + 6.25), 1e-15);
  assert_false(found.side[SIDE_PRIMAL].feasible || found.side[SIDE_DUAL].feasible);
}

static void a_huge_point_hides_no_violation(void **state) {
  (void)state;
  const Sketch lp = {.scalars = 2, .rows = 1, .bounds = {ANY, ANY}, .a = {{1, -1}}, .x = {1e12 + 1, 1e12}};
  const double rounding = 4 * DBL_EPSILON * 2e12;
  assert_near(sketch_measure(&lp, 0).side[SIDE_PRIMAL].violation, (1 + rounding) / 2001, 1e-15);
  /* With no residual at all, rounding could still hide one. */
  Sketch level = lp;
  level.x[0] = level.x[1];
  const SideMeasure found = sketch_measure(&level, 0).side[SIDE_PRIMAL];
  assert_false(found.feasible);
  assert_near(found.violation, rounding / 2001, 1e-15);
}

static void feasible_ends_at_rounding(void **state) {
  (void)state;
  Sketch lp = LP, sdp = SDP;
  lp.x[0] = 1 - 2.9e-12;
  assert_true(sketch_measure(&lp, 0).side[SIDE_PRIMAL].feasible);
  lp.x[0] = 1 - 3.1e-12;
  assert_false(sketch_measure(&lp, 0).side[SIDE_PRIMAL].feasible);
  for (int64_t grid_order = 0; grid_order <= 2; grid_order += 2) {
    sdp.x[3] = -1 - 1.9e-12;
    assert_true(sketch_measure(&sdp, grid_order).side[SIDE_PRIMAL].feasible);
    sdp.x[3] = -1 - 2.1e-12;
    assert_false(sketch_measure(&sdp, grid_order).side[SIDE_PRIMAL].feasible);
  }
}

static void blocks_are_measured_by_their_depth(void **state) {
  (void)state;
  Sketch sdp = SDP;
  sdp.y[0] = sdp.y[1] = -0.75;
  for (int64_t grid_order = 0; grid_order <= 2; grid_order += 2) {
    const Measures found = sketch_measure(&sdp, grid_order);
    assert_near(found.side[SIDE_DUAL].violation, 0.25 / (1 + 1), 1e-14);
    assert_near(found.drift, 0.25 * 2 / (1 + 2 + 1.5), 1e-14);
  }
  sdp.x[0] = -0.5; /* the 500 beside it has no say */
  assert_near(sketch_measure(&sdp, 0).side[SIDE_PRIMAL].violation, 0.5 / (1 + 0.5), 1e-15);

  Sketch cone = {.family = FAMILY_CBF, .blocks = {{BLOCK_QUADRATIC, .order = 3}}, .x = {5, 3, 4}};
  assert_true(sketch_measure(&cone, 0).side[SIDE_PRIMAL].feasible);
  cone.x[0] = 4;
  assert_near(sketch_measure(&cone, 0).side[SIDE_PRIMAL].violation, sqrt(0.5) / (1 + 4), 1e-15);
}

static void tiny_costs_make_no_measure_easier(void **state) {
  (void)state;
  Sketch lp = LP;
  lp.offset = 0;
  lp.y[1] = 1.25;
  const Measures plain = sketch_measure(&lp, 0);
  for (int k = 0; k < 3; k++) lp.c[k] *= 1e-9, lp.y[k] *= 1e-9;
  const Measures tiny = sketch_measure(&lp, 0);
  assert_true(tiny.side[SIDE_DUAL].violation > plain.side[SIDE_DUAL].violation / 3);
  assert_true(tiny.unit_gap > plain.gap / 3 && tiny.gap < 1e-9);
}

static void a_far_point_is_far_from_feasible(void **state) {
  (void)state;
  for (int64_t grid_order = 0; grid_order <= 2; grid_order += 2) {
    /* X10 = 1 and X11 = 0, which [t 1; 1 1/t] misses by 1/t. */
    Sketch sdp = {.blocks = {{BLOCK_PSD, .order = 2}},
                  .rows = 2,
                  .limits = {EXACTLY(2), EXACTLY(0)},
                  .a = {{0, 1, 0}, {0, 0, 1}},
                  .x = {1e9, 1, 1e-9}};
    assert_true(sketch_measure(&sdp, grid_order).side[SIDE_PRIMAL].violation > 0.1);
    sdp.limits[1] = EXACTLY(2e-9), sdp.x[2] = 2e-9;
    assert_at_most(sketch_measure(&sdp, grid_order).side[SIDE_PRIMAL].violation, 1e-9);
  }
}

static void a_miss_below_the_rounding_of_doubles_has_its_drift(void **state) {
  (void)state;
  /* The least t with (1 + t, 1 - t, 2e6) in the cone is 1e12. Both sides are 1e-5 too low here. */
  const double t = 1e12 - 1e7;
  Sketch cone = {.family = FAMILY_CBF,
                 .blocks = {{BLOCK_QUADRATIC, .order = 3}},
                 .rows = 1,
                 .limits = {EXACTLY(1)},
                 .a = {{1, -1, 0}},
                 .c = {1, 1, 2e6},
                 .x = {5e11 + 0.5 + 5e6, 5e11 - 0.5 + 5e6, -1e6},
                 .y = {-t}};
  Measures found = sketch_measure(&cone, 0);
  assert_at_most(found.gap, 1e-15);
  assert_true(found.drift > 4e-6 && found.drift < 6e-6);
  cone.x[0] -= 5e6, cone.x[1] -= 5e6, cone.y[0] = -1e12;
  found = sketch_measure(&cone, 0);
  assert_at_most(measures_error(&found), 1e-6);
}

static void what_is_not_finite_is_infinitely_wrong(void **state) {
  (void)state;
  for (int k = 0; k < 7; k++)
    for (int is_lp = 0; is_lp < 2; is_lp++) {
      Sketch sketch = is_lp ? LP : SDP;
      if (is_lp && (k == 3 || k == 4)) continue;
      *(k < 5 ? &sketch.x[k] : &sketch.y[k - 5]) = k % 2 ? NAN : INFINITY;
      const Measures found = sketch_measure(&sketch, 2);
      const SideMeasure side = found.side[k < 5 ? SIDE_PRIMAL : SIDE_DUAL];
      assert_true(side.violation == INFINITY && !side.feasible && measures_error(&found) == INFINITY);
    }
}

static void a_missing_side_has_no_value(void **state) {
  (void)state;
  Model *model = sketch_model(&LP, 0);
  Checker *checker = NULL;
  assert_ok(checker_create(model, &checker));
  const Measures found = checker_measure(checker, NULL, LP.y);
  assert_true(isnan(found.side[SIDE_PRIMAL].value) && found.gap == INFINITY &&
              found.side[SIDE_DUAL].feasible);
  checker_destroy(checker);
  model_destroy(model);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(optimal_pairs_have_no_error),
                                     cmocka_unit_test(lp_violations_are_relative_to_their_terms),
                                     cmocka_unit_test(a_huge_point_hides_no_violation),
                                     cmocka_unit_test(feasible_ends_at_rounding),
                                     cmocka_unit_test(blocks_are_measured_by_their_depth),
                                     cmocka_unit_test(tiny_costs_make_no_measure_easier),
                                     cmocka_unit_test(a_far_point_is_far_from_feasible),
                                     cmocka_unit_test(a_miss_below_the_rounding_of_doubles_has_its_drift),
                                     cmocka_unit_test(what_is_not_finite_is_infinitely_wrong),
                                     cmocka_unit_test(a_missing_side_has_no_value)};
  return RUN_TESTS(tests);
}
