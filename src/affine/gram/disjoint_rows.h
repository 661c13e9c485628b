/* Rows that share no column, such as the supplies of a transport problem. Put first, they make the Gram
 * matrix's leading block diagonal, and a dense factorisation can skip it. */
#ifndef LMIN_AFFINE_GRAM_DISJOINT_ROWS_H
#define LMIN_AFFINE_GRAM_DISJOINT_ROWS_H

#include "affine/matrix.h"

/* Collective. Sets is_chosen for a greedy set of them, the same on any rank count; for none where the Gram
 * matrix is small or plainly sparse. A row that has entries in a weighed piece is left out. */
LminCode choose_disjoint_rows(const Conic *conic, const int64_t *piece_entries, bool *is_chosen);

#endif /* LMIN_AFFINE_GRAM_DISJOINT_ROWS_H */
