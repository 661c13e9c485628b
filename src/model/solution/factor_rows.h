/* Copies of any consecutive rows of Factors on any rank, and the entries of V V' + S that they give. */
#ifndef LMIN_MODEL_SOLUTION_FACTOR_ROWS_H
#define LMIN_MODEL_SOLUTION_FACTOR_ROWS_H

#include "dist/slices.h"
#include "model/solution/factors.h"

/* V V' is multiplied out in tiles of this order, each always by the same call. So a block is exactly
 * symmetric, and an entry does not depend on which others are asked for with it. */
enum { FACTOR_TILE = 32 };

typedef struct {
  const Factors *factors;
  Span span; /* of the indices over all blocks */
  const double *v;
  int64_t sparse_count;
  const IndexedEntry *sparse;
} FactorRows;

/* The indices of the blocks from `first` up to `end`. */
static inline Span factors_span(const Factors *factors, int64_t first, int64_t end) {
  return (Span){factors->first_index[first], factors->first_index[end] - factors->first_index[first]};
}

/* Collective. Each rank names a span of its own, which may be empty. Copies go into the pool; rows that this
 * rank has itself need none. */
LminCode factors_fetch(const Factors *factors, Span span, Pool *pool, FactorRows *rows);
/* Collective. Likewise a range of the entries of S, which are counted over all ranks. */
LminCode factors_fetch_sparse(const Factors *factors, Span range, Pool *pool, const IndexedEntry **entries);

/* Not collective. The part of them that lies in a span. */
FactorRows factor_rows_within(const FactorRows *rows, Span span);

/* Where S has an entry, the two rows of V are multiplied by this, from the first column to the last, and that
 * entry is added to the result. This rounds alike everywhere, so S can make up for the rounding. */
double dot_in_order(int64_t width, const double *left, const double *right);
/* Not collective. One entry of V V' + S, so computed. `rows` has both of its indices. */
double factor_rows_entry(const FactorRows *rows, Position at);

/* Not collective. Consecutive rows of a block, from one column on, counted within the block; they are put
 * `stride` apart. `rows` has all of the block. */
void factor_rows_multiply(const FactorRows *rows, int64_t block, Span down, int64_t first_column, double *out,
                          int64_t stride);

/* Collective. A range of a block's entries, which are counted row by row. Each rank names its own. */
LminCode factors_get_entries(const Factors *factors, int64_t block, Span range, double *values);

#endif /* LMIN_MODEL_SOLUTION_FACTOR_ROWS_H */
