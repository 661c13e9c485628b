/* Looks for a proof of one side's bound: at a point itself, and then ever further toward an interior point.
 */
#ifndef LMIN_SCHEME_PROOF_PULL_H
#define LMIN_SCHEME_PROOF_PULL_H

#include "check/proof/budget.h"
#include "model/solution.h"

/* Vectors are as in a Solution. */
typedef struct {
  Side side;
  const double *point;
  const double *anchor;  /* a point well inside the cones, or NULL */
  bool is_direction;     /* the anchor is a direction that leads inside */
  const double *scalars; /* see prover_create */
  double tol;            /* the relative loss of value that the pulls are measured by */
} Pull;

/* Collective, with the same budget on all ranks. *bound is in the Model's terms, or NaN without a proof. */
LminCode pull_and_prove(const Model *model, const Pull *pull, Budget *budget, double *bound);

#endif /* LMIN_SCHEME_PROOF_PULL_H */
