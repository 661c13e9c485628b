/* A stream of bytes to or from a file that may be packed. Nothing is collective. A function that fails
 * returns false, and leaves a phrase on the cause in `fault`. */
#ifndef LMIN_IO_TEXT_PACKED_FILE_H
#define LMIN_IO_TEXT_PACKED_FILE_H

#include <stdio.h>

#include "io/text/codec.h"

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
