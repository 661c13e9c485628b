#include <fenv.h>

#include "dist/random.h"
#include "linalg/enclosure.h"
#include "support/harness.h"

__extension__ typedef __int128 Wide;

/* An integer of up to 53 bits, and mostly far fewer. */
static double random_integer(uint64_t seed, uint64_t index) {
  return trunc(ldexp(random_signed(seed, 2 * index), (int)(54 * random_uniform(seed, 2 * index + 1))));
}

static void sums_of_products_hold_their_integer_value(void **state) {
  (void)state;
  int inexact = 0;
  for (uint64_t seed = 0; seed < 2000; seed++) {
    Enclosure sum = exactly(0);
    Wide exact = 0;
    for (uint64_t k = 0; k < 400; k += 2) {
      const double a = random_integer(seed, k), b = random_integer(seed, k + 1);
      const double factor = k % 8 == 0 ? 1024 : 1;
      enclosure_add_product(&sum, factor * a, b);
      exact += (Wide)(factor * a) * (Wide)b;
    }
    const Wide miss = exact - (Wide)sum.head - (Wide)sum.tail;
    inexact += miss != 0;
    assert_at_most(fabs((double)miss), sum.radius);
    assert_at_most(sum.radius, 0x1p22);
    assert_true((Wide)enclosure_lower(sum) <= exact && exact <= (Wide)enclosure_upper(sum));
  }
  assert_true(inexact > 100);
}

static void a_sum_that_lost_nothing_is_exact(void **state) {
  (void)state;
  Enclosure sum = exactly(1e9);
  enclosure_add_product(&sum, 0.1, 0.7);
  enclosure_add(&sum, -1e9);
  assert_false(enclosure_is_zero(sum));
  enclosure_add_product(&sum, -0.7, 0.1);
  assert_true(enclosure_is_within((Enclosure){1, -0x1p-80, 0x1p-80}, 0, 1));
  assert_false(enclosure_is_within((Enclosure){1, -0x1p-80, 0x1p-79}, 0, 1));
  assert_at_most(enclosure_magnitude(sum), 1e-22);
  sum = exactly(0);
  enclosure_add_product(&sum, 0.1, 0.7);
  enclosure_add_product(&sum, -0.7, 0.1);
  assert_true(enclosure_is_zero(sum));
}

static void underflow_widens_and_overflow_fails(void **state) {
  (void)state;
  Enclosure tiny = exactly(0), huge = exactly(0);
  enclosure_add_product(&tiny, -1e-200, 1e-200);
  assert_true(enclosure_lower(tiny) < 0);
  assert_true(product_above(1e-200, 1e-200) > 0);
  enclosure_add_product(&huge, 1e200, 1e200);
  assert_false(enclosure_is_within(huge, 0, INFINITY));
  assert_false(enclosure_is_within((Enclosure){0, 0, INFINITY}, 0, INFINITY));
}

static void another_rounding_mode_is_noticed(void **state) {
  (void)state;
  const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
  for (int k = 0; k < 3; k++) {
    fesetround(modes[k]);
    const bool holds = enclosures_hold();
    fesetround(FE_TONEAREST);
    assert_false(holds);
  }
  assert_true(enclosures_hold());
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(sums_of_products_hold_their_integer_value),
      cmocka_unit_test(a_sum_that_lost_nothing_is_exact),
      cmocka_unit_test(underflow_widens_and_overflow_fails),
      cmocka_unit_test(another_rounding_mode_is_noticed),
  };
  return RUN_TESTS(tests);
}
