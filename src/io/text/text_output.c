#include "io/text/text_output.h"

#include <stdarg.h>

enum { LONGEST_PRINT = 1 << 16 }; /* what one call may print; the buffer holds twice that */

static void fail(const TextOutput *output, const char *cause) {
  team_fail(output->place.team, LMIN_ERROR_OUTPUT, "%s: %s", output->place.path, cause);
}

LminCode text_output_open(TextOutput *output, Team *team, const char *path) {
  *output = (TextOutput){.pool = {.team = team}};
  TRY(atomic_file_begin(&output->place, team, path));
  if (team->rank == 0) {
    Token name = token_of(path);
    output->buffer = POOL_NEW(&output->pool, char, (int64_t)2 * LONGEST_PRINT);
    if (!packed_create(&output->file, output->place.aside, codec_strip_suffix(&name)))
      fail(output, output->file.fault);
  }
  return team_agree(team) == LMIN_OK ? LMIN_OK : text_output_close(output);
}

static bool is_writing(const TextOutput *output) {
  return output->buffer && output->place.team->code == LMIN_OK;
}

static void flush(TextOutput *output, bool is_last) {
  if (!packed_write(&output->file, output->buffer, output->count, is_last)) fail(output, output->file.fault);
  output->count = 0;
}

void text_print(TextOutput *output, const char *format, ...) {
  if (!is_writing(output)) return;
  va_list arguments;
  va_start(arguments, format);
  const int count = vsnprintf(output->buffer + output->count, LONGEST_PRINT, format, arguments);
  va_end(arguments);
  if (count >= 0 && count < LONGEST_PRINT)
    output->count += (size_t)count;
  else
    fail(output, "a line is too long to be written");
  if (output->count >= LONGEST_PRINT) flush(output, false);
}

LminCode text_output_close(TextOutput *output) {
  if (is_writing(output)) flush(output, true);
  if (!packed_close(&output->file)) fail(output, output->file.fault);
  pool_release(&output->pool);
  output->buffer = NULL;
  return atomic_file_commit(&output->place, NULL);
}
