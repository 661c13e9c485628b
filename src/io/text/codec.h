/* gzip, bzip2, xz and zstd behind one interface. All but gzip are optional when lmin is built. */
#ifndef LMIN_IO_TEXT_CODEC_H
#define LMIN_IO_TEXT_CODEC_H

#include "io/text/token.h"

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

#endif /* LMIN_IO_TEXT_CODEC_H */
