/* Sums of products with a rigorous bound on their error. Nothing here is collective.
 *
 * Each rounding error is found exactly, by Knuth's two-sum or a fused multiply-add, and kept in a second
 * double. What does not fit there goes into the radius. So a sum is good to about 1e-32 of its terms, and one
 * that lost nothing has the radius 0. An overflow ends as NaN in the bounds: let NaN fail each test. */
#ifndef LMIN_LINALG_ENCLOSURE_H
#define LMIN_LINALG_ENCLOSURE_H

#include <float.h>
#include <math.h>
#include <stdbool.h>

/* A real number that is at most `radius` from head + tail. */
typedef struct {
  double head, tail, radius;
} Enclosure;

/* Whether this thread's doubles round to nearest and underflow gradually. Nothing below holds otherwise. */
bool enclosures_hold(void);

static inline Enclosure exactly(double value) {
  return (Enclosure){value, 0, 0};
}

/* For a, b >= 0: at least a + b, and at least a b. A result that is exactly zero stays so. */
static inline double sum_above(double a, double b) {
  return (a + b) * (1 + 2 * DBL_EPSILON);
}

static inline double product_above(double a, double b) {
  return a == 0 || b == 0 ? 0 : a * b * (1 + 2 * DBL_EPSILON) + DBL_MIN;
}

/* a + b less its rounded value `sum`, exactly. */
static inline double sum_error(double a, double b, double sum) {
  const double b_part = sum - a;
  return (a - (sum - b_part)) + (b - b_part);
}

static inline void enclosure_add_to_tail(Enclosure *sum, double term) {
  const double tail = sum->tail + term;
  sum->radius = sum_above(sum->radius, fabs(sum_error(sum->tail, term, tail)));
  sum->tail = tail;
}

static inline void enclosure_add(Enclosure *sum, double term) {
  const double head = sum->head + term;
  enclosure_add_to_tail(sum, sum_error(sum->head, term, head));
  sum->head = head;
}

/* sum += a b */
static inline void enclosure_add_product(Enclosure *sum, double a, double b) {
  const double product = a * b;
  if (product == 0 && (a == 0 || b == 0)) return;
  enclosure_add(sum, product);
  enclosure_add_to_tail(sum, fma(a, b, -product));
  /* The error of so small a product may itself underflow. */
  if (fabs(product) < 0x1p-960) sum->radius = sum_above(sum->radius, DBL_MIN);
}

/* sum += a x */
static inline void enclosure_add_multiple(Enclosure *sum, double a, Enclosure x) {
  enclosure_add_product(sum, a, x.head);
  enclosure_add_product(sum, a, x.tail);
  sum->radius = sum_above(sum->radius, product_above(fabs(a), x.radius));
}

/* The same for an `a` that is known only to `rounding` of itself. */
static inline void enclosure_add_rounded_multiple(Enclosure *sum, double a, double rounding, Enclosure x) {
  enclosure_add_multiple(sum, a, x);
  if (rounding == 0) return;
  const double size = sum_above(sum_above(fabs(x.head), fabs(x.tail)), x.radius);
  sum->radius = sum_above(sum->radius, product_above(product_above(rounding, fabs(a)), size));
}

/* sum += a x, for an `a` that is enclosed too. */
static inline void enclosure_add_enclosed_multiple(Enclosure *sum, Enclosure a, Enclosure x) {
  enclosure_add_multiple(sum, a.head, x);
  enclosure_add_multiple(sum, a.tail, x);
  const double size = sum_above(sum_above(fabs(x.head), fabs(x.tail)), x.radius);
  sum->radius = sum_above(sum->radius, product_above(a.radius, size));
}

/* The centre, rounded: for steering. */
static inline double enclosure_centre(Enclosure x) {
  return x.head + x.tail;
}

/* The same, with the rounded centre as its head. */
static inline Enclosure enclosure_normalised(Enclosure x) {
  const double head = x.head + x.tail;
  return (Enclosure){head, sum_error(x.head, x.tail, head), x.radius};
}

/* At least the distance from the rounded centre to any point of x. */
static inline double enclosure_error(Enclosure x) {
  return sum_above(fabs(enclosure_normalised(x).tail), x.radius);
}

static inline bool enclosure_is_zero(Enclosure x) {
  return enclosure_centre(x) == 0 && x.radius == 0;
}

/* Doubles that are at most, and at least, every point of x; and at least its magnitude. */
double enclosure_lower(Enclosure x);
double enclosure_upper(Enclosure x);
double enclosure_magnitude(Enclosure x);

/* Whether every point of x lies between two limits, which may be infinite. */
bool enclosure_is_within(Enclosure x, double lo, double up);

/* It holds log x, by arithmetic alone: nothing rests on the maths library. NaN unless x is normal and
 * positive. */
Enclosure enclosure_log(double x);

#endif /* LMIN_LINALG_ENCLOSURE_H */
