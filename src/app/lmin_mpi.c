/* lmin_mpi: solves the problem in a file. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "app/arguments.h"
#include "app/console.h"
#include "app/environment.h"
#include "app/status_line.h"

enum { GO_ON = -1 }; /* what a step returns if the program is to go on; anything else is the exit code */

typedef struct {
  Console console;
  LminSolver *solver;
  bool is_on_terminal;
  StatusLine status_line;
} Program;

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

static int on_progress(void *context, const LminProgress *progress) {
  Program *program = context;
  if (program->is_on_terminal) status_line_update(&program->status_line, &program->console, progress);
  return 0;
}

static int wishes_to_stop(void *context) {
  (void)context;
  return is_signalled;
}

static bool has_value(const Program *program, const char *option, const char *value) {
  const char *text = lmin_get_option(program->solver, option);
  return text && strcmp(text, value) == 0;
}

static double limit_of(const Program *program, const char *option) {
  const double limit = strtod(lmin_get_option(program->solver, option), NULL);
  return limit > 0 ? limit : INFINITY;
}

static int checked(Program *program, LminCode code) {
  return code == LMIN_OK ? GO_ON : console_fail(&program->console, program->solver, code);
}

static int apply_arguments(Program *program, Arguments arguments) {
  const char *problem = NULL;
  for (Argument argument; arguments_next(&arguments, &argument);) {
    const char *name = *argument.name ? argument.name : "problem";
    if (!argument.value)
      return console_refuse(&program->console, "--%s needs a value: %s", name,
                            lmin_option_named(name)->argument);
    if (strcmp(name, "problem") == 0) {
      if (problem)
        return console_refuse(&program->console, "one problem at a time, not both %s and %s", problem,
                              argument.value);
      problem = argument.value;
    }
    const int outcome = checked(program, lmin_set_option(program->solver, name, argument.value));
    if (outcome != GO_ON) return outcome;
  }
  return GO_ON;
}

/* Rank 0 decides, since the ranks need not see one working folder. */
static bool has_default_options(const Program *program) {
  int is_there = program->console.speaks && access("lmin.conf", F_OK) == 0;
  MPI_Bcast(&is_there, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return is_there;
}

static int configure(Program *program, Arguments arguments) {
  const char *file = arguments_find(arguments, "options");
  if (!*arguments.rest) {
    if (!has_default_options(program)) {
      if (program->console.speaks) help_print_usage(stderr);
      return EXIT_WRONG_CALL;
    }
    file = "lmin.conf";
  }
  const int outcome = file ? checked(program, lmin_read_options(program->solver, file)) : GO_ON;
  return outcome == GO_ON ? apply_arguments(program, arguments) : outcome;
}

static int answer_questions(Program *program) {
  if (has_value(program, "help", "true")) {
    if (program->console.speaks) help_print(stdout);
    return EXIT_ANSWERED;
  }
  if (!has_value(program, "version", "true")) return GO_ON;
  if (program->console.speaks) printf("lmin_mpi %s\n", lmin_version());
  return EXIT_ANSWERED;
}

static void attach_console(Program *program) {
  Console *console = &program->console;
  if (!has_value(program, "quiet", "true")) console->log = has_value(program, "json", "-") ? stderr : stdout;
  program->is_on_terminal = console->speaks && console->log && environment_has_terminal(fileno(console->log));
  program->status_line =
      (StatusLine){.time_limit = limit_of(program, "time-limit"), .max_iter = limit_of(program, "max-iter")};
  lmin_set_log_callback(program->solver, console_log, console);
  lmin_set_progress_callback(program->solver, on_progress, program);
  lmin_set_stop_callback(program->solver, wishes_to_stop, NULL);
}

static int exit_code_of(LminStatus status) {
  if (status == LMIN_TIME_LIMIT || status == LMIN_ITERATION_LIMIT || status == LMIN_INTERRUPTED)
    return EXIT_STOPPED;
  return status == LMIN_STALLED ? EXIT_STALLED : EXIT_ANSWERED;
}

static int solve(Program *program) {
  LminSolver *solver = program->solver;
  Console *console = &program->console;
  const char *problem = lmin_get_option(solver, "problem");
  if (!problem) return console_refuse(console, "no problem file is named; see lmin_mpi --help");
  if (lmin_check_options(solver) != LMIN_OK) return console_refuse(console, "%s", lmin_message(solver));
  attach_console(program);
  LminCode code = lmin_read_problem(solver, problem);
  if (code == LMIN_OK) code = lmin_solve(solver);
  console_clear_status(console);
  const int printed =
      has_value(program, "json", "-") ? console_print(console, lmin_summary(solver)) : EXIT_ANSWERED;
  if (code != LMIN_OK) return console_fail(console, solver, code);
  return printed != EXIT_ANSWERED ? printed : exit_code_of(lmin_result(solver)->status);
}

static int run(Program *program, Arguments arguments) {
  if (lmin_create(MPI_COMM_WORLD, &program->solver) != LMIN_OK) {
    console_refuse(&program->console, "the solver cannot start");
    return EXIT_FAILED;
  }
  int outcome = configure(program, arguments);
  if (outcome == GO_ON) outcome = answer_questions(program);
  return outcome == GO_ON ? solve(program) : outcome;
}

int main(int argc, char **argv) {
  catch_stop_signals();
  Program program = {.console = {.program = "lmin_mpi", .speaks = environment_start() == 0}};
  const int exit_code = run(&program, (Arguments){.rest = argv + (argc > 0)});
  lmin_destroy(program.solver);
  return environment_finish(exit_code, program.console.has_complained);
}
