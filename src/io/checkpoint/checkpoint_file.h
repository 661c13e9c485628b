/* One checkpoint file: the state that a visit meets, in an order that does not depend on the ranks.
 *
 * The items stand one after the other in the datasets /integers, /numbers and /singles. A vector has its
 * coordinates in global order, then its boxes. /items has four numbers for each: a hash of its name, kind and
 * length, and where it starts in those three. The header is in the root's attributes, and one checksum covers
 * all of it. Functions are collective. */
#ifndef LMIN_IO_CHECKPOINT_CHECKPOINT_FILE_H
#define LMIN_IO_CHECKPOINT_CHECKPOINT_FILE_H

#include "affine/conic_rows.h"
#include "io/hdf5/hdf5_file.h"
#include "path/state.h"

enum { CHECKPOINT_VERSION = 5, CHECKPOINT_SETTINGS_SIZE = 2048 };

typedef struct {
  int64_t problem; /* the fingerprint of the Model */
  int64_t iteration, ranks;
  int64_t version; /* of the format, in a header that was read */
  int64_t recipe;  /* of the presolve that made its standard form */
  char settings[CHECKPOINT_SETTINGS_SIZE];
  int64_t shape, checksum; /* of the standard form and of the file, in a header that was read */
} CheckpointHeader;

/* An object with state, and what gives its vectors their sizes. */
typedef struct {
  void *object;
  LminCode (*visit)(void *object, StateVisitor *visitor); /* collective */
  const Space *space;                                     /* NULL if it has no vector of one */
  int64_t rows;
  const Layout *model_layout; /* of the run's Model; NULL to load only what comes before the run */
  const Layout *user_layout;
  const Conic *owned; /* NULL unless its rows have owners */
} Stateful;

/* Fills the file `path`, which messages call `name`, and reads it back. */
LminCode checkpoint_file_write(const Stateful *state, const CheckpointHeader *header, const char *path,
                               const char *name);
/* Reads the header, and all the data against the checksum. The message says if the file is cut, damaged,
 * of a newer format, or no checkpoint at all. */
LminCode checkpoint_file_verify(Team *team, const char *path, CheckpointHeader *header);
/* For a file that was verified. After a failure the object can only be destroyed. */
LminCode checkpoint_file_load(const Stateful *state, const char *path);

/* The rest serves those three. Each stream is one dataset. */
typedef enum { STREAM_ITEMS, STREAM_INTEGERS, STREAM_NUMBERS, STREAM_SINGLES, STREAM_COUNT } Stream;

typedef struct {
  const char *dataset;
  Hdf5Type type;
  size_t size; /* of a value */
} StreamFormat;

extern const StreamFormat stream_formats[STREAM_COUNT];

/* What some values of a stream add to the checksum. That is a sum of hashes of
 * value and place, so it does not matter which rank has which. Not collective. */
uint64_t stream_checksum(Stream stream, Span span, const void *values);

/* Both are collective. The first gives each stream's length and the checksum of all ranks' values. Given a
 * file, it also fills its datasets, which have those lengths. */
LminCode items_write(const Stateful *state, Hdf5File *file, int64_t lengths[STREAM_COUNT],
                     uint64_t *checksum);
LminCode items_read(const Stateful *state, Hdf5File *file, int version);

#endif /* LMIN_IO_CHECKPOINT_CHECKPOINT_FILE_H */
