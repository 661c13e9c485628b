/* The terms w v v' that a Model's data matrices have beside their entries. A term of length n stands for
 * n (n + 1) / 2 entries. The low-rank path and its judge take terms as they are. All else works on a twin
 * that has them multiplied out, or as dense vectors where they are many: see model/assembly/twin.h. */
#ifndef LMIN_MODEL_RANK_ONES_H
#define LMIN_MODEL_RANK_ONES_H

#include "linalg/sliced_vectors.h"
#include "model/shape.h"

enum { OBJECTIVE_ROW = -1 };
enum { LONGEST_SHORT_TERM = 16 }; /* assembly multiplies such a term out, so no Model has one */

typedef struct {
  int64_t row, block; /* the row may be OBJECTIVE_ROW */
  double weight;

  /* Assembly fills these in. */
  int64_t first_index; /* of its block, as in block_index.h */
  int64_t length;      /* the nonzeros of v */
  double largest;      /* of the entries of w v v', in magnitude */
} RankOne;

typedef struct {
  int64_t count;
  RankOne *terms;        /* the same on all ranks. Rows have the whole problem's numbers, also in a view */
  SlicedVectors vectors; /* by term, over the blocks' indices */
} RankOnes;

/* Of a lower triangle, that a term stands for. */
static inline double term_entries(const RankOne *term) {
  return (double)term->length * (double)(term->length + 1) / 2;
}

/* An entry of a term's vector. */
typedef struct {
  int32_t term, i;
  double value;
} TermEntry;

/* Collective. Any rank may give any entries, which must be in range; a place that has two is refused in the
 * name of `source`. The terms are copied. */
LminCode rank_ones_create(Pool *pool, const Shape *shape, const RankOne *terms, int64_t count,
                          const TermEntry *entries, int64_t entry_count, const char *source, RankOnes *made);

/* The rest is not collective. */

/* Removes the terms whose weight is zero. */
void rank_ones_compact(RankOnes *rank_ones);
/* How many entries of a lower triangle they stand for, at most. */
double rank_ones_entries(const RankOnes *rank_ones);
/* Whether one of them covers most of its block, which then has no small cliques. */
bool rank_ones_fill_a_block(const RankOnes *rank_ones, const Shape *shape);

#endif /* LMIN_MODEL_RANK_ONES_H */
