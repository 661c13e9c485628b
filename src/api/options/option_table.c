/* Every option, once. --help, the manual page and docs/command-line.md are made from this table. */
#include "api/options/options.h"

#include <limits.h>
#include <math.h>

#define AT(member) .offset = offsetof(Options, member)
#define SWITCH(member) .kind = VALUE_SWITCH, AT(member)
#define CHOICE(member) .kind = VALUE_CHOICE, AT(member)
#define PATH(member) .kind = VALUE_PATH, AT(member)
#define NUMBER(member, from, to) .kind = VALUE_NUMBER, AT(member), .least = (from), .most = (to)
#define INTEGER(member, from, to) .kind = VALUE_INTEGER, AT(member), .least = (from), .most = (to)

static const char solving[] = "Solving", schemes[] = "The subgradient and smoothed schemes",
                  files[] = "Files", checkpoints[] = "Checkpoints", machine[] = "Ranks and memory",
                  program[] = "The program";

const OptionSpec option_table[OPTION_COUNT] = {
    {{"method", "auto|splitting|smoothed|subgradient|pdhg|low-rank", "auto", solving,
      "The method. auto chooses by estimated cost. splitting is ADMM with an interior-point method; smoothed "
      "and subgradient are Renegar's schemes. pdhg factors nothing, and is for large problems without "
      "PSD blocks. low-rank holds each block as a narrow factor, and is for large sparse SDPs."},
     CHOICE(settings.method)},
    {{"tol", "T", "1e-6", solving,
      "An answer is optimal once its violations and its gap, measured on the problem as it was stated, are "
      "at most T."},
     NUMBER(settings.tol, 0, 1),
     .is_open = true},
    {{"prove", NULL, "false", solving,
      "Prove bounds on the optimum in exact arithmetic, whatever it costs. Without it, lmin tries where that "
      "adds at most a fifth to the run."},
     SWITCH(settings.prove)},
    {{"time-limit", "S", "none", solving,
      "Stop with the best answer so far after S seconds of this run, reading included."},
     NUMBER(settings.time_limit, 0, INFINITY),
     .is_unlimited = true},
    {{"max-iter", "N", "none", solving,
      "Stop with the best answer so far after N iterations in all, those before a restart included."},
     INTEGER(settings.max_iter, 0, INFINITY),
     .is_unlimited = true},
    {{"no-newton", NULL, "false", solving, "Keep splitting purely first-order."}, SWITCH(settings.no_newton)},
    {{"central", NULL, "false", solving,
      "End Newton steps on the central path. That takes a step or two more. Without it, variables in curved "
      "cones may be only as accurate as the root of the tolerance. A small problem also gets two more "
      "digits. If it has no objective, it gets a point well inside what presolve leaves of its constraints."},
     SWITCH(settings.central)},
    {{"no-presolve", NULL, "false", solving, "Remove no rows or columns, and split no blocks."},
     SWITCH(settings.no_presolve)},
    {{"no-chordal", NULL, "false", solving, "Do not decompose sparse PSD blocks into their cliques."},
     SWITCH(settings.no_chordal)},
    {{"warm-start", "FILE", NULL, solving, "Start from a solution file of a problem of the same shape."},
     PATH(warm_start)},
    {{"interior", "FILE", NULL, solving,
      "A strictly feasible point E, as a solution file. Without it, lmin finds one."},
     PATH(interior)},

    {{"eps", "EPS", NULL, schemes,
      "Stop once the objective's error is at most EPS times its error at the interior point E."},
     NUMBER(settings.eps, 0, 1),
     .is_open = true},
    {{"diam", "D", NULL, schemes,
      "A bound on the diameter of the level sets, in the norm of E. With --eps, run the published constants "
      "and iteration counts to the end, with no presolve or scaling. E is --interior, or else a feasible "
      "multiple of the identity."},
     NUMBER(settings.diam, 0, INFINITY),
     .is_open = true},
    {{"form", "standard|inequality", "standard", schemes,
      "The side that is kept feasible: the equations in a cone variable (Y of an SDPA file), or the matrix "
      "inequality. With splitting, the side that --interior gives."},
     CHOICE(settings.form)},
    {{"line-search", NULL, "false", schemes, "Exact line search, for subgradient on an LP."},
     SWITCH(settings.line_search)},

    {{"problem", "FILE", NULL, files, "The problem, in place of the PROBLEM argument."}, PATH(problem)},
    {{"output", "FILE", NULL, files, "Write the solution: HDF5 if FILE ends in .h5, text if in .sol."},
     PATH(output)},
    {{"compact", NULL, "false", files, "Write a factored block as its factors alone, and not whole as well."},
     SWITCH(compact)},
    {{"json", "FILE", NULL, files,
      "Write the summary as JSON. With - it goes to standard output, and the log to standard error."},
     PATH(json)},
    {{"trace", "FILE", NULL, files,
      "Write the course of the solve as CSV: iteration, level, val, lambda_min, objective, bound, seconds."},
     PATH(trace)},
    {{"options", "FILE", NULL, files, "Read options from lines of name = value. The command line wins."},
     PATH(options_file)},

    {{"checkpoint", "FILE", NULL, checkpoints,
      "Save the state to FILE at intervals and at any stop. The one before is kept as FILE.prev."},
     PATH(checkpoint)},
    {{"checkpoint-every", "S", "600", checkpoints, "The seconds between checkpoints; fractions are allowed."},
     NUMBER(settings.checkpoint_every, 0, INFINITY),
     .is_unlimited = true},
    {{"restart", "FILE", NULL, checkpoints,
      "Go on from this checkpoint, on any number of ranks. It is an error if it cannot be used."},
     PATH(restart)},
    {{"resume", NULL, "false", checkpoints,
      "Go on from the --checkpoint file if there is one, and else start afresh."},
     SWITCH(resume)},

    {{"dry-run", NULL, "false", machine,
      "Print the sizes, the layout and the memory per rank, advise a rank count, and solve nothing."},
     SWITCH(dry_run)},
    {{"ranks", "N", NULL, machine, "Make --dry-run plan for N ranks, and not for those it runs on."},
     INTEGER(ranks, 1, 1 << 20)},
    {{"all-ranks", NULL, "false", machine,
      "Use every rank. Without it, a job of more than 8 leaves some idle where fewer would be clearly "
      "faster."},
     SWITCH(all_ranks)},
    {{"memory", "MB", NULL, machine,
      "The memory that one rank may use. Without it, the least of the node's memory, the cgroup's limit and "
      "Slurm's allocation, divided among the ranks of the node."},
     NUMBER(memory_mb, 0, INFINITY),
     .is_open = true},
    {{"gram", "auto|diagonal|sparse|dense|cg", "auto", machine,
      "How systems in the Gram matrix are solved. auto chooses by estimated cost and memory."},
     CHOICE(settings.gram)},
    {{"grid-order", "N", NULL, machine,
      "Put every PSD block and dense Gram matrix of order N or more on a grid of ranks. Without it, grids "
      "are used where they pay."},
     INTEGER(settings.grid_order, 1, INT_MAX)},

    {{"quiet", NULL, "false", program, "Print warnings and errors only."}, SWITCH(quiet)},
    {{"help", NULL, "false", program, "Print the usage and the options."}, SWITCH(help)},
    {{"version", NULL, "false", program, "Print the version."}, SWITCH(version)},
};
