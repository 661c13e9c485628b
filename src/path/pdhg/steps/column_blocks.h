/* This rank's columns of A, stored so that one pass over them forms both A'y and A x.
 *
 * A column block is a run of equally long columns, which makes its loops predictable. A pass reads each
 * row's y, and adds to its sum. */
#ifndef LMIN_PATH_PDHG_STEPS_COLUMN_BLOCKS_H
#define LMIN_PATH_PDHG_STEPS_COLUMN_BLOCKS_H

#include "model/rows/row_owners.h"

enum {
  BLOCK_COLUMNS = 256,
  LOOKAHEAD = 64 /* entries, by which a row is fetched before it is read; `row` is padded by as many */
};

/* A step takes the blocks stage by stage. Only the middle one has ghosts, so messages travel in the others.
 */
typedef enum { STAGE_RECEIVING, STAGE_BOUNDARY, STAGE_SENDING, STAGE_COUNT } Stage;

typedef struct {
  int64_t first, entry;  /* its first column, and that one's first entry */
  int32_t count, length; /* its columns, and the entries of each */
  Stage stage;
} ColumnBlock;

/* The columns are this rank's part of x, with the scalars in another order: the `plain` ones, whose bounds
 * are [0, inf) and which are not curved, come first. No block reaches across the end of those, or of the
 * scalars. */
typedef struct {
  const RowOwners *owners;
  int64_t columns, plain, scalars;
  int64_t *scalar_at; /* by column below `scalars`: its local index in the Model */
  int64_t block_count, scalar_blocks;
  ColumnBlock *blocks;
  int32_t *row; /* by entry: its row's place in `y` and `sum` */
  double *value;

  /* Row i, own or ghost, has the place i * stride. With the stride 1, messages come and go in place. With 2,
   * a row's two numbers stand side by side, so the entry that has just read one finds the other in the cache.
   */
  double *y, *sum;
  int stride;
  bool is_large; /* those two outgrow a core's own cache, so they are fetched ahead */
} ColumnBlocks;

/* Collective. As row_owners_create, with the rows in the order in which the blocks will meet them. */
LminCode blocks_create_owners(const Model *model, RowOwners **owners);
/* Not collective. A failure to allocate is recorded in the team. */
ColumnBlocks blocks_of(const RowOwners *owners, Pool *pool);

/* Not collective. Adds the next column, given as a block of one, to the blocks. */
void blocks_append(ColumnBlocks *matrix, ColumnBlock column);

static inline int64_t blocks_local_index(const ColumnBlocks *matrix, int64_t column) {
  return column < matrix->scalars ? matrix->scalar_at[column] : column;
}

/* For a loop over all entries. */
__attribute__((always_inline)) static inline void blocks_fetch_ahead(const ColumnBlocks *matrix,
                                                                     int64_t entry) {
  const int32_t row = matrix->row[entry + LOOKAHEAD];
  __builtin_prefetch(&matrix->y[row]);
  __builtin_prefetch(&matrix->sum[row]);
}

/* A pass starts with blocks_begin, which is collective, as blocks_end is. Vectors by row have the own rows.
 * `y` may be NULL for a pass that gathers nothing. */
void blocks_begin(ColumnBlocks *matrix, const double *y);
/* out = A'y, and sums += A x, for the columns of one block. */
void block_gather(const ColumnBlocks *matrix, const ColumnBlock *block, double *out);
void block_scatter(ColumnBlocks *matrix, const ColumnBlock *block, const double *x);
/* Folds the ranks' sums by MPI_SUM or MPI_MAX. */
void blocks_end(ColumnBlocks *matrix, MPI_Op operation, double *sums);

/* The same two in halves, between which a caller works on the stages that have no ghosts. `y` and `sums` must
 * be left alone meanwhile. */
void blocks_begin_receiving(ColumnBlocks *matrix, const double *y);
void blocks_end_receiving(ColumnBlocks *matrix);
void blocks_begin_sending(ColumnBlocks *matrix, MPI_Op operation, double *sums);
void blocks_end_sending(ColumnBlocks *matrix, MPI_Op operation, double *sums);

/* Collective. Whole passes. */
void blocks_apply(ColumnBlocks *matrix, const double *x, double *rows);
void blocks_adjoint(ColumnBlocks *matrix, const double *y, double *x);

#endif /* LMIN_PATH_PDHG_STEPS_COLUMN_BLOCKS_H */
