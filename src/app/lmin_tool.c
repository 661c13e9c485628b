/* lmin_tool: converts, checks and generates files. */
#include <math.h>
#include <string.h>

#include "app/app.h"

enum { MOST_WORDS = 32 };

typedef struct {
  Console *console;
  LminSolver *solver; /* the console's */
  int word_count;     /* of the words after the command that are no options */
  const char *words[MOST_WORDS];
} Tool;

typedef struct {
  const char *name;
  int (*run)(Tool *tool);
  const char *options; /* that it takes, each between spaces */
} Command;

static void print_usage(FILE *out) {
  fprintf(
      out,
      "usage: [mpirun -n RANKS] lmin_tool COMMAND ...\n\n"
      "  convert IN OUT          Write a problem in the format of OUT's suffix: .h5, or .dat-s, .mps or\n"
      "                          .cbf, each plain, .gz, .bz2, .xz or .zst.\n"
      "  check PROBLEM SOLUTION  Recompute a solution's values and violations, or test its ray. The exit\n"
      "                          code is 1 if the file's claim is false. --tol T is the tolerance\n"
      "                          (default %s), --prove proves bounds on the optimum from the solution,\n"
      "                          and --json - prints the summary as JSON.\n"
      "  generate KIND ... OUT   Write a problem of one of these families; OUT may be given as -o OUT.\n\n%s",
      lmin_option_named("tol")->default_value, lmin_problem_families());
}

static int convert(Tool *tool) {
  if (tool->word_count != 2) return console_refuse(tool->console, "usage: lmin_tool convert IN OUT");
  const LminCode code = lmin_read_problem(tool->solver, tool->words[0]);
  return console_report(tool->console,
                        code == LMIN_OK ? lmin_write_problem(tool->solver, tool->words[1]) : code);
}

static int check(Tool *tool) {
  Console *console = tool->console;
  const char *json = lmin_get_option(tool->solver, "json");
  if (tool->word_count != 2 || (json && strcmp(json, "-") != 0))
    return console_refuse(console,
                          "usage: lmin_tool check [--tol T] [--prove] [--json -] [--quiet] PROBLEM SOLUTION");
  if (json && console->log) console->log = stderr;
  int holds = 0;
  LminCode code = lmin_read_problem(tool->solver, tool->words[0]);
  if (code == LMIN_OK) code = lmin_check_solution(tool->solver, tool->words[1], &holds);
  if (code != LMIN_OK) return console_report(tool->console, code);
  if (console->speaks)
    console_log(console, LMIN_LOG_INFO, holds ? "check       passed" : "check       FAILED");
  const int printed = json ? console_print(console, lmin_summary(tool->solver)) : EXIT_ANSWERED;
  return holds ? printed : EXIT_FAILED;
}

static int generate(Tool *tool) {
  const char *output = lmin_get_option(tool->solver, "output");
  if (!output && tool->word_count > 0) output = tool->words[--tool->word_count];
  if (tool->word_count == 0)
    return console_refuse(tool->console,
                          "usage: lmin_tool generate KIND ... OUT; lmin_tool --help lists the kinds");
  double optimum = NAN;
  LminCode code = lmin_generate_problem(tool->solver, tool->word_count, tool->words, &optimum);
  if (code == LMIN_OK) code = lmin_write_problem(tool->solver, output);
  if (code == LMIN_OK && tool->console->speaks && tool->console->log && !isnan(optimum))
    printf("optimum %.17g\n", optimum);
  return console_report(tool->console, code);
}

static const Command commands[] = {{"convert", convert, " quiet "},
                                   {"check", check, " quiet tol json prove "},
                                   {"generate", generate, " quiet output "}};

static int take_argument(Tool *tool, const Command *command, const Argument *argument) {
  if (!*argument->name) {
    if (tool->word_count == MOST_WORDS) return console_refuse(tool->console, "there are too many arguments");
    tool->words[tool->word_count++] = argument->value;
    return EXIT_ANSWERED;
  }
  char spaced[sizeof argument->name + 2];
  snprintf(spaced, sizeof spaced, " %s ", argument->name);
  if (!strstr(command->options, spaced))
    return console_refuse(tool->console, "%s has no option --%s; see lmin_tool --help", command->name,
                          argument->name);
  if (!argument->value) return console_refuse(tool->console, "--%s needs a value", argument->name);
  return console_report(tool->console, lmin_set_option(tool->solver, argument->name, argument->value));
}

static int run_command(Console *console, const Command *command, Arguments arguments) {
  if (console_create_solver(console, MPI_COMM_WORLD) != EXIT_ANSWERED) return EXIT_FAILED;
  Tool tool = {.console = console, .solver = console->solver};
  for (Argument argument; arguments_next(&arguments, &argument);) {
    const int exit_code = take_argument(&tool, command, &argument);
    if (exit_code != EXIT_ANSWERED) return exit_code;
  }
  if (strcmp(lmin_get_option(console->solver, "quiet"), "true") != 0) console->log = stdout;
  lmin_set_log_callback(console->solver, console_log, console);
  return command->run(&tool);
}

static int run(Console *console, Arguments arguments) {
  const bool asks_for_help = arguments_find(arguments, "help") != NULL;
  if (asks_for_help || !*arguments.rest) {
    if (console->speaks) print_usage(asks_for_help ? stdout : stderr);
    return asks_for_help ? EXIT_ANSWERED : EXIT_WRONG_CALL;
  }
  if (arguments_find(arguments, "version")) {
    if (console->speaks) printf("lmin_tool %s\n", lmin_version());
    return EXIT_ANSWERED;
  }
  const char *name = *arguments.rest++;
  for (size_t k = 0; k < sizeof commands / sizeof *commands; k++)
    if (strcmp(name, commands[k].name) == 0) return run_command(console, &commands[k], arguments);
  return console_refuse(console, "the command is convert, check or generate, not %s", name);
}

int main(int argc, char **argv) {
  return environment_run("lmin_tool", argc, argv, run);
}
