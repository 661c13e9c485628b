#include "path/conic/admm/anderson.h"
#include "support/whole.h"

static const Product LONG_VECTORS = {"several chunks", .nonnegatives = 5003};
static const Product SHORT_VECTORS = {"fewer entries than ranks", .nonnegatives = 2};

/* f(z) = D (fixed - z), where D has three different entries. */
static double *residual(const Space *space, const double *z) {
  const double rates[] = {0.02, 0.3, 1};
  double *f = share_of(space, whole_random(space, 1));
  for (int64_t k = 0; k < space->size; k++) f[k] = rates[whole_index(space, k) % 3] * (f[k] - z[k]);
  return f;
}

static bool step(Anderson *mixer, double *z) {
  const double *f = residual(mixer->space, z);
  return anderson_step(mixer, z, f, space_norm(mixer->space, f));
}

static double error_after(const Space *space, int depth, int steps) {
  Pool pool = {.team = world};
  Anderson mixer = anderson_create(space, depth, &pool);
  double *z = scratch_numbers(space->size);
  const double *fixed = share_of(space, whole_random(space, 1));
  for (int k = 0; k < steps; k++) step(&mixer, z);
  pool_release(&pool);
  return space_distance(space, z, fixed) / space_norm(space, fixed);
}

/* On a linear map mixing is GMRES, which ends after as many steps as there are different eigenvalues; the
 * regularisation costs a few more. A history of 3 wraps round many times. */
static void check_speed(Space *space) {
  assert_at_most(0.1, error_after(space, 0, 20));
  assert_at_most(error_after(space, ANDERSON_DEPTH, 8), 1e-3);
  assert_at_most(error_after(space, ANDERSON_DEPTH, 30), 1e-10);
  assert_at_most(error_after(space, 3, 30), 1e-10);
}

static void mixing_solves_a_linear_map_in_a_few_steps(void **state) {
  (void)state;
  with_space(LONG_VECTORS, check_speed);
  with_space(SHORT_VECTORS, check_speed);
}

static double *plain_image(const Space *space, const double *z) {
  double *image = residual(space, z);
  vector_add(space->size, 1, z, image);
  return image;
}

static void check_safeguard(Space *space) {
  Pool pool = {.team = world};
  Anderson mixer = anderson_create(space, 5, &pool);
  double *z = scratch_numbers(space->size);
  const double bad_norms[] = {1e6, NAN};
  for (int k = 0; k < 2; k++) {
    const double *image = plain_image(space, z);
    assert_true(step(&mixer, z));
    assert_near(space_distance(space, z, image), 0, 0);
    image = plain_image(space, z);
    assert_true(step(&mixer, z));
    assert_true(space_distance(space, z, image) > 0);
    assert_false(anderson_step(&mixer, z, blank_share(space), bad_norms[k]));
    assert_near(space_distance(space, z, image), 0, 0);
  }
  pool_release(&pool);
}

static void a_step_that_made_things_worse_is_undone(void **state) {
  (void)state;
  with_space(LONG_VECTORS, check_safeguard);
}

/* Without a fixed point f tends to a constant, and the least squares have nothing to go on. */
static void check_constant_residual(Space *space) {
  for (int length = 0; length <= 1; length++) {
    Pool pool = {.team = world};
    Anderson mixer = anderson_create(space, ANDERSON_DEPTH, &pool);
    double *z = scratch_numbers(space->size), *f = blank_share(space);
    space_set_identity(space, length, f);
    for (int k = 0; k < 25; k++) assert_true(anderson_step(&mixer, z, f, space_norm(space, f)));
    for (int64_t k = 0; k < space->size; k++) assert_near(z[k], 25 * length, 1e-12);
    pool_release(&pool);
  }
}

static void a_constant_residual_gives_plain_steps(void **state) {
  (void)state;
  with_space(SHORT_VECTORS, check_constant_residual);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(mixing_solves_a_linear_map_in_a_few_steps),
      cmocka_unit_test(a_step_that_made_things_worse_is_undone),
      cmocka_unit_test(a_constant_residual_gives_plain_steps),
  };
  return RUN_TESTS(tests);
}
