#include "io/text/text_output.h"

#include <errno.h>
#include <stdarg.h>

#include "io/text/token.h"

enum { BUFFER_SIZE = 1 << 17 };

static void fail(const TextOutput *output) {
  team_fail(output->place.team, LMIN_ERROR_OUTPUT, "%s: cannot be written: %s", output->place.path,
            strerror(errno));
}

LminCode text_output_open(TextOutput *output, Team *team, const char *path) {
  output->file = NULL;
  TRY(atomic_file_begin(&output->place, team, path));
  if (team->rank == 0) {
    Token name = token_of(path);
    output->file = gzopen(output->place.aside, token_strip(&name, ".gz") ? "wbe3" : "wbeT");
    if (!output->file || gzbuffer(output->file, BUFFER_SIZE) != 0) fail(output);
  }
  return team_agree(team) == LMIN_OK ? LMIN_OK : text_output_close(output);
}

void text_print(TextOutput *output, const char *format, ...) {
  if (!output->file || output->place.team->code != LMIN_OK) return;
  va_list arguments;
  va_start(arguments, format);
  if (gzvprintf(output->file, format, arguments) < 0) fail(output);
  va_end(arguments);
}

LminCode text_output_close(TextOutput *output) {
  if (output->file) {
    int error = Z_OK;
    gzerror(output->file, &error);
    if (gzclose(output->file) != Z_OK || error != Z_OK) fail(output);
  }
  output->file = NULL;
  return atomic_file_commit(&output->place, NULL);
}
