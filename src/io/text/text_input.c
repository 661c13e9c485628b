#include "io/text/text_input.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

#include "io/size_limits.h"
#include "io/text/number.h"

enum { CHUNK = 1 << 17 };            /* bytes read at a time */
enum { CHUNK_CAPACITY = 2 * CHUNK }; /* decoding makes at most half as many again */
#define SMALLEST_INFINITY 1e20       /* limits and bounds from here on are infinite, with a warning */
#define USUAL_INFINITY 1e30          /* and from here on without one, as for other solvers */

bool text_fail(const TextInput *input, const char *format, ...) {
  char cause[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  if (input->line > 0)
    team_fail(input->team, LMIN_ERROR_INPUT, "%s: line %" PRId64 ": %s", input->path, input->line, cause);
  else
    team_fail(input->team, LMIN_ERROR_INPUT, "%s: %s", input->path, cause);
  return false;
}

void text_warn(TextInput *input, int kind, const char *format, ...) {
  if (input->warned & 1U << kind) return;
  input->warned |= 1U << kind;
  char cause[WARNINGS_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  statement_warn(input->statement, "line %" PRId64 ": %s", input->line, cause);
}

double text_as_limit(TextInput *input, int kind, double value) {
  if (fabs(value) < SMALLEST_INFINITY) return value;
  if (fabs(value) < USUAL_INFINITY) text_warn(input, kind, "a limit of 1e20 or more is taken as infinite");
  return copysign(INFINITY, value);
}

bool text_finite(const TextInput *input, Token word, const char *what, double *value) {
  if (number_parse(word, value) && isfinite(*value)) return true;
  if (word.length == 0) return text_fail(input, "%s is missing", what);
  return text_fail(input, "%s '%s' %s", what, token_shown(word).text, number_fault(word));
}

bool text_whole(const TextInput *input, Token word, const char *what, int64_t least, int64_t most,
                int64_t *value) {
  if (number_parse_whole(word, value) && *value >= least && *value <= most) return true;
  double real = 0;
  if (!number_parse(word, &real)) return text_finite(input, word, what, &real);
  if (real != floor(real))
    return text_fail(input, "%s %s is not a whole number", what, token_shown(word).text);
  return text_fail(input, "%s %s is outside the limits of %" PRId64 " to %" PRId64, what,
                   token_shown(word).text, least, most);
}

static void read_raw(TextInput *input) {
  size_t count = 0;
  if (!packed_read(&input->file, input->raw + input->raw_count, CHUNK - input->raw_count, &count))
    text_fail(input, "%s", input->file.fault);
  input->raw_count += count;
  input->is_exhausted = input->raw_count < CHUNK;
  input->total += (int64_t)count;
  if (input->total > LONGEST_TEXT) text_fail(input, "the text is longer than the limit of 4 TiB");
}

static bool starts_with(const TextInput *input, const char *bytes, size_t count) {
  return input->raw_count >= count && memcmp(input->raw, bytes, count) == 0;
}

/* By the byte-order mark, or else by the zero bytes of the first characters, which are ASCII. */
static const char *find_encoding(const TextInput *input) {
  const char *raw = input->raw;
  if (input->raw_count < 2) return NULL;
  if (starts_with(input, "\xff\xfe\0\0", 4)) return "UTF-32LE";
  if (starts_with(input, "\0\0\xfe\xff", 4)) return "UTF-32BE";
  if (starts_with(input, "\xff\xfe", 2)) return "UTF-16LE";
  if (starts_with(input, "\xfe\xff", 2)) return "UTF-16BE";
  if (input->raw_count < 4) return NULL;
  if (raw[0] && !raw[1] && !raw[2] && !raw[3]) return "UTF-32LE";
  if (!raw[0] && !raw[1] && !raw[2] && raw[3]) return "UTF-32BE";
  if (raw[0] && !raw[1] && raw[2]) return "UTF-16LE";
  return !raw[0] && raw[1] && raw[3] ? "UTF-16BE" : NULL;
}

static const char *foreign_packing(const TextInput *input) {
  if (starts_with(input, "PK\3\4", 4)) return "a zip archive";
  if (codec_by_content(input->raw, input->raw_count)) return "packed twice";
  if (starts_with(input, "\x89HDF", 4)) return "HDF5, packed or in a pipe";
  return input->raw_count > 262 && memcmp(input->raw + 257, "ustar\0", 6) == 0 ? "a tar archive" : NULL;
}

/* Moves the raw bytes to the end of the buffer, as UTF-8, and returns how many that made. */
static size_t decode(TextInput *input) {
  char *from = input->raw, *to = input->buffer + input->end;
  size_t capacity = CHUNK_CAPACITY;
  if (!input->encoding) {
    memcpy(to, from, input->raw_count);
    capacity -= input->raw_count;
    input->raw_count = 0;
  } else if (iconv(input->decoder, &from, &input->raw_count, &to, &capacity) == (size_t)-1) {
    if (errno != EINVAL || input->is_exhausted) text_fail(input, "the text is not valid %s", input->encoding);
    memmove(input->raw, from, input->raw_count); /* a character that the next chunk completes */
  }
  return CHUNK_CAPACITY - capacity;
}

/* Turns CR LF and CR into LF, and returns the new count. */
static size_t unify_line_ends(TextInput *input, char *text, size_t count) {
  if (!input->after_return && !memchr(text, '\r', count)) return count;
  size_t kept = 0;
  for (size_t k = 0; k < count; k++) {
    const char c = text[k];
    if (c != '\n' || !input->after_return) text[kept++] = (char)(c == '\r' ? '\n' : c);
    input->after_return = c == '\r';
  }
  return kept;
}

static void append_raw(TextInput *input) {
  if (input->begin > 0) memmove(input->buffer, input->buffer + input->begin, input->end - input->begin);
  input->end -= input->begin;
  input->begin = 0;
  if (input->end + CHUNK_CAPACITY > input->capacity) {
    char *larger = pool_resize(&input->pool, input->buffer, (int64_t)(2 * input->end + CHUNK_CAPACITY), 1);
    if (!larger) return;
    input->buffer = larger;
    input->capacity = 2 * input->end + CHUNK_CAPACITY;
  }
  char *fresh = input->buffer + input->end;
  const size_t count = unify_line_ends(input, fresh, decode(input));
  input->end += count;
  const char *zero = memchr(fresh, '\0', count);
  if (!zero) return;
  for (input->line++; fresh < zero; fresh++) input->line += *fresh == '\n';
  text_fail(input, "a zero byte: this is not a text file, or it is damaged");
}

static void start_decoding(TextInput *input) {
  const char *packing = foreign_packing(input), *encoding = find_encoding(input);
  if (starts_with(input, "MATLAB 5.0 MAT", 14)) text_fail(input, "%s", MAT_FILE_REFUSAL);
  if (packing) text_fail(input, "the file is %s: unpack it first", packing);
  if (!encoding) return;
  input->decoder = iconv_open("UTF-8", encoding);
  if ((intptr_t)input->decoder != -1)
    input->encoding = encoding;
  else
    text_fail(input, "this system cannot decode %s: save the file as UTF-8", encoding);
}

LminCode text_open_any(TextInput *input, Team *team, const char *path) {
  *input = (TextInput){.pool = {.team = team}, .team = team, .path = path};
  struct stat status;
  if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) text_fail(input, "is a directory, not a file");
  input->raw = POOL_NEW(&input->pool, char, CHUNK);
  TRY(team->code);
  if (!packed_open(&input->file, path)) text_fail(input, "%s", input->file.fault);
  if (team->code == LMIN_OK) read_raw(input);
  if (team->code == LMIN_OK) start_decoding(input);
  if (team->code == LMIN_OK) append_raw(input);
  TRY(team->code);
  while (input->end - input->begin >= 3 && memcmp(input->buffer + input->begin, "\xef\xbb\xbf", 3) == 0)
    input->begin += 3;
  return LMIN_OK;
}

LminCode text_open(TextInput *input, Team *team, const char *path) {
  if (text_open_any(input, team, path) == LMIN_OK && input->total == 0) text_fail(input, "the file is empty");
  return team->code;
}

void text_close(TextInput *input) {
  packed_close(&input->file);
  if (input->encoding) iconv_close(input->decoder);
  pool_release(&input->pool);
}

bool text_next_line(TextInput *input, Token *line) {
  size_t searched = 0;
  while (input->team->code == LMIN_OK) {
    const char *start = input->buffer + input->begin;
    const size_t left = input->end - input->begin;
    const char *line_end = memchr(start + searched, '\n', left - searched);
    if (line_end || input->is_exhausted) {
      if (left == 0) return false;
      *line = (Token){start, line_end ? (size_t)(line_end - start) : left};
      input->begin += line->length + (line_end ? 1 : 0);
      input->line_is_open = !line_end;
      input->line++;
      return true;
    }
    if (left > LONGEST_LINE) {
      input->line++;
      return text_fail(input, "the line is longer than the limit of 256 MiB");
    }
    searched = left;
    read_raw(input);
    append_raw(input);
  }
  return false;
}

Token text_preview(const TextInput *input) {
  return (Token){input->buffer + input->begin, input->end - input->begin};
}
