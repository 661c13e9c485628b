#include "path/conic/admm/splitting.h"
#include "support/whole.h"

static void check_volumes(Space *space) {
  const double *spectrum = random_spectrum(space, 1, -2, 3),
               *z = share_of(space, whole_planted(space, 1, spectrum));
  const double volumes[] = {1e-9, 0.3, 7, 1e4};
  space_decompose(space, z, PRECISION_DOUBLE);
  for (int v = 0; v < 4; v++) {
    const double level = water_level(space, volumes[v]), tolerance = 1e-12 * (1 + volumes[v]);
    double held = 0, *lift = blank_share(space);
    for (int64_t k = 0; k < space->degree; k++) held += fmax(level - spectrum[k], 0);
    assert_near(held, volumes[v], tolerance);
    space_lift(space, z, level, lift);
    assert_near(space_trace(space, lift), volumes[v], tolerance);
  }
  assert_near(water_level(space, 0), spectrum_least(space, spectrum), 1e-13);
}

static void the_lift_to_it_has_that_trace(void **state) {
  (void)state;
  for_each_space(check_volumes);
}

static void check_flat_and_spoilt(Space *space) {
  double *e = whole_identity(space);
  space_decompose(space, share_of(space, e), PRECISION_DOUBLE);
  assert_near(water_level(space, 3), 1 + 3 / (double)space->degree, 1e-14);
  e[whole_size(space) - 1] = NAN;
  space_decompose(space, share_of(space, e), PRECISION_DOUBLE);
  assert_true(isnan(water_level(space, 3)));
}

static void a_flat_spectrum_floods_evenly_and_a_nan_ends_the_search(void **state) {
  (void)state;
  for_each_space(check_flat_and_spoilt);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_lift_to_it_has_that_trace),
      cmocka_unit_test(a_flat_spectrum_floods_evenly_and_a_nan_ends_the_search),
  };
  return RUN_TESTS(tests);
}
