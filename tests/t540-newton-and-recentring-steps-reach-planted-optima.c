#include "dist/reduce.h"
#include "path/conic/admm/recentre.h"
#include "path/conic/ipm/feasibility.h"
#include "path/conic/ipm/mehrotra.h"
#include "path/conic/ipm/self_dual.h"
#include "support/dense_conic.h"

static const Product PRODUCTS[] = {
    {"linear", 3, 30, .grid_order = 0},
    {"mixed",
     2,
     6,
     0,
     {{BLOCK_PSD, .order = 6}, {BLOCK_QUADRATIC, .order = 5}, {BLOCK_ROTATED, .order = 4}},
     0},
    {"on a grid", 0, 2, 0, {{BLOCK_PSD, .order = 7}}, 1}};
enum { ROWS = 12 };

/* min <c,x> with the optimum at a complementary pair x and s = c - A*y. */
typedef struct {
  DenseConic dense;
  Conic *conic;
  ScaledProjector scaled;
  double optimum;
} Planted;

static double positive_part(double value) {
  return value > 0 ? value + 0.5 : 0;
}

static double negative_part(double value) {
  return value > 0 ? 0 : 0.5 - value;
}

static void plant(Planted *planted, Product product) {
  *planted = (Planted){.dense = dense_conic_begin(product, ROWS)};
  dense_conic_sprinkle(&planted->dense, 0, ROWS, 0.5);
  dense_conic_build(&planted->dense, (GramOptions){GRAM_AUTO, 0, product.grid_order});
  Conic *conic = planted->conic = planted->dense.conic;
  const Space *space = conic->space;
  const double *spectrum = random_spectrum(space, 5, -1, 1);
  const double *x = share_of(space, whole_planted(space, 2, mapped_spectrum(space, spectrum, positive_part)));
  const double *s = share_of(space, whole_planted(space, 2, mapped_spectrum(space, spectrum, negative_part)));
  double *y = scratch_numbers(ROWS);
  for (int i = 0; i < ROWS; i++) y[i] = sin(i + 1);
  vector_copy(ROWS, dense_conic_apply(&planted->dense, x), conic->b);
  vector_combine(space->size, 1, s, 1, dense_conic_adjoint(&planted->dense, y), conic->c);
  planted->optimum = vector_dot(ROWS, conic->b, y);
  assert_ok(scaled_projector_create(conic, &planted->scaled));
}

static void uproot(Planted *planted) {
  scaled_projector_destroy(&planted->scaled);
  dense_conic_end(&planted->dense);
}

static Newton *start_newton(Planted *planted) {
  Newton *newton = NULL;
  assert_ok(newton_create(planted->conic, &planted->scaled, planted->conic->b, planted->conic->c, &newton));
  assert_ok(newton_start_cold(newton, 1, 1));
  return newton;
}

static void assert_steps_converge(LminCode (*step)(Newton *, bool *)) {
  for (size_t k = 0; k < sizeof PRODUCTS / sizeof *PRODUCTS; k++) {
    Planted planted;
    plant(&planted, PRODUCTS[k]);
    Newton *newton = start_newton(&planted);
    for (int steps = 0; newton->gauge.error > 1e-7; steps++) {
      bool moved = false;
      const double before = newton->gauge.primal_residual;
      assert_ok(step(newton, &moved));
      assert_true(moved && steps < 30);
      assert_true(space_lambda_min(planted.conic->space, newton->x) > 0);
      assert_true(space_lambda_min(planted.conic->space, newton->s) > 0);
      if (step == mehrotra_step) assert_at_most(newton->gauge.primal_residual, before + 1e-9);
    }
    assert_at_most(largest_difference(ROWS, dense_conic_apply(&planted.dense, newton->x), planted.conic->b),
                   1e-6);
    assert_near(space_dot(planted.conic->space, planted.conic->c, newton->x), planted.optimum, 1e-5);
    assert_near(vector_dot(ROWS, planted.conic->b, newton->y), planted.optimum, 1e-5);
    newton_destroy(newton);
    uproot(&planted);
  }
}

static void mehrotra_steps_stay_inside_and_converge(void **state) {
  (void)state;
  assert_steps_converge(mehrotra_step);
}

static void self_dual_steps_stay_inside_and_converge(void **state) {
  (void)state;
  assert_steps_converge(self_dual_step);
}

/* The first row is a sum of nonnegative scalars, and asks for -1. */
static void self_dual_steps_run_along_a_farkas_certificate(void **state) {
  (void)state;
  Planted planted = {.dense = dense_conic_begin((Product){"linear", 0, 20, .grid_order = 0}, ROWS)};
  dense_conic_sprinkle(&planted.dense, 1, ROWS, 0.5);
  for (int k = 0; k < 20; k++) planted.dense.a[0][k] = 1;
  planted.dense.b[0] = -1;
  dense_conic_build(&planted.dense, (GramOptions){0});
  planted.conic = planted.dense.conic;
  space_set_identity(planted.conic->space, 1, planted.conic->c);
  assert_ok(scaled_projector_create(planted.conic, &planted.scaled));
  Newton *newton = start_newton(&planted);
  bool moved = true;
  for (int steps = 0; moved && steps < 30 && newton->gauge.dual < 1e9; steps++)
    assert_ok(self_dual_step(newton, &moved));
  const double gain = vector_dot(ROWS, planted.conic->b, newton->y);
  const double *image = dense_conic_adjoint(&planted.dense, newton->y);
  assert_at_most(1e9, gain);
  for (int64_t k = 0; k < planted.conic->space->size; k++) assert_at_most(image[k], 1e-8 * gain);
  newton_destroy(newton);
  uproot(&planted);
}

/* The residuals are 1e-6 of the iterate, and so larger than some of its coordinates. */
static void a_late_iterate_is_made_feasible_on_each_side(void **state) {
  (void)state;
  Planted planted;
  plant(&planted, (Product){"linear", 2, 18, .grid_order = 0});
  Space *space = planted.conic->space;
  Newton *newton = start_newton(&planted);
  for (bool moved = true; newton->gauge.error > 1e-7; assert_true(moved))
    assert_ok(mehrotra_step(newton, &moved));
  vector_scale(space->size, 1 + 1e-6, newton->x);
  vector_scale(ROWS, 1 + 1e-6, newton->y);
  newton_measure(newton);

  double *x = blank_share(space), *y = scratch_numbers(ROWS), *s = blank_share(space);
  bool found[SIDE_COUNT];
  assert_ok(newton_restore_feasibility(newton, SIDE_PRIMAL, x, &found[SIDE_PRIMAL]));
  assert_ok(newton_restore_feasibility(newton, SIDE_DUAL, y, &found[SIDE_DUAL]));
  assert_true(found[SIDE_PRIMAL] && found[SIDE_DUAL]);
  assert_at_most(largest_difference(ROWS, dense_conic_apply(&planted.dense, x), planted.conic->b), 1e-13);
  vector_combine(space->size, 1, planted.conic->c, -1, dense_conic_adjoint(&planted.dense, y), s);
  assert_at_most(-space_lambda_min(space, x), 1e-13);
  assert_at_most(-space_lambda_min(space, s), 1e-13);
  assert_at_most(reduce_max(space->team, vector_largest(space->frees, s)), 1e-13);
  assert_near(space_dot(space, planted.conic->c, x), planted.optimum, 1e-5);
  assert_near(vector_dot(ROWS, planted.conic->b, y), planted.optimum, 1e-5);
  newton_destroy(newton);
  uproot(&planted);
}

static double *unscaled_point(const Splitting *splitting) {
  double *x = blank_share(splitting->conic->space);
  metric_map(splitting->metric, splitting->conic->space, MAP_POINT_OUT, splitting->point.x, x);
  return x;
}

static void recentring_keeps_the_point_and_converges(void **state) {
  (void)state;
  for (size_t k = 0; k < sizeof PRODUCTS / sizeof *PRODUCTS; k++) {
    Planted planted;
    plant(&planted, PRODUCTS[k]);
    Space *space = planted.conic->space;
    Splitting *splitting = NULL;
    assert_ok(
        splitting_create(planted.conic, planted.conic->b, planted.conic->c, ANDERSON_DEPTH, &splitting));
    splitting->sigma = 1;
    splitting_project_cost(splitting);
    double *centre = scratch_numbers(space->size);
    for (int epoch = 0; epoch < 40; epoch++) {
      for (int steps = 0; !splitting_step(splitting) || steps < 20;) steps++;
      if (splitting->residual < 1e-9) break;
      const double *before = unscaled_point(splitting);
      bool factored = false;
      assert_ok(splitting_recentre(splitting, &planted.scaled, centre, 20 * splitting->residual, &factored));
      assert_true(factored && space_lambda_min(space, centre) > 0);
      assert_at_most(space_distance(space, before, unscaled_point(splitting)), 1e-8);
    }
    assert_non_null(splitting->metric);
    assert_near(space_dot(space, planted.conic->c, unscaled_point(splitting)), planted.optimum, 1e-5);
    assert_near(vector_dot(ROWS, planted.conic->b, splitting->point.y), planted.optimum, 1e-5);
    splitting_destroy(splitting);
    uproot(&planted);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(mehrotra_steps_stay_inside_and_converge),
      cmocka_unit_test(a_late_iterate_is_made_feasible_on_each_side),
      cmocka_unit_test(self_dual_steps_stay_inside_and_converge),
      cmocka_unit_test(self_dual_steps_run_along_a_farkas_certificate),
      cmocka_unit_test(recentring_keeps_the_point_and_converges),
  };
  return RUN_TESTS(tests);
}
