/* The radial steps of the augmented Lagrangian, and the interior points that they start from. Functions are
 * collective.
 *
 * The point V V' + D meets the equations, where D is the projector's sparse correction. An interior point is
 * W W' + E with a diagonally dominant E, so Gershgorin's discs tell how much of it makes D dominant too.
 * Multipliers move likewise toward ones whose slack is dominant.
 *
 * Dense rows have no sparse correction. With them, V V' itself must come to meet the equations to rounding.
 */
#ifndef LMIN_PATH_LOW_RANK_RADIAL_H
#define LMIN_PATH_LOW_RANK_RADIAL_H

#include "path/low_rank/steps/lagrangian.h"
#include "path/low_rank/steps/share_gram.h"

typedef struct {
  bool is_known;
  bool is_direction;    /* an interior point at infinity, which is added and not mixed in */
  bool is_flat;         /* a direction of the multipliers that has no margin at vertices outside all rows */
  double multiple;      /* of the point: E = multiple I - A* rows */
  double *rows;         /* or the multipliers themselves */
  DistFactor factor;    /* W, which may have no columns */
  double rank_one_cost; /* of W W' */

  double *margin; /* by vertex: the left ends of the discs */
  double value;   /* without the offset */
} SparseInterior;

typedef struct {
  Pool pool;
  Lagrangian *lagrangian;
  ShareGram *gram;
  SparseInterior interior[SIDE_COUNT];
  double point_size, point_norm; /* the largest entry of the least solution of the equations, and its norm */

  /* From radial_place_point. */
  double *x, *correction; /* V V' and D, by entry */
  double *rows;
  bool *is_constrained; /* by vertex: some row has its diagonal entry */
  double *lift;         /* by vertex: what a diagonal entry gains beyond D */
  double *discs;        /* by vertex: the left ends of the discs then */
  double distance;      /* of V V' and its shift from the equations; with dense rows, in the penalty's norm */
  double drift;         /* with dense rows: the residuals times their multipliers */
  double theta;         /* the interior point's weight, beside 1 of V V' + D; infinite if none would do */
} Radial;

/* It factors A A*, and tries the interior points that cost two projections. */
LminCode radial_create(Lagrangian *lagrangian, GramOptions gram, Radial **radial);
/* Not collective; accepts NULL. */
void radial_destroy(Radial *radial);
LminCode radial_visit(Radial *radial, StateVisitor *visitor);

typedef struct {
  double feasible; /* after the radial step; infinite if there is none */
  double plain;    /* of V V' and its shift */
} PointValues;

/* It gives the slacks their rows of V. Without `is_exact` the projection is not refined, which is good enough
 * for an estimate. */
PointValues radial_place_point(Radial *radial, bool is_exact);
/* After an exact one of those. Takes the point as the interior one if its discs keep half of the shift. */
LminCode radial_try_as_interior(Radial *radial);
/* Likewise. Fills in the point of a factored Solution: the feasible one if there is one, and it is wanted. */
LminCode radial_restore_point(Radial *radial, bool wants_feasible, Solution *solution);

/* The value of the Lagrangian's multipliers once theta times the interior ones has been added or mixed in.
 * Unless it is NULL, `y` gets them, in the form's slices. */
double radial_multipliers(const Radial *radial, double theta, double *y);
/* The largest theta that keeps that value above `least`. */
double radial_largest_theta(const Radial *radial, double least);

#endif /* LMIN_PATH_LOW_RANK_RADIAL_H */
