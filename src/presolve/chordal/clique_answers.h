/* The way between the answers of a Model and those of its Decomposition. Functions are collective. */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUE_ANSWERS_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUE_ANSWERS_H

#include "model/solution/solution.h"
#include "presolve/chordal/decomposition.h"

/* Points of the two sides of `to`. Either may be NULL. */
typedef struct {
  const double *x, *y;
  bool is_ray; /* the slack then has no cost in it */
} CliquePoints;

/* Fills in a new Solution of `from`. It may be factored if the decomposition is by overlaps and all blocks
 * are PSD. V is then as wide as the largest clique; S is diagonal, and negative only where a clique is not
 * definite. For a ray, see ray_completion.h. */
LminCode decomposition_restore(const Decomposition *decomposition, CliquePoints points, Solution *solution);
/* Makes a Solution of `to` from one of `from`, which may be factored on the same terms. */
LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution,
                              Solution **reduced);

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUE_ANSWERS_H */
