/* The visitor that carries state to and from the datasets of a checkpoint file. */
#ifndef LMIN_IO_CHECKPOINT_CHECKPOINT_ITEMS_H
#define LMIN_IO_CHECKPOINT_CHECKPOINT_ITEMS_H

#include "io/checkpoint/checkpoint_file.h"
#include "io/hdf5/hdf5_file.h"

/* Each is one dataset. */
typedef enum { STREAM_ITEMS, STREAM_INTEGERS, STREAM_NUMBERS, STREAM_SINGLES, STREAM_COUNT } Stream;

typedef struct {
  const char *dataset;
  Hdf5Type type;
  size_t size; /* of a value */
} StreamFormat;

extern const StreamFormat stream_formats[STREAM_COUNT];

/* What the values first .. first + count - 1 of a stream add to the checksum. That is a sum of hashes of
 * value and place, so it does not matter which rank has which. Not collective. */
uint64_t stream_checksum(Stream stream, int64_t first, int64_t count, const void *values);

/* The rest is collective. */

/* The length of each stream. */
LminCode items_measure(const Stateful *state, int64_t lengths[STREAM_COUNT]);
/* Fills datasets of those lengths, and gives the checksum of all ranks' values. */
LminCode items_write(const Stateful *state, Hdf5File *file, uint64_t *checksum);
LminCode items_read(const Stateful *state, Hdf5File *file, int version);

#endif /* LMIN_IO_CHECKPOINT_CHECKPOINT_ITEMS_H */
