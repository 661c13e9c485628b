/* What the two programs share: their command line, their output and their start. Only rank 0 prints. */
#ifndef LMIN_APP_APP_H
#define LMIN_APP_APP_H

#include <stdbool.h>
#include <stdio.h>

#include "lmin.h"

enum { EXIT_ANSWERED = 0, EXIT_FAILED = 1, EXIT_WRONG_CALL = 2, EXIT_STOPPED = 3, EXIT_STALLED = 4 };

/* A command line, split into options and other words. */
typedef struct {
  char **rest; /* ends with NULL */
  bool options_have_ended;
} Arguments;

typedef struct {
  char name[96];     /* without its dashes; empty for a word that is no option */
  const char *value; /* NULL if an option lacks the value that it needs */
} Argument;

/* Takes `--name value`, `--name=value`, a switch, or a plain word (all, after `--`). False at the end. */
bool arguments_next(Arguments *arguments, Argument *argument);

/* The value that the last use of an option has, or NULL. */
const char *arguments_find(Arguments arguments, const char *name);

typedef struct {
  const char *program;
  LminSolver *solver;
  bool speaks; /* on rank 0 */
  FILE *log;   /* NULL if quiet */
  bool has_status_line, has_complained;
} Console;

/* An LminLogCallback, whose context is the Console. Warnings go to standard error. */
void console_log(void *console, LminLogLevel level, const char *line);

/* A line at the foot of a terminal, which the next line of any kind replaces. */
void console_show_status(Console *console, const char *text);
void console_clear_status(Console *console);

/* These return an exit code, and print one message to standard error unless it is EXIT_ANSWERED. */
int console_refuse(Console *console, const char *format, ...) __attribute__((format(printf, 2, 3)));
int console_report(Console *console, LminCode code);   /* of a call to the solver */
int console_print(Console *console, const char *text); /* to standard output */
int console_create_solver(Console *console, MPI_Comm comm);

/* The texts that lmin_mpi prints about itself. */
void help_print_usage(FILE *out);
/* The usage, every option of the library's table, and the exit codes. */
void help_print(FILE *out);

typedef struct {
  double seconds, error; /* the least error up to that time */
} Mark;

/* The gap and an estimate of the time left, at the foot of a terminal. Start it as zeros but for the console
 * and the limits, which are infinite if there are none. */
typedef struct {
  Console *console;
  double time_limit, max_iter;
  bool has_begun;
  double first_iteration, first_seconds, shown_seconds;
  Mark now, newer, older; /* the trend is taken since `older`, over the last half or so of the run */
} StatusLine;

/* An LminProgressCallback, whose context is the StatusLine. */
int status_line_update(void *context, const LminProgress *progress);

/* A program's main function, which calls `run` between MPI's start and its end. */
int environment_run(const char *program, int argc, char **argv,
                    int (*run)(Console *console, Arguments arguments));
/* Whether what is written to this descriptor ends on a terminal that can rewrite a line. */
bool environment_has_terminal(int descriptor);
/* One thread per rank in BLAS and OpenMP, unless the user has set a number. */
void threads_settle(void);

#endif /* LMIN_APP_APP_H */
