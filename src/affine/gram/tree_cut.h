/* Where to cut the elimination tree of a sparse factor. The subtrees below the cut are dealt to the ranks,
 * which factor them apart; what is above it, the separator, is factored as one dense matrix. */
#ifndef LMIN_AFFINE_GRAM_TREE_CUT_H
#define LMIN_AFFINE_GRAM_TREE_CUT_H

#include "linalg/subdomain.h"

/* Not collective. Takes the cut of least counted time. It gives the order of elimination, and each index its
 * rank or SEPARATOR. Returns how many times faster than `whole` on one rank that is, or 0 if there is no cut.
 * A forced cut has a separator even where none is needed. */
double tree_cut(Team *team, const SparseCholesky *whole, bool is_forced, int64_t *order, int *owner);

#endif /* LMIN_AFFINE_GRAM_TREE_CUT_H */
