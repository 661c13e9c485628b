/* What the schedules of the paper's schemes share: the level-set problem, the inner method that climbs it,
 * and how they hand in a point. Functions are collective. */
#ifndef LMIN_SCHEME_CLIMB_H
#define LMIN_SCHEME_CLIMB_H

#include "method/nesterov.h"
#include "method/subgradient.h"
#include "scheme/interior.h"

typedef enum {
  CLIMB_GOING,
  CLIMB_COMPLETE, /* a published scheme has run to its end, and its theorem applies */
  CLIMB_SPENT     /* it can do no more */
} ClimbState;

typedef struct {
  Pool pool;
  Run *run;
  Interior *interior;
  Side side; /* the one that is kept feasible */
  Level *level;
  double centre_value; /* the conic's, at E */

  /* One of these is NULL. */
  Subgradient *subgradient;
  Nesterov *nesterov;

  int64_t state, steps, next_offer;
  double *start; /* where the inner method began: the paper's U_l */
  double *scratch, *point[SIDE_COUNT];
} Climb;

/* The interior point of that side must be known. */
LminCode climb_create(Interior *interior, Side side, Climb **climb);
/* Accepts NULL. */
void climb_destroy(Climb *climb);
void climb_visit(Climb *climb, StateVisitor *visitor);

/* Offers E, and enters the first level: at the paper's U_0, or on the ray of a warm start. The climb is spent
 * at once if the objective is constant or plainly unbounded. */
void climb_begin(Climb *climb);
/* Sets `start` to the point of the next level on the ray of x: on the boundary for the subgradient method, at
 * lambda_min = 1/6 for the smoothed one. x may be `start`. If there is none, the climb is spent, and false is
 * returned. */
bool climb_enter_level(Climb *climb, const double *x);
/* One inner iteration, counted in the run, with an offer now and then. */
void climb_step(Climb *climb);

/* The inner method's answer so far. */
const double *climb_output(const Climb *climb);
/* Offers Z(x) with the multipliers of the inner method's mean gradient, or x - e as a ray. Returns the exact
 * lambda_min(x). */
double climb_offer(Climb *climb, const double *x);

/* The bound on the paper's error (8) that the best feasible values prove; NaN if there is none. */
double climb_proven_error(const Climb *climb);
/* ln n, but at least ln 2: with one eigenvalue f_mu is lambda_min, and any mu will do. Not collective. */
double climb_log_degree(const Space *space);

#endif /* LMIN_SCHEME_CLIMB_H */
