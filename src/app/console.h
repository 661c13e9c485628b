/* What the programs print, and their exit codes. Only rank 0 prints. */
#ifndef LMIN_APP_CONSOLE_H
#define LMIN_APP_CONSOLE_H

#include <stdbool.h>
#include <stdio.h>

#include "lmin.h"

enum { EXIT_ANSWERED = 0, EXIT_FAILED = 1, EXIT_WRONG_CALL = 2, EXIT_STOPPED = 3, EXIT_STALLED = 4 };

typedef struct {
  const char *program;
  bool speaks; /* on rank 0 */
  FILE *log;   /* NULL if quiet */
  bool has_status_line, has_complained;
} Console;

/* An LminLogCallback, whose context is the Console. Warnings go to standard error. */
void console_log(void *console, LminLogLevel level, const char *line);

/* A line at the foot of a terminal, which the next line of any kind replaces. */
void console_show_status(Console *console, const char *text);
void console_clear_status(Console *console);

/* Both print one message to standard error, and return the exit code. */
int console_refuse(Console *console, const char *format, ...) __attribute__((format(printf, 2, 3)));
int console_fail(Console *console, const LminSolver *solver, LminCode code);

/* Writes to standard output, and returns EXIT_FAILED with a message if that fails. */
int console_print(Console *console, const char *text);

/* The texts that lmin_mpi prints about itself. */
void help_print_usage(FILE *out);
/* The usage, every option of the library's table, and the exit codes. */
void help_print(FILE *out);

#endif /* LMIN_APP_CONSOLE_H */
