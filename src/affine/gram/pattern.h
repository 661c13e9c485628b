/* The pattern of the Gram matrix's lower triangle: the union of every rank's terms. */
#ifndef LMIN_AFFINE_GRAM_PATTERN_H
#define LMIN_AFFINE_GRAM_PATTERN_H

#include "affine/gram/terms.h"
#include "linalg/sparse_cholesky.h"

/* Collective; all ranks get the same, with the rows below the diagonal in no order. Gives up, with
 * pattern->row = NULL, beyond `most_entries`. */
LminCode gram_pattern_find(const GramTerms *terms, double most_entries, Pool *pool, LowerPattern *pattern);

#endif /* LMIN_AFFINE_GRAM_PATTERN_H */
