/* All choices between paths, as a pure function of what they would cost and of how they have fared. It sees
 * no Model, no clock and no MPI. */
#ifndef LMIN_SOLVE_STRATEGY_H
#define LMIN_SOLVE_STRATEGY_H

#include "path/path.h"
#include "solve/trial.h"

/* The rows of the strategy, in the order in which they are tried. Checkpoints hold these numbers. */
typedef enum {
  REASON_TIGHTER,     /* the last answer was inexact: the same run, to a smaller tolerance */
  REASON_RECIPE,      /* the last run stalled: the same path, under its next presolve */
  REASON_TRIAL,       /* a path that cannot be predicted, on a budget against its rival */
  REASON_CHEAPEST,    /* that rival: the cheapest predictable path that fits */
  REASON_NO_RIVAL,    /* a path that cannot be predicted, with no budget */
  REASON_LAST_RESORT, /* a path that may not fit; only its analysis can tell */
  REASON_COUNT
} Reason;

typedef struct {
  PathKind path;
  Recipe recipe;
  Reason reason;
  int64_t tightenings; /* see attempt_tolerance */
  bool is_warm;        /* it starts from the best answer */
  double rival_flops;  /* infinite unless it is on trial */
} Attempt;

/* An attempt that goes on with the run before it adds to the same record. */
typedef struct {
  Attempt attempt;
  Outcome outcome;
  int64_t iterations;
  Recipe next_recipe; /* see Run */
} Record;

/* Each recipe on cliques and on whole blocks, with trials before, between and after their analyses. */
enum { MOST_RECORDS = 2 * RECIPES + 2 * PATH_COUNT };

typedef struct {
  int64_t count;
  Record records[MOST_RECORDS];
  Trial trial;
  double error; /* the least of any answer that has been judged; 0 for the user's own start */
} History;

/* What the user has asked for. */
typedef struct {
  unsigned paths; /* a bit for each PathKind that may be taken */
  double tol, memory;
  int ranks;
} Mandate;

/* Gives the attempt that should run now, which may be the last one still; or false if there is none. The
 * caller asks again whenever an estimate or the history has changed. */
bool strategy_next(const Mandate *mandate, const Estimate estimates[PATH_COUNT], const History *history,
                   Attempt *attempt);

double attempt_tolerance(const Attempt *attempt, double tol);

enum { MOST_TIGHTENINGS = 4 };

#endif /* LMIN_SOLVE_STRATEGY_H */
