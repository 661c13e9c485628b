/* Splits a semidefinite matrix on a chordal pattern into a sum of semidefinite terms, one for each clique. */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUE_TERMS_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUE_TERMS_H

#include "presolve/chordal/decomposition.h"

/* Collective. The cliques in a share of `to` have any sum that is right, and become the terms. `moved` may be
 * NULL, or gets what has gone from the child to the parent of each own tie. */
LminCode split_share_into_terms(const Decomposition *decomposition, double *share, double *moved);

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUE_TERMS_H */
