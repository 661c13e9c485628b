/* The interior points that a run knows, and the radial step that they allow: it turns any point of a side's
 * affine set into a feasible one. Vectors are the conic's, not scaled. Functions are collective. */
#ifndef LMIN_PATH_CONIC_INTERIOR_H
#define LMIN_PATH_CONIC_INTERIOR_H

#include "path/run.h"

static const double EXACT_RESIDUAL = 1e-13; /* |b - A x| / |b| that a refined projection reaches */

typedef struct {
  bool is_known;
  double *centre;  /* E, or the slack of y */
  double multiple; /* if the centre is a multiple of the identity, that multiple; else 0 */
} InteriorPoint;

typedef struct Interior {
  Pool pool;
  Run *run;
  InteriorPoint point[SIDE_COUNT];
  double *y; /* a row vector */
  /* y is not a point, but a direction along which any slack gains `centre`: an interior point at infinity. */
  bool is_direction;
  double *scratch, *row_scratch;
} Interior;

/* Free variables make equations of the slack, which no radial step mends; and with Q the slack depends on x.
 */
static inline bool interior_serves_slacks(const Conic *conic) {
  return conic->space->total_frees == 0 && !quadratic_exists(&conic->quadratic);
}

LminCode interior_create(Run *run, Interior **interior);
/* Accepts NULL. */
void interior_destroy(Interior *interior);
void interior_visit(Interior *interior, StateVisitor *visitor);

/* Looks for a feasible multiple of the identity. */
bool interior_try_identity(Interior *interior);
/* Tries what costs a projection or two, for each side that is not known yet. */
LminCode interior_try_cheap(Interior *interior);
/* Takes that side of run->interior. Fails, with the violation, unless it is strictly feasible. */
LminCode interior_take_given(Interior *interior, Side side);
/* Takes a point or multipliers that the caller knows to be strictly feasible; y is a whole row vector. */
void interior_set(Interior *interior, Side side, const double *point);

/* x <- Z(x) for an x with A x = b, and returns lambda_min,E(x). If that is NaN or at least 1, x stays. Only
 * with `outward` is an x in the interior pushed out to the boundary, as in Renegar (2014). */
double interior_radial_point(Interior *interior, double *x, bool outward);
/* The same for the m rows of y, whose box rows are then set as by conic_slack. */
void interior_radial_multipliers(Interior *interior, double *y);

#endif /* LMIN_PATH_CONIC_INTERIOR_H */
