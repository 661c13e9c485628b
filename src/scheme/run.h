/* One solve: the outer loop that all methods share. It decides on limits, logging and checkpoints, and
 * acts through hooks. Functions are collective. */
#ifndef LMIN_SCHEME_RUN_H
#define LMIN_SCHEME_RUN_H

#include "affine/projector.h"
#include "scheme/best.h"
#include "scheme/settings.h"

typedef struct Run Run;

/* Where a run stands, in the user's own sense and sign. What it does not have is NaN. */
typedef struct {
  int64_t iteration, level;
  const char *phase; /* a word for the log */
  double val, lambda_min;
  double objective, bound, gap;
  double error; /* the method's own estimate, which the run brings down to `goal` */
  double goal;
  double seconds;
  bool is_fresh; /* the values have changed since the last call */
} Progress;

/* Hooks are called on all ranks, and any may be NULL. */
typedef struct {
  void *context;
  /* A line for the log. */
  void (*note)(void *context, const char *text);
  /* After each iteration. If it returns true on any rank, the run ends as LMIN_INTERRUPTED. */
  bool (*progress)(void *context, const Progress *progress);
  /* Saves the run with run_visit, when settings.checkpoint_every has passed and at any stop. Collective.
   * It deals with its own failures, and leaves no error in the team. */
  void (*checkpoint)(void *context, Run *run);
} RunHooks;

/* A schedule of inner steps, as a state machine. */
typedef struct {
  /* Allocates. It takes no iteration, and is followed by `visit` when a checkpoint is loaded. */
  LminCode (*create)(Run *run, void **scheme);
  /* Takes at most one inner iteration, counts it in run->iterations, and offers run->best what it finds.
   * Sets run->status to end the run. */
  LminCode (*step)(void *scheme);
  /* Offers run->best all that the state yields now, and may set run->status. No step follows. */
  LminCode (*harvest)(void *scheme);
  LminCode (*visit)(void *scheme, StateVisitor *visitor);
  /* Accepts NULL or a half-built one. */
  void (*destroy)(void *scheme);
} SchemeOps;

struct Run {
  Pool pool;
  Team *team;
  const Model *model;
  Settings settings;
  RunHooks hooks;
  double start_time;               /* MPI_Wtime at which the time limit began; the caller may move it */
  const Solution *interior, *warm; /* as given to run_start, or NULL */

  Reduction *reduction;
  Conic *conic;
  Best *best;
  int mixing_depth;    /* how many past steps Anderson mixing may keep */
  double factor_bytes; /* that a Gram factor may take on one rank */
  const SchemeOps *ops;
  void *scheme;

  int64_t iterations, levels, newton_steps;
  int64_t resumed_at;
  double interior_value; /* at E, in the user's sign; NaN if there is none */
  Progress progress;
  LminStatus status;

  /* After run_solve. */
  Solution *answer;
  Measures measures;
};

/* Presolves. It allocates nothing by the blocks' coordinates. The model must outlive the run. */
LminCode run_create(const Model *model, const Settings *settings, RunHooks hooks, Run **run);
/* Allocates the rest. `interior` and `warm` may be NULL, and must outlive run_solve. If `previous` is not
 * NULL and has the same standard matrix, its factor is taken over; it can then only be destroyed. */
LminCode run_start(Run *run, const Solution *interior, const Solution *warm, Run *previous);
/* Saves or loads all state: from the checkpoint hook, or between run_start and run_solve. */
LminCode run_visit(Run *run, StateVisitor *visitor);
/* Iterates until there is a status, and fills in the answer. */
LminCode run_solve(Run *run);
/* Accepts NULL. */
void run_destroy(Run *run);

/* For schemes. None of these is collective. */
void run_note(Run *run, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Notes the back end, and what was left out of it. */
void run_describe_gram(Run *run, const GramFacts *facts);
/* A value of the conic, in the user's sign. */
double run_user_value(const Run *run, double conic_value);
/* Sets the objective, bound and gap of run->progress from the conic's two values; NaN for one that is
 * missing. */
void run_report_values(Run *run, double primal, double dual);

#endif /* LMIN_SCHEME_RUN_H */
