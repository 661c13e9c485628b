/* The two formats of a solution. Both hold the same list of parts. All functions are collective. */
#ifndef LMIN_IO_SOLUTION_SOLUTION_FORMATS_H
#define LMIN_IO_SOLUTION_SOLUTION_FORMATS_H

#include "io/hdf5/hdf5_file.h"
#include "io/solution/solution_file.h"
#include "model/solution/factor_arrays.h"
#include "model/solution/factor_draft.h"

enum { WHOLE_VERSION = 1 };
enum { FACTORED_VERSION = 2 }; /* only for a file in which some block is there as factors alone */

/* A field of the point or of the ray, under its name in a file. */
typedef struct {
  Field field;
  bool is_ray;
  bool is_read;
  bool is_factored; /* it is then in no Batch, but in a BlockBatch */
} Part;

/* The parts of the point, or of the ray, that are PSD blocks of the Model. */
typedef struct {
  int64_t count;
  Part **parts;

  /* Writing. */
  FactorArrays *arrays; /* NULL for whole blocks */
  bool is_compact;

  /* Reading. */
  FactorDraft draft;      /* its factors are NULL unless the file has any, or the solution is to */
  Factors *loose_factors; /* the draft's, where the solution is whole */
} BlockSet;

enum { OF_POINT, OF_RAY, BLOCK_SETS };

typedef struct {
  const Model *model;
  int64_t version;
  LminStatus status;
  double objective, bound; /* NaN if unknown */
  Fields *fields;
  int64_t count;
  Part *parts; /* one for each field, then those of the ray */
  BlockSet blocks[BLOCK_SETS];

  /* Reading. */
  ReadForm form;
  Solution *solution;
} Contents;

/* The values that it has in a Batch. */
static inline int64_t part_length(const Part *part) {
  return part->is_factored ? 0 : part->field.length;
}

static inline double *part_vector(const Part *part, const Solution *solution) {
  return part->is_ray ? solution->ray : solution->point[part->field.side];
}

static inline FactorDraft *part_draft(const Part *part, Contents *contents) {
  return &contents->blocks[part->is_ray ? OF_RAY : OF_POINT].draft;
}

static inline bool parts_share_a_vector(const Part *left, const Part *right) {
  return left->is_ray == right->is_ray && left->field.side == right->field.side;
}

/* Not collective. NULL if there is none of this name. */
Part *contents_find(const Contents *contents, const char *name);

const char *solution_status_word(LminStatus status);
/* LMIN_UNSOLVED for an unknown word. */
LminStatus solution_status_of(const char *word);

LminCode solution_write_hdf5(const Contents *contents, const Solution *solution, const char *path);
LminCode solution_write_text(const Contents *contents, const Solution *solution, const char *path);

/* These begin the solution, and fill in the status and the values. is_read and is_factored are set on the
 * ranks that read a part. */
LminCode solution_read_hdf5(Contents *contents, const char *path);
LminCode solution_read_text(Contents *contents, const char *path);

/* Not collective. Whether this is a check, and of blocks so small that it is better done on whole ones. */
bool contents_suit_whole_check(const Contents *contents);
/* Makes the solution and the drafts, once it is known whether factors may follow. */
LminCode contents_begin_solution(Contents *contents, bool has_factors);
/* Sets share[coordinates[k]] = values[k], on whichever rank owns it. */
LminCode solution_push(const Model *model, const int64_t *coordinates, const double *values, int64_t count,
                       double *share);
/* Stores values of a part's share of x by their coordinates, from any rank. Changes the coordinates. */
LminCode contents_push(Contents *contents, const Part *part, int64_t *coordinates, const double *values,
                       int64_t count);
/* After the last part. Assembles the drafts, and gives the solution its final form. */
LminCode contents_finish_factors(Contents *contents, const char *path);

/* Short parts move between ranks in batches, so a solution's collectives go by its bytes, not its blocks. */
enum { BATCH_VALUES = 1 << 17 };
enum { LEAST_TURN = 1 << 13 }; /* values: a shorter write costs more for its call than for its bytes */

/* The rows of a long dataset that a rank takes in its turn: about a batch, or less so that all take part. */
static inline int64_t rows_of_a_turn(int64_t rows, int64_t width, int ranks) {
  const int64_t even = rows * width / ranks;
  return (even > BATCH_VALUES ? BATCH_VALUES : even < LEAST_TURN ? LEAST_TURN : even) / width + 1;
}

/* Consecutive parts of one vector, with at most BATCH_VALUES values; or else one long part. */
typedef struct {
  Part *begin, *end;
  int64_t length;
} Batch;

/* Not collective. Moves on to the next batch, from one that is zero to the first. False after the last. */
bool batch_next(const Contents *contents, Batch *batch);

/* Gives rank 0 the user's values of a batch that is not long, one part after the other. */
LminCode batch_gather(const Model *model, const Solution *solution, Batch batch, double *values);

/* The same for factored blocks; whole ones give no batch. The length covers all their arrays in the file. */
typedef struct {
  int64_t begin, end, length;
} BlockBatch;

bool block_batch_next(const BlockSet *blocks, BlockBatch *batch);
/* Gives rank 0 the blocks' rows. */
LminCode block_batch_gather(const BlockSet *blocks, BlockBatch batch, Pool *pool, FactorRows *rows);

/* Factored blocks in an HDF5 file: the short ones before hdf5_share, and the long ones after it. */
LminCode factors_write_hdf5(Hdf5File *file, const BlockSet *blocks, bool are_long);

/* Chooses which blocks are taken as factors, begins the solution, and reads those. */
LminCode factors_read_hdf5(Hdf5File *file, Contents *contents);

#endif /* LMIN_IO_SOLUTION_SOLUTION_FORMATS_H */
