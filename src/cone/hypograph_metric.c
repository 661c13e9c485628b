/* The primal-dual scaling of a hypograph (Tunçel, 2001; Dahl and Andersen, 2022).
 *
 * Let p~ and q~ be the *shadows*: -F'(p~) = q and q~ = -F'(p). On the central path they are p / mu and q /
 * mu. The scaling is the BFGS update of mu F''(p) that takes p to q, and p~ to q~. Near the boundary F'' has
 * the condition 1 / mu^2. So the update is made in the coordinates of a factor L L' = F''(p), which is known
 * in closed form. There all four vectors are of about the same size. */
#include <math.h>

#include "cone/hypograph.h"
#include "model/interval.h"

static const double LEAST_OFFSET = 1e-9;  /* <dp, dq> / mu of the shadows' offsets: less is rounding */
static const double STEP_ACCURACY = 1e-4; /* relative */
static const double LONGEST_STEP = 4;     /* no longer one is ever taken */

static inline double dot(const double *x, const double *y) {
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

static inline void cross(const double *x, const double *y, double factor, double *out) {
  for (int k = 0; k < 3; k++)
    out[k] = factor * (x[(k + 1) % 3] * y[(k + 2) % 3] - x[(k + 2) % 3] * y[(k + 1) % 3]);
}

static inline void scale(double factor, double *x) {
  for (int k = 0; k < 3; k++) x[k] *= factor;
}

static inline void remove_part(const double *direction, double *x) {
  const double part = dot(direction, x) / dot(direction, direction);
  for (int k = 0; k < 3; k++) x[k] -= part * direction[k];
}

/* out = M x, or M' x; it may be x. */
static inline void multiply(const double *m, bool transposed, const double *x, double *out) {
  const int down = transposed ? 1 : 3, across = transposed ? 3 : 1;
  const double copy[3] = {x[0], x[1], x[2]};
  for (int i = 0, at = 0; i < 3; i++, at += down)
    out[i] = m[at] * copy[0] + m[at + across] * copy[1] + m[at + across + across] * copy[2];
}

/* L = diag(1 / p0, 1 / p1, 1) [a 0 g0; b c g1; 0 0 g2] */
typedef struct {
  double unit[2], a, b, c, g[3];
} Root3;

/* Each side of the graph adds g g' to F'', with g = (slope, -+1) / gap. A rotation of two such leaves x2 to
 * one, and h to the rest: a matrix of order 2 whose determinant is a sum of squares. */
static Root3 factor_hessian(HypographCone cone, const double *p) {
  const Jet jet = cone.graph->jet(cone.a, p[0], p[1]);
  const double upper = 1 / (jet.value - p[2]), lower = cone.graph->is_two_sided ? 1 / (jet.value + p[2]) : 0;
  const double length = hypot(upper, lower), along = (upper - lower) * ((upper + lower) / length),
               across = 2 * upper * (lower / length);
  const double bend = jet.bend * (upper + lower), h[2] = {across * jet.slope[0], across * jet.slope[1]},
               *w = jet.weight;
  const double first = bend + w[0] + h[0] * h[0];
  const double determinant = bend * (w[0] + w[1] + (h[0] + h[1]) * (h[0] + h[1])) + w[0] * w[1] +
                             w[0] * h[1] * h[1] + w[1] * h[0] * h[0];
  return (Root3){{p[0], p[1]},
                 sqrt(first),
                 (h[0] * h[1] - bend) / sqrt(first),
                 sqrt(determinant / first),
                 {along * jet.slope[0], along * jet.slope[1], -length}};
}

/* L' x and L^-T x, for the side of p; L^-1 x and L x, for that of q. All are in place. */
static void p_into_frame(const Root3 *l, double *x) {
  const double u[3] = {x[0] / l->unit[0], x[1] / l->unit[1], x[2]};
  x[0] = l->a * u[0] + l->b * u[1], x[1] = l->c * u[1], x[2] = dot(l->g, u);
}

static void p_out_of_frame(const Root3 *l, double *x) {
  const double u1 = x[1] / l->c, u0 = (x[0] - l->b * u1) / l->a;
  x[2] = (x[2] - l->g[0] * u0 - l->g[1] * u1) / l->g[2];
  x[0] = u0 * l->unit[0], x[1] = u1 * l->unit[1];
}

static void q_into_frame(const Root3 *l, double *x) {
  x[2] /= l->g[2];
  x[0] = (x[0] * l->unit[0] - l->g[0] * x[2]) / l->a;
  x[1] = (x[1] * l->unit[1] - l->g[1] * x[2] - l->b * x[0]) / l->c;
}

static void q_out_of_frame(const Root3 *l, double *x) {
  x[1] = (l->b * x[0] + l->c * x[1] + l->g[1] * x[2]) / l->unit[1];
  x[0] = (l->a * x[0] + l->g[0] * x[2]) / l->unit[0];
  x[2] *= l->g[2];
}

/* The columns of G, with G G' the scaling in the frame. There q~ is p, and <p, p> = <p, q> = 3. On the
 * central path only the first secant is known, and the other columns are any that are orthonormal and across
 * p. */
static void find_columns(const double *p, const double *q, const double *shadow, double (*g)[3]) {
  double dp[3];
  for (int k = 0; k < 3; k++) g[0][k] = q[k] / sqrt(3), g[1][k] = q[k] - p[k], dp[k] = p[k] - shadow[k];
  remove_part(p, g[1]);
  remove_part(q, dp);
  if (!(dot(dp, g[1]) > LEAST_OFFSET)) {
    const int least = fabs(p[0]) < fabs(p[1]) ? 0 : 1;
    for (int k = 0; k < 3; k++) dp[k] = k == least;
    remove_part(p, dp);
    for (int k = 0; k < 3; k++) g[1][k] = dp[k];
  }
  scale(1 / sqrt(dot(dp, g[1])), g[1]);
  cross(p, dp, 1, g[2]);
  scale(1 / sqrt(dot(g[2], g[2])), g[2]);
}

static bool nesterov_todd(Cone *cone, const double *x, const double *s, Precision precision, double *storage,
                          double *v) {
  (void)precision;
  const HypographCone own = hypograph_of_cone(cone), k = {own.graph, own.a, false};
  Frame *frame = cone->frame;
  vector_copy(3, own.is_dual ? s : x, frame->p);
  vector_copy(3, own.is_dual ? x : s, frame->q);
  const double mu = frame->mu = dot(x, s) / 3, root = sqrt(mu);
  if (!(hypograph_room(k, frame->p) > 0 &&
        hypograph_room((HypographCone){k.graph, k.a, true}, frame->q) > 0 && mu > 0))
    return false;
  const Root3 l = factor_hessian(k, frame->p);
  double p[3], q[3], shadow[3], g[3][3], inverse[3][3];
  for (int i = 0; i < 3; i++) p[i] = frame->p[i], q[i] = frame->q[i] / mu;
  k.graph->shadow(k.a, q, shadow);
  p_into_frame(&l, p);
  p_into_frame(&l, shadow);
  q_into_frame(&l, q);
  find_columns(p, q, shadow, g);

  cross(g[1], g[2], 1, inverse[0]);
  const double determinant = dot(g[0], inverse[0]);
  for (int j = 0; j < 3; j++) {
    cross(g[(j + 1) % 3], g[(j + 2) % 3], 1 / determinant, inverse[j]);
    frame->shadow[j] = dot(inverse[j], p) / root;
    for (int i = 0; i < 3; i++) frame->skew[3 * i + j] = mu * dot(g[i], g[j]);
  }
  double size = 0;
  for (int j = 0; j < 3; j++) {
    p_out_of_frame(&l, inverse[j]);
    q_out_of_frame(&l, g[j]);
    for (int i = 0; i < 3; i++) {
      frame->to_p[3 * i + j] = j == 0 ? frame->p[i] / sqrt(3 * mu) : inverse[j][i] / root;
      frame->to_q[3 * i + j] = j == 0 ? frame->q[i] / sqrt(3 * mu) : g[j][i] * root;
      size += frame->to_p[3 * i + j] + frame->to_q[3 * i + j];
    }
  }
  vector_copy(9, own.is_dual ? frame->to_q : frame->to_p, storage);
  v[0] = sqrt(3 * mu), v[1] = v[2] = 0;
  return isfinite(size);
}

static void map(const Cone *cone, const double *storage, bool triangular, Map which, const double *in,
                double *out) {
  (void)cone, (void)triangular;
  multiply(storage, which == MAP_SLACK_IN, in, out);
}

static void weigh(const Cone *cone, const double *storage, const Weighing *weighing) {
  (void)cone;
  for (int lane = 0; lane < weighing->lanes; lane++) {
    const SparsePiece a = weighing->a[lane];
    double dense[3] = {0, 0, 0};
    for (int64_t k = 0; k < a.count; k++) dense[weighing->spots[a.where[k]].index] = a.values[k];
    multiply(storage, true, dense, dense);
    multiply(storage, false, dense, dense);
    for (int64_t k = weighing->first; k < weighing->count; k++)
      weighing->out[k * WEIGHED_LANES + lane] = dense[weighing->spots[k].index];
  }
}

/* out = F'''(p)[u, w] */
static void third_derivative(HypographCone cone, const double *p, const double *u, const double *w,
                             double *out) {
  const Jet jet = cone.graph->jet(cone.a, p[0], p[1]);
  const double ru[3] = {u[0] / p[0], u[1] / p[1], u[2]}, rw[3] = {w[0] / p[0], w[1] / p[1], w[2]};
  const double du = ru[0] - ru[1], dw = rw[0] - rw[1], across[3] = {1, -1, 0};
  for (int k = 0; k < 3; k++) out[k] = k < 2 ? -2 * jet.weight[k] * ru[k] * rw[k] : 0;
  for (int sign = 1; sign >= (cone.graph->is_two_sided ? -1 : 1); sign -= 2) {
    const double gap = jet.value - sign * p[2], bend = jet.bend / gap;
    const double g[3] = {jet.slope[0] / gap, jet.slope[1] / gap, -sign / gap}, gu = dot(g, ru),
                 gw = dot(g, rw);
    for (int k = 0; k < 3; k++)
      out[k] -= (2 * gu * gw + bend * du * dw) * g[k] + bend * (gu * dw + gw * du) * across[k];
    for (int k = 0; k < 2; k++)
      out[k] += jet.bend_slope[k] / gap * du * dw - across[k] * bend * (ru[k] * dw + rw[k] * du);
  }
  out[0] /= p[0], out[1] /= p[1];
}

/* target q~ - q + F'''[dp, F''^-1 dq] / 2, scaled. */
static void centring(Cone *cone, const double *v, const double *dx, const double *ds, double target,
                     double *out) {
  const HypographCone own = hypograph_of_cone(cone);
  const Frame *frame = cone->frame;
  double u[3], w[3], second[3];
  multiply(frame->to_p, false, own.is_dual ? ds : dx, u);
  multiply(frame->skew, false, own.is_dual ? dx : ds, w);
  multiply(frame->to_p, false, w, w);
  third_derivative(own, frame->p, u, w, second);
  multiply(frame->to_p, true, second, second);
  for (int k = 0; k < 3; k++) out[k] = target * frame->shadow[k] - v[k] + second[k] / 2;
}

static double steepest(Cone *cone, const double *v, const double *d, double least) {
  (void)v;
  const HypographCone own = hypograph_of_cone(cone);
  const Frame *frame = cone->frame;
  const double *x = own.is_dual ? frame->q : frame->p, reach = -1 / smaller(least, -1 / LONGEST_STEP);
  double step[3], end[3];
  multiply(own.is_dual ? frame->to_q : frame->to_p, false, d, step);
  for (int k = 0; k < 3; k++) end[k] = x[k] + reach * step[k];
  const double room = hypograph_room(own, end);
  if (!(room < 0)) return isnan(room) ? NAN : -1 / reach;
  return -1 / hypograph_crossing(own, x, step, 0, reach, STEP_ACCURACY);
}

const MetricOps hypograph_metric = {NULL, nesterov_todd, map, weigh, centring, NULL, steepest};
