/* The lines of a text file, streamed on one rank; nothing here is collective. The file may be packed, in
 * UTF-16 or UTF-32, with a byte-order mark and with any line ends. Failures are recorded in the team. */
#ifndef LMIN_IO_TEXT_TEXT_INPUT_H
#define LMIN_IO_TEXT_TEXT_INPUT_H

#include <iconv.h>

#include "io/text/packed_file.h"
#include "model/statement.h"

#define MAT_FILE_REFUSAL                                                                                     \
  "MATLAB's .mat format is not supported here: solve a SeDuMi file with lmin.solve_file in Python, or "      \
  "export it as sparse SDPA (.dat-s)"

typedef struct {
  Pool pool;
  Team *team;
  const char *path;
  int64_t line;         /* the number of the last line given out */
  bool line_is_open;    /* whether that line lacked a line end */
  Statement *statement; /* that takes the warnings; a problem's reader needs one */
  unsigned warned;      /* one bit for each kind of warning given */

  PackedFile file;
  const char *encoding; /* NULL if the bytes pass as they are */
  iconv_t decoder;
  char *raw; /* bytes that await decoding */
  size_t raw_count;

  char *buffer; /* text with \n line ends; from `begin` to `end` it has not been given out */
  size_t capacity, begin, end;
  int64_t total;
  bool is_exhausted, after_return;
} TextInput;

/* text_close must follow, also after a failure. */
LminCode text_open(TextInput *input, Team *team, const char *path);
/* The same for a file that may be empty. */
LminCode text_open_any(TextInput *input, Team *team, const char *path);
void text_close(TextInput *input);

/* The next line, valid until the next call. False at the end, and once a failure is recorded. */
bool text_next_line(TextInput *input, Token *line);
/* Some of the text to come, without taking it. */
Token text_preview(const TextInput *input);

/* Records LMIN_ERROR_INPUT as "path: line N: ...", and returns false. */
bool text_fail(const TextInput *input, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* A warning about the current line, unless one of this kind (0 to 31) has been given. */
void text_warn(TextInput *input, int kind, const char *format, ...) __attribute__((format(printf, 3, 4)));
/* A limit or a bound as MPS and LP files mean it: infinite if it is huge, with a warning of this kind. */
double text_as_limit(TextInput *input, int kind, double value);

/* These read a word as a number, or fail with a message that calls it `what`. */
bool text_finite(const TextInput *input, Token word, const char *what, double *value);
bool text_whole(const TextInput *input, Token word, const char *what, int64_t least, int64_t most,
                int64_t *value);

#endif /* LMIN_IO_TEXT_TEXT_INPUT_H */
