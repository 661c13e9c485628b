/* Interior points, in the Model's terms, for a proof to pull toward. They only steer, and need
 * not be quite feasible. Functions are collective, and take the same budget on all ranks. */
#ifndef LMIN_SOLVE_PROOF_INNER_POINTS_H
#define LMIN_SOLVE_PROOF_INNER_POINTS_H

#include "path/conic/interior.h"
#include "solve/proof/effort.h"

/* Start one as `InnerPoints inner = {.pool = {.team = team}};`, and end it with pool_release. */
typedef struct {
  Pool pool;
  double *point[SIDE_COUNT]; /* as in a Solution; NULL if there is none */
  double *tangent;           /* the x that goes with the dual one, beside coupled scalars */
  bool is_direction;         /* the dual one is a direction that leads inside */
} InnerPoints;

/* Those that a run has come by. */
LminCode inner_points_take(InnerPoints *inner, const Interior *interior);

/* For a sliced Model, before its rows are gathered. */
LminCode inner_points_gather(InnerPoints *inner, const Model *model);

/* Puts new ones in their place: for each side that is wanted, the first feasible iterate of Newton's method
 * on the problem with no presolve, or else its last. It may find none. */
LminCode inner_points_find(InnerPoints *inner, const Model *model, const Settings *settings,
                           const bool is_wanted[SIDE_COUNT], Effort *effort);

#endif /* LMIN_SOLVE_PROOF_INNER_POINTS_H */
