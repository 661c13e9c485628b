#include "path/conic/renegar/smoothing.h"

#include <math.h>

#include "dist/reduce.h"

/* A weight of exp(-50) is lost in the rounding of the largest one, and a zero weight saves work. */
static const double LARGEST_EXPONENT = 50;

static double least_value(const Space *space) {
  double least = INFINITY;
  for (int64_t k = 0; k < space->counted; k++)
    if (space->values[k] < least || isnan(space->values[k])) least = space->values[k];
  return reduce_min(space->team, least);
}

/* Exponents are taken from lambda_min, so the largest term is 1 and nothing overflows. */
Smoothing smoothing_evaluate(Space *space, const double *x, double mu, Precision precision,
                             double *gradient) {
  space_decompose(space, x, precision);
  const double least = least_value(space);
  double *weights = space->values, sums[2] = {0, 0};
  for (int64_t k = 0; k < space->value_count; k++) {
    const double excess = space->values[k] - least;
    weights[k] = excess < LARGEST_EXPONENT * mu ? exp(-excess / mu) : 0;
    if (k < space->counted) sums[0] += weights[k], sums[1] += weights[k] * excess;
  }
  reduce_sums(space->team, sums, 2);
  if (sums[0] > 0) vector_scale(space->value_count, 1 / sums[0], weights);
  space_compose(space, weights, gradient);
  return (Smoothing){least - mu * broadcast_value(space->team, log(sums[0])), least,
                     least + sums[1] / sums[0]};
}
