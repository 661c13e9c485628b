/* Cones of order 3 that lie under the graph of a concave, homogeneous phi(x0, x1) on the quadrant:
 *
 *   K = { x2 <= phi },  or if it is two-sided  K = { |x2| <= phi }.
 *
 * Each is a linear image of its dual, but not symmetric. Its barrier, of degree 3, is
 *
 *   F(x) = -log(phi - x2) [- log(phi + x2)] - w0 log x0 - w1 log x1,
 *
 * and its identity is the e with -F'(e) = e, which lies inside K and its dual. So lambda_min(x) is
 * sup { t : x - t e in K }, as in (11) of Renegar (2014). A kind gives phi in a file of its own, and
 * hypograph.c and hypograph_metric.c do the rest, for K and for its dual. `a` is the block's exponent. */
#ifndef LMIN_CONE_HYPOGRAPH_H
#define LMIN_CONE_HYPOGRAPH_H

#include "cone/cone.h"

/* Derivatives are by relative changes u_k = dx_k / x_k. The second of phi is then -bend (u0 - u1)^2. */
typedef struct {
  double value, slope[2];
  double bend, bend_slope[2];
  double weight[2]; /* w */
} Jet;

struct Hypograph {
  bool is_two_sided;
  void (*identity)(double a, double *e);
  /* On the closed quadrant. */
  double (*phi)(double a, double x0, double x1);
  Jet (*jet)(double a, double x0, double x1);
  /* The linear map from the dual cone onto K. */
  void (*from_dual)(double a, const double *s, double *x);
  /* The x with -F'(x) = s, for an s inside the dual cone. */
  void (*shadow)(double a, const double *s, double *x);
  /* For an x outside K, with -x outside the dual cone. */
  void (*project)(double a, double *x);
  bool (*is_proved)(double a, bool is_dual, const Enclosure *x);
};

/* A block's cone: K, or its dual. */
typedef struct {
  const Hypograph *graph;
  double a;
  bool is_dual;
} HypographCone;

static inline HypographCone hypograph_of(const Block *block, bool of_slack) {
  const Hypograph *own = cone_ops(block->kind)->hypograph;
  return (HypographCone){own ? own : cone_ops(block_traits(block)->dual)->hypograph, block->exponent,
                         (own == NULL) != of_slack};
}

static inline HypographCone hypograph_of_cone(const Cone *cone) {
  return hypograph_of(cone->block, cone->is_of_slacks);
}

/* Continuous where it is near zero, positive inside the cone, and negative outside. */
double hypograph_room(HypographCone cone, const double *x);
/* The root of the room of x + t d, between a t inside the cone and one outside. */
double hypograph_crossing(HypographCone cone, const double *x, const double *d, double inside, double outside,
                          double relative);

/* The last NT metric of a cone, which its twin among the slacks shares. Of a point and its slack, p is the
 * one in K and q the one in the dual. Matrices are by rows. */
struct Frame {
  double p[3], q[3], mu;
  double to_p[9], to_q[9]; /* from scaled vectors; each is the inverse transpose of the other */
  double shadow[3];        /* -F'(p), scaled */
  double skew[9];          /* to_p times this takes a scaled dq to F''(p)^-1 dq */
};

#endif /* LMIN_CONE_HYPOGRAPH_H */
