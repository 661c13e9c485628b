/* Short parts move between ranks in batches, so a solution's collectives go by its bytes, not its blocks. */
#ifndef LMIN_IO_SOLUTION_SOLUTION_BATCH_H
#define LMIN_IO_SOLUTION_SOLUTION_BATCH_H

#include "io/hdf5/hdf5_file.h"
#include "io/solution/solution_formats.h"

enum { BATCH_VALUES = 1 << 17 };

/* Consecutive parts of one vector, with at most BATCH_VALUES values; or else one long part. */
typedef struct {
  Part *begin, *end;
  int64_t length;
} Batch;

static inline bool batch_is_long(Batch batch) {
  return batch.length > BATCH_VALUES;
}

/* Not collective. Moves on to the next batch, from one that is zero to the first. False after the last. */
bool batch_next(const Contents *contents, Batch *batch);

/* Collective. Gives rank 0 the user's values of a batch that is not long, one part after the other. */
LminCode batch_gather(const Model *model, const Solution *solution, Batch batch, double *values);

/* The same for factored blocks; whole ones give no batch. The length covers all their arrays in the file. */
typedef struct {
  int64_t begin, end, length;
} BlockBatch;

bool block_batch_next(const BlockSet *blocks, BlockBatch *batch);
/* Collective. Gives rank 0 the blocks' rows. */
LminCode block_batch_gather(const BlockSet *blocks, BlockBatch batch, Pool *pool, FactorRows *rows);

/* Collective. Factored blocks in an HDF5 file: the short ones before hdf5_share, and the long ones after it.
 * `long_values` gains how many values those have. */
LminCode factors_write_short_hdf5(Hdf5File *file, const BlockSet *blocks, int64_t *long_values);
LminCode factors_write_long_hdf5(Hdf5File *file, const BlockSet *blocks);

/* Chooses which blocks are taken as factors, begins the solution, and reads those. */
LminCode factors_read_hdf5(Hdf5File *file, Contents *contents);

#endif /* LMIN_IO_SOLUTION_SOLUTION_BATCH_H */
