/* A Model with a PSD block for each clique of another's, and the way between their points.
 *
 * Scalars and rows keep their numbers. Each datum goes to the first clique that has its entry. Further rows
 * equate each clique's separator with the same entries of its parent, so the slack of the original is the sum
 * of the cliques' slacks. Functions are collective. */
#ifndef LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H
#define LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H

#include "model/solution.h"
#include "presolve/chordal/cliques.h"

typedef struct {
  const Model *from;
  CliqueTree *tree;
  Model *to;
} Decomposition;

/* All blocks must be PSD. The result has to be released even after a failure. */
LminCode decomposition_create(const Model *from, int64_t grid_order, Decomposition *decomposition);
void decomposition_release(Decomposition *decomposition);

/* Fills in a factored Solution of `from`. Either x or y may be NULL. The blocks agree with x on the pattern,
 * to rounding; V is as wide as the largest clique, and S is diagonal. S is negative only where a clique is
 * not definite. */
LminCode decomposition_restore(const Decomposition *decomposition, const double *x, const double *y,
                               Solution *solution);
/* Makes a Solution of `to` from a factored one of `from`. */
LminCode decomposition_reduce(const Decomposition *decomposition, const Solution *solution,
                              Solution **reduced);

#endif /* LMIN_PRESOLVE_CHORDAL_DECOMPOSITION_H */
