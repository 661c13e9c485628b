/* Where to cut the elimination tree of a sparse factor. The subtrees below the cut are dealt to the ranks,
 * which factor them apart; what is above it, the separator, is factored as one dense matrix. */
#ifndef LMIN_AFFINE_GRAM_TREE_CUT_H
#define LMIN_AFFINE_GRAM_TREE_CUT_H

#include "linalg/subdomain.h"

/* Not collective. Takes the cut of least counted time, for a factor by supernodes, and gives each index its
 * rank or SEPARATOR. Returns how many times faster than one rank that is, or 0 if memory fails. A forced cut
 * has a separator even where none is needed. */
double tree_cut(Team *team, const SparseCholesky *whole, bool is_forced, int *owner);

#endif /* LMIN_AFFINE_GRAM_TREE_CUT_H */
