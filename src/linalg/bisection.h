/* Cuts a small weighted graph, which one rank holds, by recursive bisection. Nothing is collective, and all
 * ranks that are given the same graph make the same cuts. */
#ifndef LMIN_LINALG_BISECTION_H
#define LMIN_LINALG_BISECTION_H

#include "dist/slices.h"
#include "linalg/workspace.h"

/* The entries of one triangle are the weights of the edges, and those of the diagonal the vertices'. Only the
 * cuts that lead to the `wanted` parts are made, and `part` is written only for the vertices of those. A
 * failure to allocate is recorded in the team. */
void bisect_recursively(Team *team, int64_t vertices, const MatrixEntry *entries, int64_t count, int parts,
                        Span wanted, int32_t *part);

#endif /* LMIN_LINALG_BISECTION_H */
