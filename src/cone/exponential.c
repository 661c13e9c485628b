/* The exponential cone: phi = x1 log(x0 / x1). Its dual is s0 >= -s2 exp(s1 / s2 - 1), with s2 < 0. */
#include <float.h>
#include <math.h>

#include "cone/hypograph.h"
#include "linalg/root.h"
#include "model/interval.h"

enum { MOST_NEWTON_STEPS = 20 };
static const double FARTHEST = 50; /* log(x0 / x1) beyond which a ray of the boundary is in a flat face */

static void identity(double a, double *e) {
  (void)a;
  e[0] = 1.290927709856958, e[1] = 0.8051020015847954, e[2] = -0.8278383990656786;
}

static double phi(double a, double x0, double x1) {
  (void)a;
  const double ratio = x0 / x1;
  return x1 == 0 ? 0 : x1 * (isnormal(ratio) ? log(ratio) : log(x0) - log(x1));
}

static Jet jet(double a, double x0, double x1) {
  const double value = phi(a, x0, x1);
  return (Jet){value, {x1, value - x1}, x1, {0, x1}, {1, 1}};
}

static void from_dual(double a, const double *s, double *x) {
  (void)a;
  x[0] = s[0], x[1] = -s[2], x[2] = s[2] - s[1];
}

/* With r = -s2 and w = 1 / (r x1), the equations leave w + log(1 + w) = 1 + s1 / r + log(s0 / r). That is
 * concave in w, so Newton's steps rise to its root. */
static void shadow(double a, const double *s, double *x) {
  const double r = -s[2], room = (phi(a, s[0], r) - (s[2] - s[1])) / r;
  double w = room / 2, step = INFINITY;
  for (int count = 0; count < MOST_NEWTON_STEPS && step > 1e-8 * w; count++)
    w += step = (room - w - log1p(w)) * (1 + w) / (2 + w);
  x[0] = (1 + 1 / w) / s[0];
  x[1] = 1 / (r * w);
  x[2] = phi(a, x[0], x[1]) - 1 / r;
}

/* z is `along` times the boundary's ray (e^r, 1, r), plus `across` times its normal (-e^-r, 1 - r, 1). Two of
 * those three equations give the multiples, and the first is left to r (Friberg, 2023). */
typedef struct {
  double along, across;
} Multiples;

static Multiples multiples_at(const double *z, double r) {
  const double determinant = r * r - r + 1;
  return (Multiples){((r - 1) * z[2] + z[1]) / determinant, (z[2] - r * z[1]) / determinant};
}

/* It rises with r. The divisor keeps it bounded. */
static double first_residual(const void *context, double r) {
  const double *z = context, power = exp(r);
  const Multiples of = multiples_at(z, r);
  return (of.along * power - of.across / power - z[0]) * (r * r - r + 1) / (power + 1 / power);
}

/* Both multiples are positive within the range. */
static double find_ray(const double *z) {
  const Interval range = {z[2] > 0 ? 1 - z[1] / z[2] : -INFINITY, z[1] > 0 ? z[2] / z[1] : INFINITY};
  if (range.lo >= FARTHEST) return FARTHEST;
  if (range.up <= -FARTHEST) return larger(range.up, -1 / DBL_EPSILON / DBL_EPSILON);
  const double lo = larger(range.lo, -FARTHEST), up = smaller(range.up, FARTHEST);
  const Sample below = {lo, first_residual(z, lo)}, above = {up, first_residual(z, up)};
  if (below.value >= 0 || above.value <= 0) return below.value >= 0 ? lo : up;
  return root_between(first_residual, z, above, below, 2 * DBL_EPSILON, DBL_EPSILON);
}

static void project(double a, double *z) {
  (void)a;
  if (z[1] <= 0 && z[2] <= 0) {
    z[0] = larger(z[0], 0), z[1] = 0;
    return;
  }
  const double r = find_ray(z), power = exp(-fabs(r));
  const Multiples of = multiples_at(z, r);
  const double x1 = larger(r > 0 ? (z[0] + of.across * power) * power : of.along, 0);
  /* In the face x1 = 0, rounding hides which r it is. */
  z[0] = r > 0 ? x1 / power : larger(x1 * power, z[0]);
  z[1] = x1;
  z[2] = smaller(r * x1, z[2]);
}

static bool is_under_graph(double x0, double x1, double x2) {
  if (x1 == 0) return x0 >= 0 && x2 <= 0;
  Enclosure room = exactly(-x2);
  enclosure_add_multiple(&room, x1, enclosure_log(x0));
  enclosure_add_multiple(&room, -x1, enclosure_log(x1));
  return enclosure_lower(room) >= 0;
}

/* phi is concave in x1, so it is least at an end. */
static bool is_proved(double a, bool is_dual, const Enclosure *x) {
  (void)a;
  Enclosure x1 = is_dual ? exactly(0) : x[1], x2 = x[2];
  if (is_dual) enclosure_add_multiple(&x1, -1, x[2]), enclosure_add_multiple(&x2, -1, x[1]);
  const double x0 = enclosure_lower(x[0]), highest = enclosure_upper(x2);
  return is_under_graph(x0, enclosure_lower(x1), highest) && is_under_graph(x0, enclosure_upper(x1), highest);
}

const Hypograph exponential_cone = {false, identity, phi, jet, from_dual, shadow, project, is_proved};
