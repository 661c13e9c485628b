#include "path/conic/renegar/smoothing.h"
#include "support/whole.h"

/* The definition, which overflows unless mu is large enough. */
static double defined_value(const Space *space, const double *spectrum, double mu) {
  double sum = 0;
  for (int64_t k = 0; k < space->degree; k++) sum += exp(-spectrum[k] / mu);
  return -mu * log(sum);
}

static void check_definition(Space *space) {
  if (space->degree == 0) return;
  const double mu = 0.3, *spectrum = random_spectrum(space, 1, -1, 2);
  const double value = defined_value(space, spectrum, mu);
  double *weights = scratch_numbers(space->degree), *gradient = blank_share(space), mean = 0;
  for (int64_t k = 0; k < space->degree; k++) {
    weights[k] = exp((value - spectrum[k]) / mu);
    mean += weights[k] * spectrum[k];
  }
  const Smoothing found = smoothing_evaluate(space, share_of(space, whole_planted(space, 2, spectrum)), mu,
                                             PRECISION_DOUBLE, gradient);
  assert_near(found.value, value, 1e-12);
  assert_near(found.mean, mean, 1e-12);
  assert_share(space, gradient, whole_planted(space, 2, weights), 1e-12);
}

static void value_and_gradient_match_their_definitions(void **state) {
  (void)state;
  for_each_space(check_definition);
}

static void check_inequality(Space *space) {
  if (space->degree == 0) return;
  static const double mus[] = {10, 1e-3, 1e-300};
  const double *spectrum = random_spectrum(space, 3, -1e3, 1e3), least = spectrum_least(space, spectrum);
  const double *x = share_of(space, whole_planted(space, 4, spectrum));
  for (size_t k = 0; k < sizeof mus / sizeof *mus; k++) {
    double *gradient = blank_share(space);
    const Smoothing found = smoothing_evaluate(space, x, mus[k], PRECISION_DOUBLE, gradient);
    assert_near(found.least, least, 1e-9);
    assert_at_most(found.value, least + 1e-9);
    assert_at_most(least - mus[k] * log((double)space->degree), found.value + 1e-9);
    assert_near(space_trace(space, gradient), 1, 1e-12);
  }
  const Smoothing at_identity = smoothing_evaluate(space, share_of(space, whole_identity(space)), 0.5,
                                                   PRECISION_DOUBLE, blank_share(space));
  assert_near(at_identity.value, 1 - 0.5 * log((double)space->degree), 1e-12);
}

static void inequality_28_holds_without_overflow_and_is_tight(void **state) {
  (void)state;
  for_each_space(check_inequality);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(value_and_gradient_match_their_definitions),
                                     cmocka_unit_test(inequality_28_holds_without_overflow_and_is_tight)};
  return RUN_TESTS(tests);
}
