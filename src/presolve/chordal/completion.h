/* Completes a matrix that is given on the cliques, as V V' + diag(shifts). Only complete_ray is collective.
 */
#ifndef LMIN_PRESOLVE_CHORDAL_COMPLETION_H
#define LMIN_PRESOLVE_CHORDAL_COMPLETION_H

#include "presolve/chordal/decomposition.h"

/* `entries` has the cliques' packed triangles one after the other, and they agree where they overlap. `v`
 * gets a row of tree->width numbers for each index. A nonzero shift lies below lambda_min of every clique
 * with its index. The result is NaN if the entries are not finite. A failure to allocate is recorded. */
void complete_cliques(const CliqueTree *tree, const double *entries, double *v, double *shifts);

/* The other side's counterpart: turns the separator's part of a clique's packed triangle into its Schur
 * complement. It is left alone if the rest is not definite. */
void eliminate_own_indices(const Clique *clique, double *packed, Pool *scratch);

/* A ray's completion V V' + S, for a decomposition by overlaps. `entries`, as for complete_cliques, is alike
 * on all ranks. */
LminCode complete_ray(const Decomposition *decomposition, const double *entries, Factors *factors);

#endif /* LMIN_PRESOLVE_CHORDAL_COMPLETION_H */
