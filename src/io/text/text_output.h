/* A text file that rank 0 writes, whole or not at all; packed if its name ends in a codec's suffix. */
#ifndef LMIN_IO_TEXT_TEXT_OUTPUT_H
#define LMIN_IO_TEXT_TEXT_OUTPUT_H

#include "dist/pool.h"
#include "io/atomic_file.h"
#include "io/text/packed_file.h"

typedef struct {
  AtomicFile place;
  Pool pool;
  PackedFile file;
  char *buffer; /* NULL on the other ranks */
  size_t count;
} TextOutput;

/* Collective. After a success, text_output_close must follow. */
LminCode text_output_open(TextOutput *output, Team *team, const char *path);
/* Does nothing on the other ranks, or after a failure. One call gives at most 64 kB. */
void text_print(TextOutput *output, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Collective. The file appears unless some rank has recorded an error. */
LminCode text_output_close(TextOutput *output);

#endif /* LMIN_IO_TEXT_TEXT_OUTPUT_H */
