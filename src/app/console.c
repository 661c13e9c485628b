#include "app/app.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

/* Back to the start of the line, and erase it. */
static const char wipe[] = "\r\033[K";

void console_clear_status(Console *console) {
  if (!console->has_status_line) return;
  fputs(wipe, console->log);
  fflush(console->log);
  console->has_status_line = false;
}

void console_show_status(Console *console, const char *text) {
  fprintf(console->log, "%s%s", wipe, text);
  fflush(console->log);
  console->has_status_line = true;
}

void console_log(void *context, LminLogLevel level, const char *line) {
  Console *console = context;
  console_clear_status(console);
  if (level == LMIN_LOG_WARNING) {
    console->has_complained = true;
    fprintf(stderr, "%s: warning: %s\n", console->program, line);
  } else if (console->log) {
    fprintf(console->log, "%s\n", line);
    fflush(console->log); /* so that a job's output file can be followed */
  }
}

int console_refuse(Console *console, const char *format, ...) {
  if (!console->speaks) return EXIT_WRONG_CALL;
  console_clear_status(console);
  console->has_complained = true;
  char message[4096];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  fprintf(stderr, "%s: %s\n", console->program, message);
  return EXIT_WRONG_CALL;
}

int console_report(Console *console, LminCode code) {
  if (code == LMIN_OK) return EXIT_ANSWERED;
  console_refuse(console, "%s", lmin_message(console->solver));
  return code == LMIN_ERROR_ARGUMENT || code == LMIN_ERROR_INPUT ? EXIT_WRONG_CALL : EXIT_FAILED;
}

int console_print(Console *console, const char *text) {
  if (!console->speaks || (fputs(text, stdout) >= 0 && fflush(stdout) == 0)) return EXIT_ANSWERED;
  console_refuse(console, "standard output cannot be written: %s", strerror(errno));
  return EXIT_FAILED;
}

int console_create_solver(Console *console, MPI_Comm comm) {
  if (lmin_create(comm, &console->solver) == LMIN_OK) return EXIT_ANSWERED;
  console_refuse(console, "the solver cannot start");
  return EXIT_FAILED;
}
