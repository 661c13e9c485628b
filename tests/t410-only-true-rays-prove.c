/* Rays that must be accepted, and near misses that must be refused. */
#include "support/harness.h"
#include "support/sketch.h"

/* x0 + x1 >= 3 and x0 + x1 <= 2, for free x. */
static const Sketch CLASH = {.scalars = 2,
                             .rows = 2,
                             .bounds = {{-INFINITY, INFINITY}, {-INFINITY, INFINITY}},
                             .limits = {{3, INFINITY}, {-INFINITY, 2}},
                             .a = {{1, 1}, {1, 1}},
                             .y = {1, -1}};

static void farkas_multipliers_prove_at_any_scale(void **state) {
  (void)state;
  for (int power = -12; power <= 12; power += 6) {
    const double factor = pow(10, power);
    Sketch lp = CLASH;
    lp.a[0][0] = factor * 1e-7, lp.a[1][0] = 1e-7, lp.a[0][1] = factor;
    lp.limits[0].lo *= factor;
    lp.y[1] *= factor;
    assert_true(sketch_ray_proves(&lp, SIDE_DUAL, 0));
    lp.a[1][0] *= 1 + 1e-7; /* now a large x0 satisfies both rows */
    assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  }
}

static void multipliers_need_a_clear_gain_and_right_signs(void **state) {
  (void)state;
  Sketch lp = CLASH;
  lp.limits[0].lo = 2 + 1e-13;
  assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  lp.limits[0].lo = 2 + 1e-6;
  assert_true(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  lp.a[1][0] += 1e-10; /* a small error, but not beside this gain */
  assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));

  lp = CLASH;
  lp.limits[1] = AT_LEAST(2);
  assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  const double useless[] = {0, NAN, INFINITY};
  for (int k = 0; k < 3; k++) {
    lp = CLASH;
    lp.y[0] *= useless[k], lp.y[1] *= useless[k];
    assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  }
}

static void bounds_take_part_in_a_proof(void **state) {
  (void)state;
  Sketch lp = {
      .scalars = 2, .rows = 1, .bounds = {{0, 1}, {0, 1}}, .limits = {AT_LEAST(3)}, .a = {{1, 1}}, .y = {1}};
  assert_true(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  lp.bounds[1].up = 2;
  assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  lp.y[0] = 0;
  lp.bounds[1].lo = 2.5;
  assert_true(sketch_ray_proves(&lp, SIDE_DUAL, 0));
}

static void a_direction_must_keep_all_limits(void **state) {
  (void)state;
  const Sketch open = {.scalars = 2,
                       .rows = 1,
                       .bounds = {AT_LEAST(1), AT_LEAST(-4)},
                       .limits = {BETWEEN(1, 2)},
                       .a = {{1, -1e-8}},
                       .c = {-1, 0},
                       .x = {1e-8, 1}};
  assert_true(sketch_ray_proves(&open, SIDE_PRIMAL, 0));
  Sketch lp = open;
  lp.bounds[0].up = 1e20;
  assert_false(sketch_ray_proves(&lp, SIDE_PRIMAL, 0));
  lp = open;
  lp.x[0] = 1.001e-8;
  assert_false(sketch_ray_proves(&lp, SIDE_PRIMAL, 0));
  lp = open;
  lp.c[1] = 1e-8;
  assert_false(sketch_ray_proves(&lp, SIDE_PRIMAL, 0));
}

static void blocks_are_judged_beside_their_diagonal(void **state) {
  (void)state;
  for (int64_t grid_order = 0; grid_order <= 2; grid_order += 2) {
    /* <F,X> = -1, and F is semidefinite with entries of very different sizes. */
    Sketch sdp = {.blocks = {{BLOCK_PSD, .order = 2}},
                  .rows = 1,
                  .limits = {EXACTLY(-1)},
                  .a = {{1e8, 1, 1e-8}},
                  .y = {-1}};
    assert_true(sketch_ray_proves(&sdp, SIDE_DUAL, grid_order));
    sdp.a[0][2] = 0.99e-8;
    assert_false(sketch_ray_proves(&sdp, SIDE_DUAL, grid_order));
    sdp.a[0][1] = 1e-9, sdp.a[0][2] = 0;
    assert_false(sketch_ray_proves(&sdp, SIDE_DUAL, grid_order));
    sdp.a[0][1] = 0;
    assert_true(sketch_ray_proves(&sdp, SIDE_DUAL, grid_order));

    Sketch open = {.blocks = {{BLOCK_PSD, .order = 2}}, .c = {0, -1, 0}, .x = {1e-12, 1e-6, 1}};
    assert_true(sketch_ray_proves(&open, SIDE_PRIMAL, grid_order));
    open.x[0] = 0;
    assert_false(sketch_ray_proves(&open, SIDE_PRIMAL, grid_order));
  }
}

static void second_order_rays_stay_in_their_cones(void **state) {
  (void)state;
  Sketch cone = {.blocks = {{BLOCK_QUADRATIC, .order = 3}}, .c = {0, -1, 0}, .x = {5, 3, 4}};
  assert_true(sketch_ray_proves(&cone, SIDE_PRIMAL, 0));
  cone.x[2] = 4.0001;
  assert_false(sketch_ray_proves(&cone, SIDE_PRIMAL, 0));
  Sketch rotated = {.blocks = {{BLOCK_ROTATED, .order = 3}}, .c = {0, 0, -1}, .x = {1, 0.5e-12, 1e-6}};
  assert_true(sketch_ray_proves(&rotated, SIDE_PRIMAL, 0));
  rotated.x[1] = 0.4e-12;
  assert_false(sketch_ray_proves(&rotated, SIDE_PRIMAL, 0));
}

static void a_large_square_has_no_ray(void **state) {
  (void)state;
  for (int power = 3; power <= 12; power++) {
    /* (1 + t, 1 - t, 2 x) in the cone with x >= size: first as the dual, and then with t and x as scalars. */
    const double size = pow(10, power), small = 3 / size;
    const Sketch dual = {.scalars = 1,
                         .blocks = {{BLOCK_QUADRATIC, .order = 3}},
                         .rows = 2,
                         .bounds = {AT_LEAST(0)},
                         .a = {{1, 0, 0, 2}, {0, 1, -1, 0}},
                         .c = {-size, 1, 1, 0},
                         .x = {2 * small, 1, 1, -small}};
    assert_false(sketch_ray_proves(&dual, SIDE_PRIMAL, 0));
    const Sketch primal = {.scalars = 2,
                           .blocks = {{BLOCK_QUADRATIC, .order = 3}},
                           .rows = 3,
                           .bounds = {AT_LEAST(size), ANY},
                           .limits = {EXACTLY(1), EXACTLY(1), EXACTLY(0)},
                           .a = {{0, -1, 1, 0, 0}, {0, 1, 0, 1, 0}, {-2, 0, 0, 0, 1}},
                           .y = {-1, -1, small}};
    assert_false(sketch_ray_proves(&primal, SIDE_DUAL, 0));
  }
}

/* x0 - x1 >= 1 and (1 + e) x1 - x0 >= 1 hold at x1 = 2 / e, unless e is the rounding of the data. */
static void an_error_that_no_refinement_removes_is_no_rounding(void **state) {
  (void)state;
  Sketch lp = {.scalars = 2,
               .rows = 2,
               .bounds = {AT_LEAST(0), AT_LEAST(0)},
               .limits = {AT_LEAST(1), AT_LEAST(1)},
               .a = {{1, -1}, {-1, 1}},
               .y = {1, 1 + 1e-13}};
  assert_true(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  lp.a[1][1] = 1 + 0x1p-42;
  assert_false(sketch_ray_proves(&lp, SIDE_DUAL, 0));
  lp.a[1][1] = 1 + 0x1p-52;
  assert_true(sketch_ray_proves(&lp, SIDE_DUAL, 0));
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(farkas_multipliers_prove_at_any_scale),
                                     cmocka_unit_test(multipliers_need_a_clear_gain_and_right_signs),
                                     cmocka_unit_test(bounds_take_part_in_a_proof),
                                     cmocka_unit_test(a_direction_must_keep_all_limits),
                                     cmocka_unit_test(blocks_are_judged_beside_their_diagonal),
                                     cmocka_unit_test(a_large_square_has_no_ray),
                                     cmocka_unit_test(an_error_that_no_refinement_removes_is_no_rounding),
                                     cmocka_unit_test(second_order_rays_stay_in_their_cones)};
  return RUN_TESTS(tests);
}
