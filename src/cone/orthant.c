/* The nonnegative orthant: each coordinate is an eigenvalue, and a metric is one factor per coordinate. */
#include <math.h>

#include "cone/cone.h"

static void allocate(Cone *cone, Pool *pool) {
  (void)pool;
  cone->value_count = cone->size;
}

static void add_identity(const Cone *cone, double t, double *x) {
  for (int64_t k = 0; k < cone->size; k++) x[k] += t;
}

static double local_trace(const Cone *cone, const double *x) {
  double sum = 0;
  for (int64_t k = 0; k < cone->size; k++) sum += x[k];
  return sum;
}

VECTORISED static double lambda_min(Cone *cone, const double *x) {
  double least = INFINITY, poison = 0; /* 0 * x is NaN unless x is finite */
#pragma omp simd reduction(min : least) reduction(+ : poison)
  for (int64_t k = 0; k < cone->size; k++) {
    least = x[k] < least ? x[k] : least;
    poison += 0 * x[k];
  }
  return least + poison;
}

VECTORISED static double steepest(Cone *cone, const double *v, const double *d, double least) {
  double poison = 0;
#pragma omp simd reduction(min : least) reduction(+ : poison)
  for (int64_t k = 0; k < cone->size; k++) {
    const double ratio = d[k] / v[k];
    least = ratio < least ? ratio : least;
    poison += 0 * ratio;
  }
  return least + poison;
}

static double lambda_min_from(Cone *cone, const double *centre, const double *x) {
  return lambda_min(cone, centre) > 0 ? steepest(cone, centre, x, INFINITY) : NAN;
}

static double least_eigenpair(Cone *cone, const double *x, const LanczosRule *rough, double *projector,
                              int64_t *place) {
  (void)rough;
  const double least = lambda_min(cone, x);
  vector_zero(cone->size, projector);
  if (!isfinite(least)) return least;
  for (*place = 0; x[*place] != least;) ++*place;
  projector[*place] = 1;
  return least;
}

static void decompose(Cone *cone, const double *z, Precision precision, double *values) {
  (void)precision;
  vector_copy(cone->size, z, values);
}

static void compose(Cone *cone, const double *weights, double *out) {
  vector_copy(cone->size, weights, out);
}

VECTORISED static void lift(Cone *cone, const double *z, const double *values, double level, double *out) {
  (void)values;
#pragma omp simd
  for (int64_t k = 0; k < cone->size; k++) out[k] = z[k] > level ? 0 : level - z[k];
}

static bool centre(Cone *cone, const double *point, double *storage) {
  vector_copy(cone->size, point, storage);
  return lambda_min(cone, point) > 0;
}

VECTORISED static bool nesterov_todd(Cone *cone, const double *x, const double *s, Precision precision,
                                     double *storage, double *v) {
  (void)precision;
#pragma omp simd
  for (int64_t k = 0; k < cone->size; k++) {
    storage[k] = sqrt(x[k] / s[k]);
    v[k] = storage[k] * s[k];
  }
  return lambda_min(cone, v) > 0;
}

VECTORISED static void map(const Cone *cone, const double *storage, bool triangular, Map which,
                           const double *in, double *out) {
  (void)triangular;
  if (which == MAP_POINT_OUT || which == MAP_SLACK_IN) {
#pragma omp simd
    for (int64_t k = 0; k < cone->size; k++) out[k] = in[k] * storage[k];
  } else {
#pragma omp simd
    for (int64_t k = 0; k < cone->size; k++) out[k] = in[k] / storage[k];
  }
}

VECTORISED static void centring(Cone *cone, const double *v, const double *dx, const double *ds,
                                double target, double *out) {
#pragma omp simd
  for (int64_t k = 0; k < cone->size; k++) out[k] = (target - dx[k] * ds[k]) / v[k] - v[k];
}

VECTORISED static void gondzio(Cone *cone, const double *v, TrialStep step, double target, double *total) {
#pragma omp simd
  for (int64_t k = 0; k < cone->size; k++)
    total[k] += gondzio_change((v[k] + step.p * step.dx[k]) * (v[k] + step.d * step.ds[k]), target) / v[k];
}

const SpectralOps orthant_spectral = {allocate, add_identity,    local_trace, lambda_min, lambda_min_from,
                                      NULL,     least_eigenpair, decompose,   compose,    lift};
/* The affine layer reads the factors themselves, so there is no `weigh`. */
const MetricOps orthant_metric = {centre, nesterov_todd, map, NULL, centring, gondzio, steepest};
