/* The pattern of the Gram matrix's lower triangle: the union of every rank's terms. */
#ifndef LMIN_AFFINE_GRAM_PATTERN_H
#define LMIN_AFFINE_GRAM_PATTERN_H

#include "affine/gram/terms.h"

/* By columns. Each begins with its diagonal entry; the other rows are in no order. */
typedef struct {
  int64_t *start, *row;
} Pattern;

/* Collective; all ranks get the same. Gives up, with pattern->row = NULL, beyond `most_entries`. */
LminCode gram_pattern_find(const GramTerms *terms, double most_entries, Pool *pool, Pattern *pattern);

#endif /* LMIN_AFFINE_GRAM_PATTERN_H */
