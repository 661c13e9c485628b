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
