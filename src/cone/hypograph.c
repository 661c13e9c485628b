#include "cone/hypograph.h"

#include <float.h>
#include <math.h>

#include "linalg/root.h"
#include "model/interval.h"

static const double OUTSIDE = 1e-7; /* of |x|: a normal that is found so has about seven digits */
static const double FINEST = 1e-25; /* of the bracket: a root nearer to zero is not resolved */

double hypograph_room(HypographCone cone, const double *x) {
  double image[3];
  if (cone.is_dual) cone.graph->from_dual(cone.a, x, image), x = image;
  if (!isfinite(x[0] + x[1] + x[2])) return NAN;
  const double edge = smaller(x[0], x[1]);
  if (edge < 0) return edge;
  return smaller(edge, cone.graph->phi(cone.a, x[0], x[1]) - (cone.graph->is_two_sided ? fabs(x[2]) : x[2]));
}

typedef struct {
  HypographCone cone;
  const double *x, *d;
} Line;

static double room_along(const void *context, double t) {
  const Line *line = context;
  const double *x = line->x, *d = line->d;
  return hypograph_room(line->cone, (double[]){x[0] + t * d[0], x[1] + t * d[1], x[2] + t * d[2]});
}

double hypograph_crossing(HypographCone cone, const double *x, const double *d, double inside, double outside,
                          double relative) {
  const Line line = {cone, x, d};
  return root_between(room_along, &line, (Sample){inside, larger(room_along(&line, inside), 0)},
                      (Sample){outside, smaller(room_along(&line, outside), -DBL_MIN)}, relative,
                      FINEST * fabs(outside - inside));
}

static double trace_of(HypographCone cone, const double *x) {
  double e[3];
  cone.graph->identity(cone.a, e);
  return e[0] * x[0] + e[1] * x[1] + e[2] * x[2];
}

/* For a centre inside the cone. Its sign is that of the room. A point of the cone has no negative trace. */
static double least_from(HypographCone cone, const double *centre, const double *x) {
  const double room = hypograph_room(cone, x), d[3] = {-centre[0], -centre[1], -centre[2]};
  if (isnan(room) || room == 0) return room;
  if (room > 0)
    return hypograph_crossing(cone, x, d, 0, trace_of(cone, x) / trace_of(cone, centre), 4 * DBL_EPSILON);
  double inside = -larger(vector_largest(3, x) / vector_largest(3, centre), DBL_MIN), outside = 0;
  for (; room_along(&(Line){cone, x, d}, inside) < 0; inside *= 4) outside = inside;
  return hypograph_crossing(cone, x, d, inside, outside, 4 * DBL_EPSILON);
}

static double least(HypographCone cone, const double *x) {
  double e[3];
  cone.graph->identity(cone.a, e);
  return least_from(cone, e, x);
}

static void add_multiple(HypographCone cone, double t, double *x) {
  double e[3];
  cone.graph->identity(cone.a, e);
  for (int k = 0; k < 3; k++) x[k] += t * e[k];
}

/* By Moreau's decomposition, the dual's projection of x is x plus K's of -x. */
static void project_onto(HypographCone cone, double *x) {
  const double opposite[3] = {-x[0], -x[1], -x[2]};
  if (!(hypograph_room(cone, x) < 0)) return;
  if (hypograph_room((HypographCone){cone.graph, cone.a, !cone.is_dual}, opposite) >= 0) {
    x[0] = x[1] = x[2] = 0;
    return;
  }
  const double size = vector_largest(3, x), factor = (cone.is_dual ? -1 : 1) / size;
  double unit[3] = {factor * x[0], factor * x[1], factor * x[2]};
  cone.graph->project(cone.a, unit);
  for (int k = 0; k < 3; k++) x[k] = (cone.is_dual ? x[k] : 0) + size * unit[k];
}

/* ---- Without a Space ---- */

static double margin(const Block *block, const double *x) {
  return least(hypograph_of(block, false), x);
}

static void widen(const Block *block, double by, double *x) {
  add_multiple(hypograph_of(block, false), by, x);
}

static double trace_weight(const Block *block, int64_t k) {
  return trace_of(hypograph_of(block, false), (double[]){k == 0, k == 1, k == 2});
}

static void project(const Block *block, double *x) {
  project_onto(hypograph_of(block, false), x);
}

/* False at an edge of the boundary, where the graph has no slope. */
static bool find_graph_normal(HypographCone cone, const double *x, double *normal) {
  double p[3] = {x[0], x[1], x[2]}, columns[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  for (int k = 0; cone.is_dual && k < 3; k++)
    cone.graph->from_dual(cone.a, (double[]){k == 0, k == 1, k == 2}, columns[k]);
  if (cone.is_dual) cone.graph->from_dual(cone.a, x, p);
  if (!(smaller(p[0], p[1]) > OUTSIDE * vector_largest(3, p))) return false;
  const Jet jet = cone.graph->jet(cone.a, p[0], p[1]);
  const double slope[3] = {jet.slope[0] / p[0], jet.slope[1] / p[1],
                           cone.graph->is_two_sided && p[2] < 0 ? 1 : -1};
  for (int k = 0; k < 3; k++) normal[k] = vector_dot(3, columns[k], slope);
  return true;
}

/* At an edge, the normal is that which a point a little way outside is projected along. */
static void flatten(const Block *block, const double *x, double *move) {
  double outer[3] = {x[0], x[1], x[2]}, normal[3];
  if (!find_graph_normal(hypograph_of(block, false), x, normal)) {
    widen(block, -OUTSIDE * vector_largest(3, x), outer);
    vector_copy(3, outer, normal);
    project(block, normal);
    vector_add(3, -1, outer, normal);
  }
  vector_add(3, -finite_part(vector_dot(3, normal, move) / vector_dot(3, normal, normal)), normal, move);
}

static bool is_proved(const Block *block, NextEntry *next, void *context) {
  const HypographCone cone = hypograph_of(block, false);
  Enclosure x[3];
  for (int k = 0; k < 3; k++) x[k] = next(context);
  return cone.graph->is_proved(cone.a, cone.is_dual, x);
}

const VectorOps hypograph_vector = {margin, widen, trace_weight, project, flatten, is_proved};

/* ---- In a Space ---- */

static void allocate(Cone *cone, Pool *pool) {
  cone->value_count = 3;
  cone->metric_size = 9;
  cone->frame = POOL_NEW(pool, Frame, 1);
}

static void add_identity(const Cone *cone, double t, double *x) {
  add_multiple(hypograph_of_cone(cone), t, x);
}

static double local_trace(const Cone *cone, const double *x) {
  return trace_of(hypograph_of_cone(cone), x);
}

static double lambda_min(Cone *cone, const double *x) {
  return least(hypograph_of_cone(cone), x);
}

static double lambda_min_from(Cone *cone, const double *centre, const double *x) {
  const HypographCone own = hypograph_of_cone(cone);
  return hypograph_room(own, centre) > 0 ? least_from(own, centre, x) : NAN;
}

static bool exceeds(Cone *cone, const double *x, double by) {
  double moved[3] = {x[0], x[1], x[2]};
  if (by != 0) add_identity(cone, -by, moved);
  return hypograph_room(hypograph_of_cone(cone), moved) > 0;
}

static void lift(Cone *cone, const double *z, const double *values, double level, double *out) {
  (void)values;
  double moved[3] = {z[0], z[1], z[2]};
  if (level != 0) add_identity(cone, -level, moved);
  for (int k = 0; k < 3; k++) out[k] = moved[k];
  project_onto(hypograph_of_cone(cone), out);
  for (int k = 0; k < 3; k++) out[k] -= moved[k];
}

const SpectralOps hypograph_spectral = {allocate,        add_identity, local_trace, lambda_min,
                                        lambda_min_from, exceeds,      .lift = lift};
