/* The Subgradient Method of Renegar (2014), section 3: steps of one length along the projected subgradient of
 * lambda_min, keeping the best iterate. A step takes one extreme eigenpair. On large blocks that is an
 * estimate from above, so confirm a value before relying on it. Functions are collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_SUBGRADIENT_H
#define LMIN_PATH_CONIC_RENEGAR_SUBGRADIENT_H

#include "path/conic/renegar/level.h"
#include "path/conic/renegar/line_search.h"
#include "path/state.h"

typedef struct {
  Pool pool;
  Level *level;
  Line *lines; /* NULL without line search */
  /* An eigenpair need only be right to a part of the step. Theorem 3.1 then holds but for that error. */
  bool is_rough;

  double *x, *best;
  double least, best_least; /* their lambda_min */
  double length;            /* R / sqrt(N) */
  int64_t steps;            /* since subgradient_start */
  bool is_at_top;           /* the projected subgradient is zero, so x is optimal and no step is possible */

  /* Weighted as in the steps, so the projection of gradient_sum is the way from the start to x. */
  double *gradient_sum;
  double *gradient, *direction; /* at x, and scratch */
} Subgradient;

/* `searches` asks for the exact line search, and needs an LP. */
LminCode subgradient_create(Level *level, bool searches, Subgradient **subgradient);
/* Accepts NULL. */
void subgradient_destroy(Subgradient *subgradient);
void subgradient_visit(Subgradient *subgradient, StateVisitor *visitor);

/* Starts from x, which may be one of its own, for `count` steps toward an optimum at most `radius` away. */
void subgradient_start(Subgradient *subgradient, const double *x, double radius, double count);
void subgradient_step(Subgradient *subgradient);

#endif /* LMIN_PATH_CONIC_RENEGAR_SUBGRADIENT_H */
