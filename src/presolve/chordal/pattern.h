/* The entries of a Model's PSD blocks that its cliques have to cover. It is one of two sets, whichever is
 * smaller:
 *
 *   those that have a cost or a coefficient. The slack is zero elsewhere, and x is free there;
 *   those that no row fixes at zero. Then x is zero elsewhere, and the slack is free there. A modelling tool
 *   states a sparse matrix inequality so, when it gives the matrix a variable of its own.
 *
 * Functions are collective unless they say otherwise. */
#ifndef LMIN_PRESOLVE_CHORDAL_PATTERN_H
#define LMIN_PRESOLVE_CHORDAL_PATTERN_H

#include "model/block_index.h"

typedef struct {
  BlockIndex block_index;
  int64_t count, own_count; /* of entries: over all ranks, and here */
  /* NULL for the first set. By row: it says only that an entry beside a block's diagonal is zero. */
  bool *states_zero;
} Pattern;

LminCode pattern_find(const Model *model, Pool *pool, Pattern *pattern);

/* Not collective. This rank's entries, over the blocks' indices. NULL after a failure. */
Position *pattern_entries(const Pattern *pattern, Pool *pool);
/* Not collective. The Model's nonzero where a column meets the first row that fixes it at zero; or -1. */
int64_t pattern_zero_of(const Pattern *pattern, int64_t column);

#endif /* LMIN_PRESOLVE_CHORDAL_PATTERN_H */
