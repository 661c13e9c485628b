/* The limits of a row or the bounds of a scalar, and small arithmetic that the inner loops need inline. */
#ifndef LMIN_MODEL_INTERVAL_H
#define LMIN_MODEL_INTERVAL_H

#include <math.h>
#include <stdbool.h>

typedef struct {
  double lo, up;
} Interval;

/* Unlike fmax and fmin, these compile to one instruction. */
static inline double larger(double a, double b) {
  return a > b ? a : b;
}

static inline double smaller(double a, double b) {
  return a < b ? a : b;
}

static inline double finite_part(double value) {
  return isfinite(value) ? value : 0;
}

static inline bool interval_is_empty(Interval range) {
  return range.lo > range.up || range.lo == INFINITY || range.up == -INFINITY;
}

/* Neither is NaN, or infinite on the wrong side. They may cross. */
static inline bool are_limits(double lo, double up) {
  return lo < INFINITY && up > -INFINITY;
}

static inline bool interval_is_free(Interval range) {
  return range.lo == -INFINITY && range.up == INFINITY;
}

/* How far a value lies outside. */
static inline double interval_excess(Interval range, double value) {
  return larger(larger(range.lo - value, value - range.up), 0);
}

static inline double interval_clip(Interval range, double value) {
  return smaller(larger(value, range.lo), range.up);
}

/* The directions in which one can move for ever. */
static inline Interval interval_recession(Interval range) {
  return (Interval){isfinite(range.lo) ? 0 : range.lo, isfinite(range.up) ? 0 : range.up};
}

/* The end that a multiplier of this sign presses on. If that is infinite, the sign is wrong. */
static inline double interval_pressed_end(Interval range, double multiplier) {
  return multiplier > 0 ? range.lo : range.up;
}

/* The image under a nonzero factor. */
static inline Interval interval_times(Interval range, double factor) {
  return factor > 0 ? (Interval){range.lo * factor, range.up * factor}
                    : (Interval){range.up * factor, range.lo * factor};
}

static inline Interval interval_over(Interval range, double divisor) {
  return divisor > 0 ? (Interval){range.lo / divisor, range.up / divisor}
                     : (Interval){range.up / divisor, range.lo / divisor};
}

static inline Interval interval_minus(Interval range, double shift) {
  return (Interval){range.lo - shift, range.up - shift};
}

/* The values that the multiplier of a row or scalar with this range may have: none for an end it lacks. */
static inline Interval multiplier_signs(Interval range) {
  return (Interval){isfinite(range.up) ? -INFINITY : 0, isfinite(range.lo) ? INFINITY : 0};
}

#endif /* LMIN_MODEL_INTERVAL_H */
