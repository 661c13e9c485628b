#include "linalg/root.h"

#include <math.h>
#include <stdbool.h>

enum { MOST_SAMPLES = 200 }; /* bisection gains 60 digits in these */

/* Where the inverse parabola through three samples has its root, from `a` toward `b`; or half way, unless
 * that parabola is monotone between the two. */
static double next_fraction(Sample a, Sample b, Sample c) {
  const double along = (a.t - b.t) / (c.t - b.t), rise = (a.value - b.value) / (c.value - b.value);
  if (!(rise * rise < along && (1 - rise) * (1 - rise) < 1 - along)) return 0.5;
  return a.value / (b.value - a.value) * c.value / (b.value - c.value) +
         (c.t - a.t) / (b.t - a.t) * a.value / (c.value - a.value) * b.value / (c.value - b.value);
}

double root_between(ScalarFunction *function, const void *context, Sample inside, Sample outside,
                    double relative, double absolute) {
  Sample newest = inside, opposite = outside;
  double fraction = 0.5;
  for (int count = 0; count < MOST_SAMPLES; count++) {
    const double accuracy = relative * fmin(fabs(newest.t), fabs(opposite.t)) + absolute,
                 least = accuracy / 2 / fabs(opposite.t - newest.t);
    if (!(least < 0.5)) break;
    const double t = newest.t + fmin(fmax(fraction, least), 1 - least) * (opposite.t - newest.t);
    const Sample next = {t, function(context, t)};
    if (next.value == 0) return t;
    const bool has_crossed = (next.value >= 0) != (newest.value >= 0);
    const Sample dropped = has_crossed ? opposite : newest;
    if (has_crossed) opposite = newest;
    newest = next;
    fraction = next_fraction(newest, opposite, dropped);
  }
  return newest.value >= 0 ? newest.t : opposite.t;
}
