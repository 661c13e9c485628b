/* Factors being put together, from blocks of any widths and from entries of S that any rank may add in any
 * order. A block may also come whole, as entries alone. */
#ifndef LMIN_MODEL_SOLUTION_FACTOR_DRAFT_H
#define LMIN_MODEL_SOLUTION_FACTOR_DRAFT_H

#include "model/solution/factor_rows.h"

typedef struct {
  Pool pool;
  Factors *factors;
  bool *is_whole; /* by block; the same on all ranks by the time of factor_draft_assemble */
  int64_t count;
  IndexedEntry *entries;
} FactorDraft;

/* These three are not collective, and record a failure in the team. pool_release ends a draft. */
FactorDraft factor_draft_begin(Factors *factors);
/* At (i, j) or (j, i) of a block. */
void factor_draft_add(FactorDraft *draft, int64_t block, int64_t i, int64_t j, double value);
/* Adds zero columns to V, if it has fewer. */
void factors_widen(Factors *factors, int64_t width);

/* Collective. Makes the entries the factors' S. Where a block that is not whole has an entry twice, *twice is
 * that entry on some rank; it is otherwise left alone. */
LminCode factor_draft_assemble(FactorDraft *draft, Position *twice);
/* Collective, after that. Moves each whole block's positive part from S into V, keeping their sum. */
LminCode factor_draft_absorb_whole_blocks(FactorDraft *draft);

#endif /* LMIN_MODEL_SOLUTION_FACTOR_DRAFT_H */
