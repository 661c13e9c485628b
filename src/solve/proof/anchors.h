/* Points well inside the cones, in the Model's terms, for a proof to pull toward. They only steer, and need
 * not be quite feasible. Functions are collective, and take the same budget on all ranks. */
#ifndef LMIN_SOLVE_PROOF_ANCHORS_H
#define LMIN_SOLVE_PROOF_ANCHORS_H

#include "path/conic/interior.h"
#include "solve/proof/effort.h"

/* Start one as `Anchors anchors = {.pool = {.team = team}};`, and end it with pool_release. */
typedef struct {
  Pool pool;
  double *point[SIDE_COUNT]; /* as in a Solution; NULL if there is none */
  bool is_direction;         /* the dual one is a direction that leads inside */
} Anchors;

/* Those that a run has come by. */
LminCode anchors_take(Anchors *anchors, const Interior *interior);

/* Puts new ones in their place: for each side that is wanted, the first feasible iterate of Newton's method
 * on the problem with no presolve, or else its last. It may find none. */
LminCode anchors_find(Anchors *anchors, const Model *model, const Settings *settings,
                      const bool is_wanted[SIDE_COUNT], Effort *effort);

#endif /* LMIN_SOLVE_PROOF_ANCHORS_H */
