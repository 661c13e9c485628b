/* Moves a point that is all but in a polyhedron to one that can be proved: in two doubles for each variable,
 * with its equations met to about 1e-30, and each inequality either clear by far more or met like an
 * equation. This only steers. Not collective. */
#ifndef LMIN_SOLVE_PROOF_REPAIR_H
#define LMIN_SOLVE_PROOF_REPAIR_H

#include "check/proof/budget.h"
#include "check/proof/polyhedron.h"

/* What becomes of a variable that is exactly zero, or exactly at an end of its box. */
typedef enum {
  ENDS_STAY, /* presolve puts there what has no margin */
  ENDS_MOVE,
  ENDS_ATTRACT /* it stays, and one that is very near joins it: a lift is costly where the cost is huge */
} Ends;

/* `margin` may be NULL, or say for each variable how far a cone lets it move. False if it gives up. A failure
 * to allocate is recorded in the team. */
bool polyhedron_repair(const Polyhedron *polyhedron, Enclosure *point, const double *margin, Ends ends,
                       Budget *budget);

#endif /* LMIN_SOLVE_PROOF_REPAIR_H */
