#include "linalg/enclosure.h"

bool enclosures_hold(void) {
#if FLT_EVAL_METHOD != 0 || defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
  return false;
#else
  volatile double one = 1, ulp = DBL_EPSILON, least_normal = DBL_MIN, subnormal = least_normal / 4;
  return one + ulp / 4 == 1 && one + 0.75 * ulp > 1 && subnormal * 4 == DBL_MIN &&
         fma(one + ulp, one - ulp, -1) == -DBL_EPSILON * DBL_EPSILON;
#endif
}

/* The largest double that is at most a + b. */
static double sum_rounded_down(double a, double b) {
  const double sum = a + b, error = sum_error(a, b, sum);
  return !isfinite(error) ? NAN : error < 0 ? nextafter(sum, -INFINITY) : sum;
}

double enclosure_lower(Enclosure x) {
  x = enclosure_normalised(x);
  return sum_rounded_down(x.head, sum_rounded_down(x.tail, -x.radius));
}

double enclosure_upper(Enclosure x) {
  return -enclosure_lower((Enclosure){-x.head, -x.tail, x.radius});
}

double enclosure_magnitude(Enclosure x) {
  return enclosure_centre(x) < 0 ? -enclosure_lower(x) : enclosure_upper(x);
}

/* The limits are doubles, so rounding outward to the nearest double loses nothing. */
bool enclosure_is_within(Enclosure x, double lo, double up) {
  return enclosure_lower(x) >= lo && enclosure_upper(x) <= up;
}

/* x = 2^k m with m within sqrt(2) of 1, and log m = 2 atanh(z) for z = (m - 1) / (m + 1), so |z| < 0.172. The
 * series is cut where the rest is under 1e-18 of its sum. z has two roundings, and the sum and the product
 * one each, beside what the small terms add: five halves of an epsilon in all. */
Enclosure enclosure_log(double x) {
  static const double LOG_TWO = 0.6931471805599453;
  if (!(x >= DBL_MIN && x <= DBL_MAX)) return exactly(NAN);
  int exponent = 0;
  double m = frexp(x, &exponent), series = 0;
  if (m * m < 0.5) m *= 2, exponent--;
  const double z = (m - 1) / (m + 1);
  for (int odd = 21; odd >= 1; odd -= 2) series = 1.0 / odd + z * z * series;
  Enclosure sum = {2 * z * series, 0, product_above(4 * DBL_EPSILON, fabs(2 * z * series))};
  enclosure_add_rounded_multiple(&sum, LOG_TWO, DBL_EPSILON, exactly(exponent));
  return sum;
}
