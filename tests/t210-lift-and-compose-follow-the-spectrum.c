#include "dist/reduce.h"
#include "support/whole.h"

static const double TOLERANCE[] = {[PRECISION_DOUBLE] = 1e-12, [PRECISION_SINGLE] = 3e-5};

static void assert_lift(Space *space, const double *spectrum, uint64_t frame, double level, double size) {
  double *z = share_of(space, whole_planted(space, frame, spectrum)),
         *raised = scratch_numbers(space->degree);
  space_fill_free(space, -7, z);
  for (int64_t k = 0; k < space->degree; k++) raised[k] = fmax(level - spectrum[k], 0);
  for (Precision precision = PRECISION_DOUBLE; precision <= PRECISION_SINGLE; precision++) {
    double *lift = blank_share(space);
    space_decompose(space, z, precision);
    space_lift(space, z, level, lift);
    assert_share(space, lift, whole_planted(space, frame, raised), TOLERANCE[precision] * size);
  }
}

/* The levels lie below, within either half of, and above the spectrum. */
static void check_levels(Space *space) {
  const double levels[] = {-3, -1.2, 0, 2.1, 4};
  for (uint64_t k = 0; k < 5; k++) assert_lift(space, random_spectrum(space, k, -2, 3), k + 1, levels[k], 1);
}

static void lift_raises_the_spectrum_to_the_level(void **state) {
  (void)state;
  for_each_space(check_levels);
}

static void check_special_spectra(Space *space) {
  assert_lift(space, random_spectrum(space, 1, 0, 0), 0, 1, 1);
  assert_lift(space, random_spectrum(space, 1, -1, -1), 0, 0, 1);
  assert_lift(space, random_spectrum(space, 1, -2, 3), 0, 0, 1);
  assert_lift(space, mapped_spectrum(space, random_spectrum(space, 1, -1.4, 1.4), round), 1, 0.5, 1);
  assert_lift(space, random_spectrum(space, 1, -1e-40, 2e-40), 1, 0, 1e-40);
  assert_lift(space, random_spectrum(space, 1, -1e-9, 2e-9), 1, 0, 1e-9);
  assert_lift(space, random_spectrum(space, 1, -1e40, 2e40), 1, 0, 1e40);
}

static void lift_takes_diagonal_repeated_tiny_and_huge_spectra(void **state) {
  (void)state;
  for_each_space(check_special_spectra);
}

/* z = x - s with x and s in the cone and orthogonal, which only the projection satisfies. */
static void check_moreau(Space *space) {
  double *z = share_of(space, whole_random(space, 5)), *s = blank_share(space), *x = blank_share(space);
  space_decompose(space, z, PRECISION_DOUBLE);
  space_lift(space, z, 0, s);
  vector_combine(space->size, 1, z, 1, s, x);
  assert_at_most(-space_lambda_min(space, x), 1e-12);
  assert_at_most(-space_lambda_min(space, s), 1e-12);
  assert_near(space_dot(space, x, s), 0, 1e-11);
}

static void lift_to_zero_is_the_moreau_decomposition(void **state) {
  (void)state;
  for_each_space(check_moreau);
}

static double far_from_zero(double value) {
  return fmax(fabs(value) - 1, 0);
}

static void check_compose(Space *space) {
  const double *spectrum = random_spectrum(space, 2, -2, 2),
               *z = share_of(space, whole_planted(space, 2, spectrum));
  double (*const functions[])(double) = {cos, far_from_zero};
  for (Precision precision = PRECISION_DOUBLE; precision <= PRECISION_SINGLE; precision++) {
    space_decompose(space, z, precision);
    for (int f = 0; f < 2; f++) {
      double *weights = scratch_numbers(space->value_count), *out = blank_share(space);
      const double *expected = mapped_spectrum(space, mapped_spectrum(space, spectrum, functions[f]), fabs);
      for (int64_t k = 0; k < space->value_count; k++) weights[k] = fabs(functions[f](space->values[k]));
      space_lambda_min(space, z); /* must leave the eigenvectors alone */
      space_compose(space, weights, out);
      assert_share(space, out, whole_planted(space, 2, expected), TOLERANCE[precision]);
    }
  }
}

static void compose_applies_a_function_to_the_spectrum(void **state) {
  (void)state;
  for_each_space(check_compose);
}

static void check_counted(Space *space) {
  const double *spectrum = random_spectrum(space, 4, -2, 3);
  space_decompose(space, share_of(space, whole_planted(space, 4, spectrum)), PRECISION_DOUBLE);
  double expected = 0, found = 0;
  for (int64_t k = 0; k < space->degree; k++) expected += exp(spectrum[k]);
  for (int64_t k = 0; k < space->counted; k++) found += exp(space->values[k]);
  assert_near(reduce_sum(world, found), expected, 1e-12 * expected);
}

static void each_eigenvalue_is_counted_once(void **state) {
  (void)state;
  for_each_space(check_counted);
}

static void check_one_level(Space *space) {
  assert_lift(space, random_spectrum(space, 1, -2, 3), 1, 0, 1);
}

/* ScaLAPACK's workspace and block size depend on the order, and so do its faults. */
static void grids_take_every_small_order(void **state) {
  (void)state;
  for (int64_t order = 2; order <= 140; order += order < 20 ? 1 : 15)
    with_space((Product){"on a grid", .blocks = {{BLOCK_PSD, .order = order}}, .grid_order = 1},
               check_one_level);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(lift_raises_the_spectrum_to_the_level),
      cmocka_unit_test(lift_takes_diagonal_repeated_tiny_and_huge_spectra),
      cmocka_unit_test(lift_to_zero_is_the_moreau_decomposition),
      cmocka_unit_test(compose_applies_a_function_to_the_spectrum),
      cmocka_unit_test(each_eigenvalue_is_counted_once),
      cmocka_unit_test(grids_take_every_small_order),
  };
  return RUN_TESTS(tests);
}
