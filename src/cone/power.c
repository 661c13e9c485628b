/* The power cone: phi = x0^a x1^(1 - a), two-sided. Its dual has s0 / a and s1 / (1 - a) in their places. */
#include <float.h>
#include <math.h>

#include "cone/hypograph.h"
#include "linalg/root.h"
#include "model/interval.h"

static const double EXPONENT_ROUNDING = 4 * DBL_EPSILON; /* a file may state a as a quotient of a sum */
static const double DEEPEST =
    20; /* log(phi / |s2|) beyond which a slack is on the plane s2 = 0, to rounding */

static void identity(double a, double *e) {
  e[0] = sqrt(1 + a), e[1] = sqrt(2 - a), e[2] = 0;
}

static double phi(double a, double x0, double x1) {
  const double ratio = x0 / x1;
  return isnormal(ratio) ? x1 * pow(ratio, a) : pow(x0, a) * pow(x1, 1 - a);
}

static Jet jet(double a, double x0, double x1) {
  const double value = phi(a, x0, x1), bend = a * (1 - a) * value;
  return (Jet){value, {a * value, (1 - a) * value}, bend, {a * bend, (1 - a) * bend}, {1 - a, a}};
}

static void from_dual(double a, const double *s, double *x) {
  x[0] = s[0] / a, x[1] = s[1] / (1 - a), x[2] = s[2];
}

typedef struct {
  double a, depth;
} Shadowing;

static double depth_missed(const void *context, double log_w) {
  const Shadowing *of = context;
  const double a = of->a, w = exp(log_w);
  return a * log1p((1 + a) / a * w) + (1 - a) * log1p((2 - a) / (1 - a) * w) - log1p(2 * w) / 2 - of->depth;
}

/* Two of the equations give x0 and x1 from t = -s2 x2, and the third is one in w = 1 / t. Its side of w lies
 * between log(1 + 2 w) / 2 and 3 w. */
static void shadow(double a, const double *s, double *x) {
  const Shadowing of = {a, log(phi(a, s[0] / a, s[1] / (1 - a)) / fabs(s[2]))};
  double t = 0;
  if (of.depth < DEEPEST) {
    const double lo = log(of.depth / 3), up = log(expm1(2 * of.depth) / 2);
    t = exp(-root_between(depth_missed, &of, (Sample){up, depth_missed(&of, up)},
                          (Sample){lo, depth_missed(&of, lo)}, 0, 1e-12));
  }
  x[0] = (a * t + 1 + a) / s[0];
  x[1] = ((1 - a) * t + 2 - a) / s[1];
  x[2] = -copysign(phi(a, x[0], x[1]) * sqrt(t / (t + 2)), s[2]);
}

/* The positive root of x (x - z) = product. */
static double head_for(double z, double product) {
  const double root = sqrt(z * z + 4 * product);
  return z >= 0 ? (z + root) / 2 : 2 * product / (root - z);
}

typedef struct {
  double a;
  const double *z;
} Projecting;

/* For the projection whose x2 is this fraction of z2. It has the sign of phi - |x2|. */
static double room_at(const void *context, double fraction) {
  const Projecting *of = context;
  const double *z = of->z, product = z[2] * z[2] * fraction * (1 - fraction);
  const double height = phi(of->a, head_for(z[0], of->a * product), head_for(z[1], (1 - of->a) * product));
  return (height - fraction * fabs(z[2])) / (height + fraction * fabs(z[2]));
}

static void project(double a, double *z) {
  const double fraction = z[2] == 0 ? 0
                                    : root_between(room_at, &(Projecting){a, z}, (Sample){0, 1},
                                                   (Sample){1, -1}, 2 * DBL_EPSILON, DBL_EPSILON / 2);
  const double product = z[2] * z[2] * fraction * (1 - fraction);
  z[0] = head_for(z[0], a * product);
  z[1] = head_for(z[1], (1 - a) * product);
  z[2] *= fraction;
}

/* It holds for every exponent within that rounding. */
static bool is_proved(double a, bool is_dual, const Enclosure *x) {
  const double shrink = 1 - 2 * DBL_EPSILON, height = enclosure_magnitude(x[2]);
  double x0 = enclosure_lower(x[0]), x1 = enclosure_lower(x[1]);
  if (height == 0) return x0 >= 0 && x1 >= 0;
  if (is_dual) {
    x0 *= shrink / (a * (1 + 2 * EXPONENT_ROUNDING));
    x1 *= shrink / (1 - a + 2 * EXPONENT_ROUNDING);
  }
  Enclosure ratio = enclosure_log(x0), room = enclosure_log(x1);
  enclosure_add_multiple(&ratio, -1, room);
  enclosure_add_rounded_multiple(&room, a, EXPONENT_ROUNDING, ratio);
  enclosure_add_multiple(&room, -1, enclosure_log(height));
  return enclosure_lower(room) >= 0;
}

const Hypograph power_cone = {true, identity, phi, jet, from_dual, shadow, project, is_proved};
