/* A text file that rank 0 writes, whole or not at all; gzipped if its name ends in .gz. */
#ifndef LMIN_IO_TEXT_TEXT_OUTPUT_H
#define LMIN_IO_TEXT_TEXT_OUTPUT_H

#include <zlib.h>

#include "io/atomic_file.h"

typedef struct {
  AtomicFile place;
  gzFile file; /* NULL on the other ranks */
} TextOutput;

/* Collective. After a success, text_output_close must follow. */
LminCode text_output_open(TextOutput *output, Team *team, const char *path);
/* Does nothing on the other ranks, or after a failure. One call gives at most 64 kB. */
void text_print(TextOutput *output, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Collective. The file appears unless some rank has recorded an error. */
LminCode text_output_close(TextOutput *output);

#endif /* LMIN_IO_TEXT_TEXT_OUTPUT_H */
