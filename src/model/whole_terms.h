/* Rank-one terms on blocks that are held whole, where they are too many to multiply out.
 *
 * Every rank has their vectors as a dense matrix V for each block, and answers for a slice of its columns. A
 * block is summed over the ranks on the way in and on the way out, so the matrix products are shared evenly,
 * wherever the block lives. Functions are collective unless they say otherwise. */
#ifndef LMIN_MODEL_WHOLE_TERMS_H
#define LMIN_MODEL_WHOLE_TERMS_H

#include "model/layout.h"
#include "model/rank_ones.h"

typedef struct {
  int64_t block;
  int order;
  Span terms, own;
  double *vectors; /* V, by columns */
  double *square;  /* scratch, within WholeTerms.squares */
} TermBlock;

/* How a problem's terms divide. It does not depend on the number of ranks. */
typedef struct {
  double kept_entries, other_entries; /* that each part stands for */
  double bytes;                       /* on every rank, for those that are kept; 0 if none is */
  double apply_flops, gram_flops;     /* of a product with them, and of their part of a Gram matrix */
} TermSplit;

/* A copy may give the terms other rows and weights. */
typedef struct {
  Team *team;
  int64_t count;
  RankOne *terms; /* in the order of their blocks; none is the objective's */
  int64_t block_count;
  TermBlock *blocks;
  TermSplit split;
  int64_t square_size;
  double *squares, *panel;
} WholeTerms;

/* Not collective. Which would be kept. A failure to allocate is recorded in the team. */
TermSplit whole_terms_split(const RankOnes *rank_ones, const Shape *shape, Team *team);
/* Makes them of the same choice. `others` has room for a copy of all terms, in which those get no weight. */
LminCode whole_terms_create(const RankOnes *rank_ones, const Shape *shape, Pool *pool, RankOne *others,
                            WholeTerms *whole);

/* Not collective. Whether a block has any; `whole` may be NULL. */
bool whole_terms_touch(const WholeTerms *whole, int64_t block);
/* Not collective. This rank's piece of a block, or NULL. */
const Piece *term_block_piece(const TermBlock *block, const Layout *layout);

/* In the next two, an entry beside a diagonal is multiplied by `packing` as it is read from the share x, or
 * added to it. `of_magnitudes` takes |v| for v, and so on. */

/* products[t] = v'X v for this rank's terms, and 0 for the others. Their weights are left out. */
void whole_terms_apply(const WholeTerms *whole, const Layout *layout, const double *x, double packing,
                       bool of_magnitudes, double *products);
/* X += the sum of factors[t] v v'. Only this rank's terms need their factors. */
void whole_terms_adjoint(const WholeTerms *whole, const Layout *layout, const double *factors, double packing,
                         bool of_magnitudes, double *x);

#endif /* LMIN_MODEL_WHOLE_TERMS_H */
