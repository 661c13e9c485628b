/* How long the search for a proof goes on. */
#ifndef LMIN_SOLVE_PROOF_EFFORT_H
#define LMIN_SOLVE_PROOF_EFFORT_H

#include "check/proof/budget.h"
#include "dist/stop.h"

/* The same on all ranks. */
typedef struct {
  Budget budget;
  double tol;          /* the relative loss of value that pulls are measured by */
  bool gives_way;      /* to a wish to stop, between its attempts */
  double newton_flops; /* of a Newton step of the solve, or 0; one without presolve costs no less */
} Effort;

/* Collective. */
static inline bool effort_goes_on(Effort *effort, Team *team) {
  if (effort->gives_way && stop_reason(team, 0) == LMIN_INTERRUPTED) effort->budget.is_short = true;
  return !effort->budget.is_short;
}

#endif /* LMIN_SOLVE_PROOF_EFFORT_H */
