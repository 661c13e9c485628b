/* The second-order cone { x : a >= |x - a u| } with a = u'x, around the axis u = (1, 0, ...), or
 * u = (1, 1, 0, ...) / sqrt(2) if it is rotated.
 *
 * With r = |x - a u|, the eigenvalues are (a -+ r) / sqrt(2), and e = sqrt(2) u. The reflection J = 2uu' - 1
 * swaps them, det x = x'Jx / 2, and x^-1 = Jx / det x. A metric is R = P(w^1/2) and W = P(w), where
 * P(w) x = (w'x) w - det(w) Jx is the counterpart of w x w. It is stored as w^1/2, w, det w and a boost.
 *
 * The two heads of a rotated cone may be far apart, and a square root would mix them. So the NT scaling is
 * R = B P((B^-1 w)^1/2), where B = diag(boost, 1 / boost, 1, ...) makes the heads of B^-1 w alike. */
#include <math.h>

#include "cone/cone.h"

static double along_axis(const Cone *cone, const double *x) {
  return cone->rotated ? (x[0] + x[1]) / SQRT_TWO : x[0];
}

static void add_axis(const Cone *cone, double t, double *x) {
  if (cone->rotated) x[1] += t / SQRT_TWO;
  x[0] += cone->rotated ? t / SQRT_TWO : t;
}

/* out = factor Jx; out may be x. */
static inline void reflect(const Cone *cone, double factor, const double *x, double *out) {
  const double first = x[0], second = cone->rotated ? x[1] : 0;
  const int64_t head = 1 + cone->rotated;
  vector_combine(cone->size - head, -factor, x + head, 0, x + head, out + head);
  out[0] = factor * (cone->rotated ? second : first);
  if (cone->rotated) out[1] = factor * first;
}

static double tail_squared(const Cone *cone, const double *x) {
  const int64_t head = cone->rotated ? 2 : 1;
  return vector_dot(cone->size - head, x + head, x + head);
}

static inline double radius(const Cone *cone, const double *x) {
  return sqrt(tail_squared(cone, x) + (cone->rotated ? (x[0] - x[1]) * (x[0] - x[1]) / 2 : 0));
}

static double determinant(const Cone *cone, const double *x) {
  if (cone->rotated) return x[0] * x[1] - tail_squared(cone, x) / 2;
  const double r = radius(cone, x);
  return (x[0] - r) * (x[0] + r) / 2;
}

static void allocate(Cone *cone, Pool *pool) {
  cone->value_count = 2;
  cone->metric_size = 2 * cone->size + 2;
  cone->direction = POOL_NEW(pool, double, cone->size);
}

static void add_identity(const Cone *cone, double t, double *x) {
  add_axis(cone, SQRT_TWO * t, x);
}

static double local_trace(const Cone *cone, const double *x) {
  return SQRT_TWO * along_axis(cone, x);
}

static double lambda_min(Cone *cone, const double *x) {
  const double a = along_axis(cone, x), r = radius(cone, x);
  if (!isfinite(a + r)) return NAN;
  return a > 0 ? SQRT_TWO * determinant(cone, x) / (a + r) : (a - r) / SQRT_TWO;
}

/* The unit vector from the axis toward x, or zero on the axis, where any one would do. */
static void find_direction(const Cone *cone, const double *x, double *direction) {
  const double r = radius(cone, x);
  vector_copy(cone->size, x, direction);
  direction[0] = cone->rotated ? (x[0] - x[1]) / 2 : 0;
  if (cone->rotated) direction[1] = -direction[0];
  vector_scale(cone->size, r > 0 ? 1 / r : 0, direction);
}

static void build(const Cone *cone, const double *direction, double lower, double upper, double *out) {
  vector_combine(cone->size, (upper - lower) / SQRT_TWO, direction, 0, direction, out);
  add_axis(cone, (upper + lower) / SQRT_TWO, out);
}

static double least_eigenpair(Cone *cone, const double *x, const LanczosRule *rough, double *projector,
                              int64_t *place) {
  (void)rough;
  *place = 0;
  find_direction(cone, x, projector);
  build(cone, projector, 1, 0, projector);
  return lambda_min(cone, x);
}

static void decompose(Cone *cone, const double *z, Precision precision, double *values) {
  (void)precision;
  values[0] = lambda_min(cone, z);
  values[1] = (along_axis(cone, z) + radius(cone, z)) / SQRT_TWO;
  find_direction(cone, z, cone->direction);
}

static void compose(Cone *cone, const double *weights, double *out) {
  build(cone, cone->direction, weights[0], weights[1], out);
}

static void lift(Cone *cone, const double *z, const double *values, double level, double *out) {
  (void)z;
  /* Unlike fmax, these keep a NaN. */
  const double lower = values[0] > level ? 0 : level - values[0],
               upper = values[1] > level ? 0 : level - values[1];
  build(cone, cone->direction, lower, upper, out);
}

/* out = P(w) x; out may be x. */
static inline void sandwich(const Cone *cone, const double *w, double det, const double *x, double *out) {
  const double product = vector_dot(cone->size, w, x);
  const double first = x[cone->rotated], second = x[0];
  const int64_t head = 1 + cone->rotated;
  vector_combine(cone->size - head, det, x + head, product, w + head, out + head);
  out[0] = product * w[0] - det * first;
  if (cone->rotated) out[1] = product * w[1] - det * second;
}

/* out = P(w)^-1 x = J P(w) J x / det^2. */
static void unsandwich(const Cone *cone, const double *w, double det, const double *x, double *out) {
  reflect(cone, 1 / det, x, out);
  sandwich(cone, w, det, out, out);
  reflect(cone, 1 / det, out, out);
}

static void boost(const Cone *cone, double factor, double *x) {
  if (!cone->rotated) return;
  x[0] *= factor;
  x[1] /= factor;
}

static void square_root(const Cone *cone, const double *w, double det, double *root) {
  vector_copy(cone->size, w, root);
  add_identity(cone, sqrt(det), root);
  vector_scale(cone->size, 1 / sqrt(local_trace(cone, w) + 2 * sqrt(det)), root);
}

static double lambda_min_from(Cone *cone, const double *centre, const double *x) {
  if (!(lambda_min(cone, centre) > 0)) return NAN;
  double *root = cone->work->vector[0], *relative = cone->work->vector[1];
  const double det = determinant(cone, centre);
  square_root(cone, centre, det, root);
  unsandwich(cone, root, sqrt(det), x, relative);
  return lambda_min(cone, relative);
}

static bool centre(Cone *cone, const double *point, double *storage) {
  const int64_t n = cone->size;
  vector_copy(n, point, storage + n);
  storage[2 * n] = determinant(cone, point);
  storage[2 * n + 1] = 1;
  square_root(cone, point, storage[2 * n], storage);
  return lambda_min(cone, point) > 0;
}

/* P(w) s = x. With x and s brought to determinant 1, w is x + Js brought to determinant 1. */
static bool nesterov_todd(Cone *cone, const double *x, const double *s, Precision precision, double *storage,
                          double *v) {
  (void)precision;
  if (!(lambda_min(cone, x) > 0 && lambda_min(cone, s) > 0)) return false;
  const int64_t n = cone->size;
  const double x_size = sqrt(determinant(cone, x)), s_size = sqrt(determinant(cone, s)),
               det = x_size / s_size;
  double *w = storage + n;
  reflect(cone, 1 / s_size, s, w);
  vector_add(n, 1 / x_size, x, w);
  vector_scale(n, sqrt(det / (2 + vector_dot(n, x, s) / (x_size * s_size))), w);
  storage[2 * n] = det;
  const double factor = storage[2 * n + 1] = cone->rotated ? sqrt(w[0] / w[1]) : 1;
  vector_copy(n, w, v);
  boost(cone, 1 / factor, v);
  square_root(cone, v, det, storage);
  vector_copy(n, s, v);
  boost(cone, factor, v);
  sandwich(cone, storage, sqrt(det), v, v);
  return lambda_min(cone, v) > 0;
}

static void map(const Cone *cone, const double *storage, bool triangular, Map which, const double *in,
                double *out) {
  (void)triangular;
  const double det = sqrt(storage[2 * cone->size]), factor = storage[2 * cone->size + 1];
  if (cone->rotated && (which == MAP_SLACK_IN || which == MAP_POINT_IN)) {
    vector_copy(cone->size, in, out);
    boost(cone, which == MAP_SLACK_IN ? factor : 1 / factor, out);
    in = out;
  }
  if (which == MAP_POINT_OUT || which == MAP_SLACK_IN)
    sandwich(cone, storage, det, in, out);
  else
    unsandwich(cone, storage, det, in, out);
  if (which == MAP_POINT_OUT || which == MAP_SLACK_OUT)
    boost(cone, which == MAP_POINT_OUT ? factor : 1 / factor, out);
}

static void weigh(const Cone *cone, const double *storage, const Weighing *weighing) {
  const Spot *spots = weighing->spots;
  double *dense = cone->work->vector[0];
  for (int lane = 0; lane < weighing->lanes; lane++) {
    const SparsePiece a = weighing->a[lane];
    vector_zero(cone->size, dense);
    for (int64_t k = 0; k < a.count; k++) dense[spots[a.where[k]].index] = a.values[k];
    sandwich(cone, storage + cone->size, storage[2 * cone->size], dense, dense);
    for (int64_t k = weighing->first; k < weighing->count; k++)
      weighing->out[k * WEIGHED_LANES + lane] = dense[spots[k].index];
  }
}

/* W = B P(v) B with v = B^-1 w. If v has the eigenvalues l <= h, then P(v) has h^2 and l^2 along v's two
 * eigenvectors, and det v = h l across them. */
SplitWeight second_order_split(const Metric *metric, int64_t piece) {
  Cone *cone = space_piece_cone(metric->space, piece);
  const double *w = metric->blocks + cone->metric_offset + cone->size;
  const double det = w[cone->size], factor = w[cone->size + 1];
  double *p = cone->work->vector[0], *q = cone->work->vector[1];
  vector_copy(cone->size, w, p);
  boost(cone, 1 / factor, p);
  const double spread = SQRT_TWO * radius(cone, p), high = along_axis(cone, p) / SQRT_TWO + spread / 2;
  find_direction(cone, p, q);
  build(cone, q, 0, sqrt(high * spread), p);
  build(cone, q, sqrt(det / high * spread), 0, q);
  SplitWeight split = {p, q, {det, det, det}};
  boost(cone, factor, p);
  boost(cone, factor, q);
  boost(cone, factor * factor, split.d);
  return split;
}

/* out = x o y = ((x'y - 2 a_x a_y) u + a_x y + a_y x) / sqrt(2). */
static void multiply(const Cone *cone, const double *x, const double *y, double *out) {
  const double a_x = along_axis(cone, x), a_y = along_axis(cone, y), product = vector_dot(cone->size, x, y);
  vector_combine(cone->size, a_x / SQRT_TWO, y, a_y / SQRT_TWO, x, out);
  add_axis(cone, (product - 2 * a_x * a_y) / SQRT_TWO, out);
}

/* Solves v o out = right, along the axis first and then across it. `out` is not `right`. */
static void divide(const Cone *cone, const double *v, const double *right, double *out) {
  reflect(cone, 1 / determinant(cone, v), v, out);
  const double a_v = along_axis(cone, v), a_out = vector_dot(cone->size, out, right) / SQRT_TWO;
  vector_combine(cone->size, SQRT_TWO / a_v, right, -a_out / a_v, v, out);
  add_axis(cone, a_out - along_axis(cone, out), out);
}

static void centring(Cone *cone, const double *v, const double *dx, const double *ds, double target,
                     double *out) {
  double *right = cone->work->vector[0];
  multiply(cone, dx, ds, right);
  add_identity(cone, -target, right);
  divide(cone, v, right, out);
  vector_combine(cone->size, -1, out, -1, v, out);
}

static void gondzio(Cone *cone, const double *v, TrialStep step, double target, double *total) {
  double *x = cone->work->vector[0], *s = cone->work->vector[1], *product = cone->work->vector[2], values[2];
  vector_combine(cone->size, 1, v, step.p, step.dx, x);
  vector_combine(cone->size, 1, v, step.d, step.ds, s);
  multiply(cone, x, s, product);
  decompose(cone, product, PRECISION_DOUBLE, values);
  for (int k = 0; k < 2; k++) values[k] = gondzio_change(values[k], target);
  if (values[0] == 0 && values[1] == 0) return;
  compose(cone, values, product);
  divide(cone, v, product, x);
  vector_add(cone->size, 1, x, total);
}

static double steepest(Cone *cone, const double *v, const double *d, double least) {
  (void)least;
  return lambda_min_from(cone, v, d);
}

const SpectralOps second_order_spectral = {allocate,        add_identity, local_trace,     lambda_min,
                                           lambda_min_from, NULL,         least_eigenpair, decompose,
                                           compose,         lift};
const MetricOps second_order_metric = {centre, nesterov_todd, map, weigh, centring, gondzio, steepest};
