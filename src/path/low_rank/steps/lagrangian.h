/* The augmented Lagrangian of a sparse form at X = V V'. Its penalty is the squared distance to A(X) = b:
 *
 *   <C,X> - y'r + (rho / 2) r' (A A*)^-1 r,   r = A(X) - b.
 *
 * Its gradient is 2 S V for the slack S = C - A*(y - rho (A A*)^-1 r). Along a line it is a quartic, so
 * L-BFGS can take exact steps. Vectors are those of a FormShare. All is collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_LAGRANGIAN_H
#define LMIN_PATH_LOW_RANK_STEPS_LAGRANGIAN_H

#include "path/low_rank/steps/share_gram.h"

enum { LBFGS_PAIRS = 4 };

typedef struct {
  Pool pool;
  const FormShare *share;
  ShareGram *gram;

  DistFactor v;
  double *y, rho;
  bool has_cost; /* otherwise C counts as zero */
  /* The problem may be moved inward: to X = V V' + shift[SIDE_PRIMAL] I, and to C - shift[SIDE_DUAL] I. */
  double shift[SIDE_COUNT];
  double *residual;    /* (A A*)^-1 r */
  double *slack;       /* S, by entry */
  DistFactor gradient; /* S V */
  int64_t steps;       /* since lagrangian_begin */

  DistFactor direction, moves[LBFGS_PAIRS], changes[LBFGS_PAIRS]; /* of V, and of the gradient */

  int64_t pairs; /* made so far; the last few are kept cyclically */
  double *scale; /* by vertex: the preconditioner */

  bool *is_constrained;         /* by entry */
  double *mixed, *square;       /* scratch, by entry */
  double *image[2], *solved[2]; /* by row */
  double *lengths;              /* by vertex */
} Lagrangian;

/* It factors A A*. `v` has no columns yet. */
LminCode lagrangian_create(const FormShare *share, GramOptions gram, Lagrangian **lagrangian);
/* Accepts NULL. */
void lagrangian_destroy(Lagrangian *lagrangian);
LminCode lagrangian_visit(Lagrangian *lagrangian, StateVisitor *visitor);

/* After a change to v, y, rho or a shift. It forgets the history. */
LminCode lagrangian_begin(Lagrangian *lagrangian);
/* False, with no change, if no step leads downhill, or the function has no minimum along it. */
bool lagrangian_step(Lagrangian *lagrangian);

typedef struct {
  double size;     /* |V| */
  double gradient; /* |S V| */
  double penalty;  /* the penalty's part of that */
} LagrangianGauge;

LagrangianGauge lagrangian_measure(Lagrangian *lagrangian);

/* x = the entries of W W'. */
void lagrangian_entries(Lagrangian *lagrangian, const DistFactor *w, double *x);
/* The w for which x - A* w is the nearest matrix with A(X) = b (0 if b is NULL), refined to rounding. */
void lagrangian_project(Lagrangian *lagrangian, const double *x, const double *b, double *w);

#endif /* LMIN_PATH_LOW_RANK_STEPS_LAGRANGIAN_H */
