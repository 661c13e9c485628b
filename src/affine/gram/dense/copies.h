/* Builds the Schur complement by columns, as SDPARA does, for the PSD blocks that would hold their own ranks
 * up. Every rank gets a *copy* of such a block's constraint matrices and, for each metric, of its W. It then
 * makes the terms of all copies in its own panels. Functions are collective unless they say otherwise. */
#ifndef LMIN_AFFINE_GRAM_DENSE_COPIES_H
#define LMIN_AFFINE_GRAM_DENSE_COPIES_H

#include "affine/gram/terms.h"

typedef struct {
  int64_t block;
  int64_t piece; /* this rank's of that block, or -1 */
  Tile whole;
  PieceRows rows;
  int64_t next_slot; /* the first that this pass over the panels has not met */
  double *w;         /* NULL where the block is whole */
} BlockCopy;

typedef struct {
  GramTerms *terms;
  int64_t count;
  BlockCopy *copies;
  double bytes;      /* that they take on each rank */
  double kept_flops; /* of this rank's other terms */
  bool leaves_grids; /* some block on a grid is not copied */

  bool *is_own_panel;
  int64_t packed_size; /* of the lower triangles of all W */
  double *scratch;     /* for those, and then for the lanes of a weighing */
  Workspace *work;
} BlockCopies;

/* Chooses the blocks, within `most_bytes` on a rank. It leaves the large allocations for later. */
LminCode block_copies_choose(GramTerms *terms, double most_bytes, Pool *pool, BlockCopies *copies);
/* Takes each W from the terms' metric as it is now, and starts a new pass over the panels. */
LminCode block_copies_weigh(BlockCopies *copies, Pool *pool);
/* Not collective. Whether gram_terms_add_panel leaves the copied blocks out. */
void block_copies_set_aside(BlockCopies *copies, bool is_aside);
/* Not collective. As gram_terms_add_panel, for a panel that is this rank's own. They come in ascending order.
 */
void block_copies_add_panel(BlockCopies *copies, int64_t first, int count, double *out, int64_t stride);

#endif /* LMIN_AFFINE_GRAM_DENSE_COPIES_H */
