/* A stream of bytes to or from a file that may be packed. Nothing is collective. A function that fails
 * returns false, and leaves a phrase on the cause in `fault`. */
#ifndef LMIN_IO_TEXT_PACKED_FILE_H
#define LMIN_IO_TEXT_PACKED_FILE_H

#include "io/text/token.h"

#include <stdio.h>

/* A step takes bytes from `in` and puts bytes at `out`, and moves both on. */
typedef struct {
  bool packs;
  char *in, *out;
  size_t in_left, out_left; /* below 2^31 */
  bool is_last;             /* no input follows this */
  void *state;
} Flow;

typedef enum { FLOW_GOES_ON, FLOW_HAS_ENDED, FLOW_HAS_FAILED } FlowStatus;

typedef struct {
  size_t state_size; /* the zeroed bytes that the caller gives `begin` */
  bool (*begin)(Flow *flow);
  FlowStatus (*step)(Flow *flow);
  void (*end)(Flow *flow); /* also after `begin` has failed */
} CodecOps;

/* gzip, bzip2, xz or zstd. All but gzip are optional when lmin is built. */
typedef struct {
  const char *name, *suffix;
  const char *magic;   /* the first bytes of a file */
  int free_bits;       /* of the first of them, which may have any value */
  const CodecOps *ops; /* NULL in a build without it */
} Codec;

/* NULL for bytes that are not packed. */
const Codec *codec_by_content(const char *bytes, size_t count);
/* Takes the codec's suffix off a name. NULL if it has none. */
const Codec *codec_strip_suffix(Token *name);

typedef struct {
  FILE *file;
  const Codec *codec; /* NULL for plain bytes */
  Flow flow;
  bool has_ended; /* one run of packed data; another may follow it */
  char *packed;   /* a buffer of the file's own bytes */
  char fault[160];
} PackedFile;

/* The content tells the codec. packed_close must follow, also after a failure. */
bool packed_open(PackedFile *file, const char *path);
/* Gives fewer bytes than there is room for only at the end. */
bool packed_read(PackedFile *file, char *bytes, size_t capacity, size_t *count);

/* Likewise for writing; the codec may be NULL. */
bool packed_create(PackedFile *file, const char *path, const Codec *codec);
bool packed_write(PackedFile *file, char *bytes, size_t count, bool is_last);

/* Accepts one that is zero. */
bool packed_close(PackedFile *file);

#endif /* LMIN_IO_TEXT_PACKED_FILE_H */
