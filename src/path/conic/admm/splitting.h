/* ADMM, as Douglas-Rachford splitting between the cone and an affine set, with Anderson acceleration. A step
 * is one eigendecomposition and one projection:
 *
 *   x = z + lift         the cone's side: lift raises the eigenvalues of z to a level
 *   w = P(x + lift - sigma cost)      the affine side
 *   z <- z + (w - x)
 *
 * With a quadratic objective, the cone's side takes the squares of the separable scalars, and `cost` gains
 * the gradient of the rest at x (Davis and Yin, 2017).
 *
 * Vectors are in the coordinates of the metric. Functions are collective. */
#ifndef LMIN_PATH_CONIC_ADMM_SPLITTING_H
#define LMIN_PATH_CONIC_ADMM_SPLITTING_H

#include "affine/gram/projector.h"
#include "path/conic/admm/anderson.h"

typedef enum {
  /* min <c,x> over A x = b and the cone. The level is 0, and lift = sigma s. */
  SPLIT_PLAIN,
  /* The others maximise lambda_min. Its prox lifts to the water level at which the lift has trace sigma. */
  SPLIT_LEVEL_SET,     /* over A x = b and <c,x> = val */
  SPLIT_PRIMAL_CENTRE, /* over A x = b */
  SPLIT_DUAL_CENTRE    /* over the slacks c - A*y */
} SplitForm;

/* The result of one step. */
typedef struct {
  double *x, *lift, *w;
  double *y; /* a row vector: multipliers of the problem, or for SPLIT_DUAL_CENTRE those that give w */
  double level;
  double slack_weight; /* lift / slack_weight estimates the slack of y */
} SplitPoint;

typedef struct {
  Pool pool;
  Conic *conic;
  Projector *projector;
  const Metric *metric;
  const double *b, *c; /* the caller's, not scaled */

  const Quadratic *quadratic; /* NULL unless the caller sets it, for SPLIT_PLAIN in the plain metric */
  SplitForm form;
  double sigma, val;
  Precision precision;

  double *z;
  SplitPoint point, trial; /* of the last step that was accepted, and scratch */
  double residual;         /* |w - x| of that step */
  Anderson mixer;

  /* cost = R*(c - A* base). The nearer base is to y, the more digits a step keeps. */
  double *cost, *base;
  double cost_squared;
} Splitting;

/* That of the cone which the steps lift into. Not collective. */
static inline Space *splitting_space(const Splitting *splitting) {
  return splitting->form == SPLIT_DUAL_CENTRE ? splitting->conic->space->dual : splitting->conic->space;
}

/* In the plain metric. */
LminCode splitting_create(Conic *conic, const double *b, const double *c, int anderson_depth,
                          Splitting **splitting);
void splitting_destroy(Splitting *splitting);

/* Makes `cost` the projection of c on the null space of A, as SPLIT_LEVEL_SET needs. */
void splitting_project_cost(Splitting *splitting);
/* The largest sigma at which the steps converge; infinite without coupled scalars. */
double splitting_largest_sigma(const Splitting *splitting);
/* Makes `base` these multipliers. */
void splitting_rebase(Splitting *splitting, const double *y);
/* Goes on from z = point.x - point.lift, after a change to them or to the iteration. */
void splitting_restart(Splitting *splitting);

/* False if the mixing was undone; `point` is then still that of an earlier step. */
bool splitting_step(Splitting *splitting);

/* All but the metric and the projector. */
void splitting_visit(Splitting *splitting, StateVisitor *visitor);

/* The t at which the sum of max(t - value, 0) over the last decomposition is `volume`. */
double water_level(const Space *space, double volume);

#endif /* LMIN_PATH_CONIC_ADMM_SPLITTING_H */
