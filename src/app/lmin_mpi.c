/* lmin_mpi: solves the problem in a file. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "app/app.h"

enum { FEW_RANKS = 8 }; /* a job of so many uses them all: their messages cost little */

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
static bool has_default_options(const Console *console, MPI_Comm comm) {
  int is_there = console->speaks && access("lmin.conf", F_OK) == 0;
  MPI_Bcast(&is_there, 1, MPI_INT, 0, comm);
  return is_there;
}

static int configure(Console *console, Arguments arguments, MPI_Comm comm) {
  const char *file = arguments_find(arguments, "options");
  if (!*arguments.rest) {
    if (!has_default_options(console, comm)) {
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

/* Fewer ranks read the files anew, which a pipe would not allow. */
static bool may_start_again(const Console *console, MPI_Comm comm) {
  static const char *const inputs[] = {"problem", "options", "interior", "warm-start"};
  int ranks = 0, may = 1;
  MPI_Comm_size(comm, &ranks);
  if (ranks <= FEW_RANKS) return false;
  for (size_t k = 0; k < sizeof inputs / sizeof *inputs && console->speaks; k++) {
    const char *path = lmin_get_option(console->solver, inputs[k]);
    struct stat file;
    may &= !path || (stat(path, &file) == 0 && S_ISREG(file.st_mode));
  }
  MPI_Bcast(&may, 1, MPI_INT, 0, comm);
  return may;
}

/* If `ranks` is not NULL and comes back smaller, nothing has been solved. */
static int solve(Console *console, int *ranks) {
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
  const int all = ranks ? *ranks : 0;
  if (code == LMIN_OK) code = ranks ? lmin_solve_or_advise(solver, ranks) : lmin_solve(solver);
  if (code == LMIN_OK && ranks && *ranks < all) return EXIT_ANSWERED;
  console_clear_status(console);
  const int printed =
      has_value(console, "json", "-") ? console_print(console, lmin_summary(solver)) : EXIT_ANSWERED;
  if (code != LMIN_OK) return console_report(console, code);
  return printed != EXIT_ANSWERED ? printed : exit_code_of(lmin_result(solver)->status);
}

static int prepare(Console *console, Arguments arguments, MPI_Comm comm) {
  const int exit_code = console_create_solver(console, comm);
  return exit_code == EXIT_ANSWERED ? configure(console, arguments, comm) : exit_code;
}

/* Fewer ranks may choose another path, or weigh a trial against a slower rival, and so ask for fewer still.
 */
static int solve_on_useful_ranks(Console *console, Arguments arguments) {
  int all = 0, rank = 0, exit_code = EXIT_ANSWERED;
  MPI_Comm_size(MPI_COMM_WORLD, &all);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm busy = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &busy);
  for (int ranks = all; busy != MPI_COMM_NULL && exit_code == EXIT_ANSWERED;) {
    const int before = ranks;
    exit_code = solve(console, may_start_again(console, busy) ? &ranks : NULL);
    if (ranks == before) break;
    char line[160];
    snprintf(line, sizeof line,
             "Starting again on %d of the %d ranks, which should be faster. The others stay idle; see "
             "--all-ranks.",
             ranks, all);
    if (console->speaks) console_log(console, LMIN_LOG_INFO, line);
    MPI_Comm fewer = MPI_COMM_NULL;
    MPI_Comm_split(busy, rank < ranks ? 0 : MPI_UNDEFINED, rank, &fewer);
    MPI_Comm_free(&busy);
    busy = fewer;
    lmin_destroy(console->solver);
    console->solver = NULL;
    if (busy != MPI_COMM_NULL) exit_code = prepare(console, arguments, busy);
  }
  if (busy != MPI_COMM_NULL) MPI_Comm_free(&busy);
  return exit_code;
}

static int run(Console *console, Arguments arguments) {
  const int exit_code = prepare(console, arguments, MPI_COMM_WORLD);
  if (exit_code != EXIT_ANSWERED) return exit_code;
  const bool asks_for_help = has_value(console, "help", "true");
  if (!asks_for_help && !has_value(console, "version", "true"))
    return solve_on_useful_ranks(console, arguments);
  if (console->speaks && asks_for_help) help_print(stdout);
  if (console->speaks && !asks_for_help) printf("lmin_mpi %s\n", lmin_version());
  return EXIT_ANSWERED;
}

int main(int argc, char **argv) {
  catch_stop_signals();
  return environment_run("lmin_mpi", argc, argv, run);
}
