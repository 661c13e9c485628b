/* The dual form of a Decomposition: `to` is the dual of `from`, so the two sides change places.
 *
 *   rows      A*y + z + (the sum of the blocks) = c, negated. Their multipliers are x. There is one for each
 *             entry of the chordal pattern, from the root of the clique tree on, so that the Schur complement
 *             fills little if factored backward. Those of the second-order blocks and the scalars follow.
 *   scalars   z and y, once for the lower ends of the bounds and limits, and once for the upper ends.
 *
 * Functions are collective unless they say otherwise. */
#ifndef LMIN_PRESOLVE_CHORDAL_DUAL_FORM_H
#define LMIN_PRESOLVE_CHORDAL_DUAL_FORM_H

#include "model/assembly/draft.h"
#include "presolve/chordal/decomposition.h"

/* Not collective. */
int64_t dual_form_scalars(const Model *from);
/* Gives the rows and the entries to a draft that has its shape. */
LminCode dual_form_fill(Decomposition *decomposition, Draft *draft);

/* Between the multipliers of `to`, and the values that they give to a list of first copies. */
LminCode dual_form_pull(const Decomposition *decomposition, const double *multipliers,
                        const int64_t *coordinates, int64_t count, double *values);
LminCode dual_form_push(const Decomposition *decomposition, const int64_t *coordinates, const double *values,
                        int64_t count, double *multipliers);

/* From the point of `to` to the y of `from`, and back. */
LminCode dual_form_restore_multipliers(const Decomposition *decomposition, const double *point, double *y);
LminCode dual_form_reduce_multipliers(const Decomposition *decomposition, const double *y, double *point);

#endif /* LMIN_PRESOLVE_CHORDAL_DUAL_FORM_H */
