/* lmin_mpi: solves the problem in a file. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "app/app.h"

static volatile sig_atomic_t is_signalled;

static void note_signal(int number) {
  (void)number;
  is_signalled = 1;
}

/* One request can arrive twice, as from `timeout`, which signals both a process and its group. */
static const double ECHO_SECONDS = 0.1;

/* A second SIGTERM ends the program at once. */
static void note_termination(int number) {
  static double first = -1;
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  const double now = (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
  is_signalled = 1;
  if (first < 0) first = now;
  if (now - first < ECHO_SECONDS) return;
  signal(number, SIG_DFL);
  raise(number);
}

static void catch_stop_signals(void) {
  struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
  sigemptyset(&action.sa_mask);
  sigaction(SIGUSR1, &action, NULL);
  struct sigaction termination = action;
  termination.sa_handler = note_termination;
  sigaction(SIGTERM, &termination, NULL);
  /* At a terminal, a second Ctrl-C ends the program at once. */
  if (isatty(STDIN_FILENO)) action.sa_flags |= SA_RESETHAND;
  sigaction(SIGINT, &action, NULL);
}

static int wishes_to_stop(void *context) {
  (void)context;
  return is_signalled;
}

static bool has_value(const Console *console, const char *option, const char *value) {
  const char *text = lmin_get_option(console->solver, option);
  return text && strcmp(text, value) == 0;
}

static double limit_of(const Console *console, const char *option) {
  const double limit = strtod(lmin_get_option(console->solver, option), NULL);
  return limit > 0 ? limit : INFINITY;
}

static int apply_arguments(Console *console, Arguments arguments) {
  const char *problem = NULL;
  for (Argument argument; arguments_next(&arguments, &argument);) {
    const char *name = *argument.name ? argument.name : "problem";
    if (!argument.value)
      return console_refuse(console, "--%s needs a value: %s", name, lmin_option_named(name)->argument);
    if (strcmp(name, "problem") == 0) {
      if (problem)
        return console_refuse(console, "one problem at a time, not both %s and %s", problem, argument.value);
      problem = argument.value;
    }
    const int outcome = console_report(console, lmin_set_option(console->solver, name, argument.value));
    if (outcome != EXIT_ANSWERED) return outcome;
  }
  return EXIT_ANSWERED;
}

/* Rank 0 decides, since the ranks need not see one working folder. */
static bool has_default_options(const Console *console) {
  int is_there = console->speaks && access("lmin.conf", F_OK) == 0;
  MPI_Bcast(&is_there, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return is_there;
}

static int configure(Console *console, Arguments arguments) {
  const char *file = arguments_find(arguments, "options");
  if (!*arguments.rest) {
    if (!has_default_options(console)) {
      if (console->speaks) help_print_usage(stderr);
      return EXIT_WRONG_CALL;
    }
    file = "lmin.conf";
  }
  const int outcome =
      file ? console_report(console, lmin_read_options(console->solver, file)) : EXIT_ANSWERED;
  return outcome == EXIT_ANSWERED ? apply_arguments(console, arguments) : outcome;
}

static int exit_code_of(LminStatus status) {
  if (status == LMIN_TIME_LIMIT || status == LMIN_ITERATION_LIMIT || status == LMIN_INTERRUPTED)
    return EXIT_STOPPED;
  return status == LMIN_STALLED ? EXIT_STALLED : EXIT_ANSWERED;
}

static int solve(Console *console) {
  LminSolver *solver = console->solver;
  const char *problem = lmin_get_option(solver, "problem");
  if (!problem) return console_refuse(console, "no problem file is named; see lmin_mpi --help");
  if (lmin_check_options(solver) != LMIN_OK) return console_refuse(console, "%s", lmin_message(solver));
  if (!has_value(console, "quiet", "true")) console->log = has_value(console, "json", "-") ? stderr : stdout;
  StatusLine line = {.console = console,
                     .time_limit = limit_of(console, "time-limit"),
                     .max_iter = limit_of(console, "max-iter")};
  const bool is_on_terminal =
      console->speaks && console->log && environment_has_terminal(fileno(console->log));
  lmin_set_progress_callback(solver, is_on_terminal ? status_line_update : NULL, &line);
  lmin_set_log_callback(solver, console_log, console);
  lmin_set_stop_callback(solver, wishes_to_stop, NULL);
  LminCode code = lmin_read_problem(solver, problem);
  if (code == LMIN_OK) code = lmin_solve(solver);
  console_clear_status(console);
  const int printed =
      has_value(console, "json", "-") ? console_print(console, lmin_summary(solver)) : EXIT_ANSWERED;
  if (code != LMIN_OK) return console_report(console, code);
  return printed != EXIT_ANSWERED ? printed : exit_code_of(lmin_result(solver)->status);
}

static int run(Console *console, Arguments arguments) {
  int exit_code = console_create_solver(console);
  if (exit_code == EXIT_ANSWERED) exit_code = configure(console, arguments);
  if (exit_code != EXIT_ANSWERED) return exit_code;
  const bool asks_for_help = has_value(console, "help", "true");
  if (!asks_for_help && !has_value(console, "version", "true")) return solve(console);
  if (console->speaks && asks_for_help) help_print(stdout);
  if (console->speaks && !asks_for_help) printf("lmin_mpi %s\n", lmin_version());
  return EXIT_ANSWERED;
}

int main(int argc, char **argv) {
  catch_stop_signals();
  return environment_run("lmin_mpi", argc, argv, run);
}
