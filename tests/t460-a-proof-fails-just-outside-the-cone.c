/* The prover alone, with nothing that moves a point. */
#include <fenv.h>

#include "check/proof/prover.h"
#include "model/assembly/draft.h"
#include "support/harness.h"
#include "support/sketch.h"

static double bound_within(const Model *model, Side side, const double *point, Budget budget) {
  Prover *prover = NULL;
  assert_ok(prover_create(model, side, NULL, &budget, &prover));
  if (!prover) return NAN;
  prover_load(prover, point);
  const double bound = prover_bound(prover, point, &budget);
  prover_destroy(prover);
  return bound;
}

/* With whole blocks and on grids, which must agree on whether there is a proof. */
static double bound_of(const Sketch *sketch, Side side) {
  double bounds[2], x[SKETCH_COORDINATES];
  for (int grid_order = 0; grid_order < 2; grid_order++) {
    Model *model = sketch_model(sketch, grid_order);
    for (int64_t k = 0; k < model->layout->size; k++) x[k] = sketch->x[layout_global(model->layout, k)];
    bounds[grid_order] =
        bound_within(model, side, side == SIDE_PRIMAL ? x : sketch->y, (Budget){INFINITY, INFINITY, false});
    model_destroy(model);
  }
  assert_int_equal(isnan(bounds[0]) != 0, isnan(bounds[1]) != 0);
  return bounds[1];
}

#define assert_no_proof(sketch, side) assert_true(isnan(bound_of((sketch), (side))))

/* min -<J, X> over correlation matrices of order 7 is -49, at X = J and y = -7. Both points lie `depth`
 * inside. */
static Sketch all_ones(double depth) {
  enum { ORDER = 7 };
  Sketch sketch = {.family = FAMILY_CBF, .rows = ORDER, .blocks = {{BLOCK_PSD, .order = ORDER}}};
  for (int i = 0; i < ORDER; i++) {
    sketch.a[i][sketch_entry(&sketch, 0, i, i)] = 1;
    sketch.limits[i] = EXACTLY(1);
    sketch.y[i] = -ORDER * (1 + depth);
    for (int j = 0; j <= i; j++) {
      sketch.c[sketch_entry(&sketch, 0, i, j)] = -1;
      sketch.x[sketch_entry(&sketch, 0, i, j)] = i == j ? 1 : 1 - depth;
    }
  }
  return sketch;
}

static void a_matrix_one_ulp_outside_has_no_proof(void **state) {
  (void)state;
  const Sketch inside = all_ones(0x1p-43), outside = all_ones(-DBL_EPSILON);
  assert_true(bound_of(&inside, SIDE_PRIMAL) == -49 + 42 * 0x1p-43);
  assert_true(bound_of(&inside, SIDE_DUAL) == -49 - 49 * 0x1p-43);
  assert_no_proof(&outside, SIDE_PRIMAL);
  assert_no_proof(&outside, SIDE_DUAL);
}

/* The point is well inside, but the nearest one on the equations is not. */
static void a_miss_of_the_equations_counts_against_the_cone(void **state) {
  (void)state;
  Sketch sketch = all_ones(-0x1p-30);
  for (int i = 0; i < sketch.rows; i++) sketch.x[sketch_entry(&sketch, 0, i, i)] += 0x1p-28;
  assert_no_proof(&sketch, SIDE_PRIMAL);
}

/* min x0 with the rest fixed at (3, 4) is 5, and in a rotated cone with (2, 4) it is 4. */
static void a_second_order_cone_is_proved_up_to_its_very_boundary(void **state) {
  (void)state;
  for (int is_rotated = 0; is_rotated < 2; is_rotated++) {
    const double optimum = is_rotated ? 4 : 5, fixed = is_rotated ? 2 : 3;
    Sketch sketch = {.family = FAMILY_CBF,
                     .rows = 2,
                     .blocks = {{is_rotated ? BLOCK_ROTATED : BLOCK_QUADRATIC, 3, 0}},
                     .limits = {EXACTLY(fixed), EXACTLY(4)},
                     .a = {{0, 1, 0}, {0, 0, 1}},
                     .c = {5},
                     .x = {optimum, fixed, 4},
                     .y = {is_rotated ? -10 : 3, is_rotated ? 10 : 4}};
    for (Side side = 0; side < SIDE_COUNT; side++) assert_true(bound_of(&sketch, side) == 5 * optimum);
    sketch.x[0] = nextafter(sketch.x[0], 0);
    sketch.y[1] = nextafter(sketch.y[1], INFINITY);
    for (Side side = 0; side < SIDE_COUNT; side++) assert_no_proof(&sketch, side);
    sketch.x[0] = -optimum, sketch.x[1] = -fixed;
    sketch.limits[0] = EXACTLY(-fixed);
    assert_no_proof(&sketch, SIDE_PRIMAL);
  }
}

/* The optimum of  min x  s.t.  3 x = 1  is no double, and nor is its multiplier. */
static void an_equation_is_met_between_the_doubles(void **state) {
  (void)state;
  const double below = 1.0 / 3, above = nextafter(below, 1);
  const Sketch sketch = {.scalars = 1,
                         .rows = 1,
                         .bounds = {ANY},
                         .limits = {EXACTLY(1)},
                         .a = {{3}},
                         .c = {1},
                         .x = {below},
                         .y = {above}};
  const double upper = bound_of(&sketch, SIDE_PRIMAL), lower = bound_of(&sketch, SIDE_DUAL);
  assert_true(upper >= above && upper < above + 1e-9);
  assert_true(lower <= below && lower > below - 1e-9);
}

static void a_bound_or_an_inequality_one_ulp_off_has_no_proof(void **state) {
  (void)state;
  Sketch sketch = {.scalars = 2,
                   .rows = 1,
                   .bounds = {AT_LEAST(1), AT_LEAST(0)},
                   .limits = {AT_LEAST(1)},
                   .a = {{1, 1}},
                   .c = {1, 1},
                   .x = {1, 0},
                   .y = {1}};
  for (Side side = 0; side < SIDE_COUNT; side++) assert_true(bound_of(&sketch, side) == 1);
  sketch.limits[0] = AT_LEAST(nextafter(1, 2));
  assert_no_proof(&sketch, SIDE_PRIMAL);
  sketch.limits[0] = AT_LEAST(0);
  sketch.x[0] = nextafter(1, 0);
  sketch.y[0] = -1e-300;
  for (Side side = 0; side < SIDE_COUNT; side++) assert_no_proof(&sketch, side);
}

/* Three times the last row is the first plus twice the second. */
static void only_an_exactly_redundant_row_is_left_out(void **state) {
  (void)state;
  const Sketch sketch = {.scalars = 3,
                         .rows = 3,
                         .bounds = {AT_LEAST(0), AT_LEAST(0), AT_LEAST(0)},
                         .limits = {EXACTLY(1), EXACTLY(1), EXACTLY(1)},
                         .a = {{1, 4, 2}, {4, 1, 2}, {3, 2, 2}},
                         .c = {1, 1, 1},
                         .x = {0.1, 0.1, 0.25}};
  assert_near(bound_of(&sketch, SIDE_PRIMAL), 0.45, 1e-8);
  Sketch contradicting = sketch, nearly = sketch;
  contradicting.limits[2] = EXACTLY(nextafter(1, 2));
  assert_no_proof(&contradicting, SIDE_PRIMAL);
  nearly.a[2][2] = nextafter(2, 3); /* which forces x2 = 0 */
  assert_no_proof(&nearly, SIDE_PRIMAL);
}

static void finite_bounds_turn_a_miss_into_a_term(void **state) {
  (void)state;
  const Sketch sketch = {.scalars = 2,
                         .rows = 1,
                         .bounds = {BETWEEN(0, 8), BETWEEN(-2, 4)},
                         .limits = {BETWEEN(1, 3)},
                         .a = {{1, 1}},
                         .c = {1, 2},
                         .y = {1.5}};
  assert_true(bound_of(&sketch, SIDE_DUAL) == 1.5 * 1 - 0.5 * 8 + 0.5 * -2);
}

static void what_underflows_or_overflows_is_not_taken_for_feasible(void **state) {
  (void)state;
  const double sizes[] = {1e-200, 1e200};
  for (int k = 0; k < 2; k++) {
    const double size = sizes[k];
    const Sketch cone = {
        .family = FAMILY_CBF, .blocks = {{BLOCK_QUADRATIC, .order = 2}}, .c = {1}, .x = {size, 2 * size}};
    const Sketch row = {.scalars = 1,
                        .rows = 1,
                        .bounds = {AT_LEAST(size)},
                        .limits = {AT_MOST(0)},
                        .a = {{size}},
                        .x = {size}};
    assert_no_proof(&cone, SIDE_PRIMAL);
    assert_no_proof(&row, SIDE_PRIMAL);
  }
}

static void one_rank_that_rounds_upward_voids_the_proof(void **state) {
  (void)state;
  const Sketch sketch = all_ones(0.5);
  if (world->rank == world->size - 1) fesetround(FE_UPWARD);
  const double bound = bound_of(&sketch, SIDE_DUAL);
  fesetround(FE_TONEAREST);
  assert_true(isnan(bound));
}

/* The worst problem within that rounding has each cost and limit off by all of it. */
static void rounded_data_widens_the_bounds_and_needs_more_room(void **state) {
  (void)state;
  const double rounding = 0x1p-42;
  for (int is_deep = 0; is_deep < 2; is_deep++) {
    const Sketch sketch = all_ones(is_deep ? 0x1p-30 : 0x1p-43);
    Model *model = sketch_model(&sketch, 0);
    model->statement.rounding = rounding;
    double x[SKETCH_COORDINATES];
    for (int64_t k = 0; k < model->layout->size; k++) x[k] = sketch.x[layout_global(model->layout, k)];
    const Budget ample = {INFINITY, INFINITY, false};
    const double upper = bound_within(model, SIDE_PRIMAL, x, ample),
                 lower = bound_within(model, SIDE_DUAL, sketch.y, ample);
    model_destroy(model);
    assert_true(is_deep ? upper >= bound_of(&sketch, SIDE_PRIMAL) + 49 * rounding : isnan(upper));
    assert_true(is_deep ? lower <= bound_of(&sketch, SIDE_DUAL) - 49 * rounding : isnan(lower));
  }
}

/* The max-cut relaxation of an even cycle, as  min <A, X>, has the value -2 n at y = -2. */
static void a_large_sparse_slack_takes_no_memory_by_its_square(void **state) {
  (void)state;
  enum { ORDER = 20000 };
  static double y[ORDER];
  Draft draft = draft_begin(world);
  draft.rows = ORDER;
  draft.shape = (Shape){.block_count = 1, .blocks = POOL_NEW(&draft.pool, Block, 1)};
  draft.shape.blocks[0] = (Block){BLOCK_PSD, .order = ORDER};
  draft.row_lo = draft.row_up = POOL_NEW(&draft.pool, double, ORDER);
  for (int i = 0; i < ORDER; i++) {
    draft.row_lo[i] = 1;
    if (world->rank > 0) continue;
    draft_add_entry(&draft, (Entry){i, triangle_index(ORDER, i, i), 1, 0});
    draft_add_entry(&draft, (Entry){OBJECTIVE_ROW, triangle_index(ORDER, i, (i + 1) % ORDER), 1, 0});
  }
  Model *model = NULL;
  assert_ok(draft_assemble(&draft, 0, &model));
  const Budget modest = {2e9, 2e7, false};
  for (int i = 0; i < ORDER; i++) y[i] = -2 - 0x1p-30;
  assert_true(bound_within(model, SIDE_DUAL, y, modest) == ORDER * y[0]);
  assert_true(isnan(bound_within(model, SIDE_DUAL, y, (Budget){1e8, INFINITY, false})));
  for (int i = 0; i < ORDER; i++) y[i] = nextafter(-2, 0);
  assert_true(isnan(bound_within(model, SIDE_DUAL, y, modest)));
  model_destroy(model);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_matrix_one_ulp_outside_has_no_proof),
      cmocka_unit_test(a_miss_of_the_equations_counts_against_the_cone),
      cmocka_unit_test(a_second_order_cone_is_proved_up_to_its_very_boundary),
      cmocka_unit_test(an_equation_is_met_between_the_doubles),
      cmocka_unit_test(a_bound_or_an_inequality_one_ulp_off_has_no_proof),
      cmocka_unit_test(only_an_exactly_redundant_row_is_left_out),
      cmocka_unit_test(finite_bounds_turn_a_miss_into_a_term),
      cmocka_unit_test(what_underflows_or_overflows_is_not_taken_for_feasible),
      cmocka_unit_test(one_rank_that_rounds_upward_voids_the_proof),
      cmocka_unit_test(rounded_data_widens_the_bounds_and_needs_more_room),
      cmocka_unit_test(a_large_sparse_slack_takes_no_memory_by_its_square),
  };
  return RUN_TESTS(tests);
}
