#include "app/app.h"

#include <string.h>

enum { INDENT = 26, WIDTH = 100 };

static const char usage[] =
    "usage: [mpirun -n RANKS] lmin_mpi [options] PROBLEM\n"
    "Solves a linear, quadratic or conic program. PROBLEM is SDPA sparse (.dat-s), MPS (.mps, .qps),\n"
    "LP (.lp) or CBF (.cbf), each plain, .gz, .bz2, .xz or .zst, or lmin's own HDF5 file (.h5). With no\n"
    "arguments, the options are read from lmin.conf in the working folder.\n";

void help_print_usage(FILE *out) {
  fprintf(out, "%slmin_mpi --help lists the options.\n", usage);
}

/* Goes on from `column`, and returns the column where the text ends. */
static int print_wrapped(FILE *out, int column, const char *text) {
  while (*text) {
    const int length = (int)strcspn(text, " ");
    if (column + 1 + length > WIDTH) column = fprintf(out, "\n%*s", INDENT - 1, "") - 1;
    column += fprintf(out, " %.*s", length, text);
    text += length + (text[length] == ' ');
  }
  return column;
}

static void print_option(FILE *out, const LminOption *option) {
  int column = fprintf(out, "  --%s%s%s", option->name, option->argument ? " " : "",
                       option->argument ? option->argument : "");
  if (column > INDENT - 2) column = fprintf(out, "\n") - 1;
  fprintf(out, "%*s", INDENT - 1 - column, "");
  column = print_wrapped(out, INDENT - 1, option->help);
  if (option->argument && option->default_value) {
    char text[64];
    snprintf(text, sizeof text, "Default: %s.", option->default_value);
    print_wrapped(out, column, text);
  }
  fputc('\n', out);
}

void help_print(FILE *out) {
  fputs(usage, out);
  const char *group = "";
  for (int k = 0; lmin_option_at(k); k++) {
    const LminOption *option = lmin_option_at(k);
    if (strcmp(option->group, group) != 0) fprintf(out, "\n%s:\n", option->group);
    group = option->group;
    print_option(out, option);
  }
  fputs(
      "\nExit codes: 0 for optimal, eps_optimal, infeasible or unbounded; 3 for a limit or a signal; 4 for\n"
      "stalled; 2 for a wrong call or an input that cannot be used; 1 for any other failure.\n"
      "SIGUSR1, SIGTERM and SIGINT stop the solve, with a checkpoint and the best answer so far.\n",
      out);
}
