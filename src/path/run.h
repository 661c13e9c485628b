/* One solve: the outer loop that all methods share. It decides on limits, logging and checkpoints, and
 * acts through hooks; the time limit is the team's deadline (dist/stop.h). Functions are collective. */
#ifndef LMIN_PATH_RUN_H
#define LMIN_PATH_RUN_H

#include "affine/gram/projector.h"
#include "path/candidates.h"
#include "path/settings.h"

typedef struct Run Run;

/* The kinds of iteration. The log and the summary call them phases. */
typedef enum {
  STEP_INTERIOR,  /* the search for an interior point */
  STEP_SPLITTING, /* ADMM */
  STEP_RECENTRED, /* rescaled ADMM */
  STEP_NEWTON,    /* IPM */
  STEP_LEVEL,     /* Renegar's schemes, and the last phase of the published ones */
  STEP_LAST,
  STEP_SWEEP, /* the low-rank path */
  STEP_LAGRANGIAN,
  STEP_PDHG, /* the pdhg path */
  STEP_POLISHING,
  STEP_EARLIER, /* before a checkpoint of format 1, which does not tell them apart */
  STEP_KINDS
} StepKind;

const char *step_kind_name(StepKind kind);

/* Where a run stands, in the user's own sense and sign. What it does not have is NaN. */
typedef struct {
  int64_t iteration, level;
  const char *phase; /* a word for the log */
  double val, lambda_min;
  double objective, bound, gap;
  double primal_residual, dual_residual; /* relative; of the variables, and of the multipliers */
  double error;                          /* the method's own estimate, which the run brings down to `goal` */
  double goal;
  double seconds;
  bool is_fresh; /* the values have changed since the last call */
} Progress;

/* Hooks are called on all ranks, and any may be NULL. */
typedef struct {
  void *context;
  /* A line for the log. */
  void (*note)(void *context, const char *text);
  /* One that is shown even where the log is not. */
  void (*warn)(void *context, const char *text);
  /* After each iteration. If it returns true on any rank, the run ends as LMIN_INTERRUPTED. */
  bool (*progress)(void *context, const Progress *progress);
  /* Saves the run with run_visit, when settings.checkpoint_every has passed and at any stop. Collective.
   * It deals with its own failures, and leaves no error in the team. */
  void (*checkpoint)(void *context, Run *run);
} RunHooks;

typedef struct {
  int ranks;   /* which a dry run may choose freely */
  bool saves;  /* whether the run writes or reads checkpoints */
  bool is_dry; /* no start follows */
} PlanRequest;

/* A way from a Model to its answer, with its own presolve, memory and state. The driver calls these in order.
 */
typedef struct {

  /* Presolves, and allocates nothing large. */
  LminCode (*prepare)(Run *run);
  /* Notes the layout and the memory, and sets run->estimated_bytes. Fails unless it fits. */
  LminCode (*plan)(Run *run, PlanRequest request);
  /* Allocates so much that a checkpoint's best answer can be loaded. `previous` is NULL, or an earlier run of
   * this path on a like problem, from which it may take what it can use. */
  LminCode (*start)(Run *run, Run *previous);
  /* The rest of the set-up, which a stop may cut short; `abandon` then frees what it has half built. May be
   * NULL. */
  LminCode (*finish_set_up)(Run *run);
  void (*abandon)(Run *run);
  LminCode (*visit)(Run *run, StateVisitor *visitor);
  /* Takes at most one inner iteration, or a short batch within settings.max_iter, and counts each by
   * run_count_step. Sets run->status to end the run, or run->successor. It may allow stops for as long as it
   * has changed nothing that is visited. */
  LminCode (*step)(Run *run);
  /* Makes the most of the state, and may set run->status. No step follows, and stops are allowed. May be
   * NULL. */
  LminCode (*harvest)(Run *run);
  /* Sets run->answer, run->measures, and the status if there is none: `imposed`, unless the answer earns
   * another. */
  LminCode (*conclude)(Run *run, LminStatus imposed);
  /* Accepts a half-built run. */
  void (*release)(Run *run);
} PathOps;

/* A schedule of inner steps on the conic path, as a state machine. */
typedef struct {
  /* Allocates. It takes no iteration, and is followed by `visit` when a checkpoint is loaded. */
  LminCode (*create)(Run *run, void **scheme);
  /* Takes at most one inner iteration, counts it by run_count_step, and offers run->candidates what it finds.
   * Sets run->status to end the run. It may allow stops for as long as it has changed nothing that is
   * visited. */
  LminCode (*step)(void *scheme);
  /* Offers run->candidates all that the state yields now, and may set run->status. No step follows, and stops
   * are allowed. */
  LminCode (*harvest)(void *scheme);
  LminCode (*visit)(void *scheme, StateVisitor *visitor);
  /* Accepts NULL or a half-built one. */
  void (*destroy)(void *scheme);
} SchemeOps;

/* What holds in exact arithmetic. */
typedef struct {
  double bound[SIDE_COUNT]; /* on the Model's optimum, from each side; NaN without a proof */
  bool was_cut_short;       /* a side has none for want of flops or memory */
} Proof;

static inline Proof no_proof(void) {
  return (Proof){{NAN, NAN}, false};
}

struct Run {
  Pool pool;
  Team *team;
  const Model *model;
  Settings settings;
  RunHooks hooks;
  double start_time;               /* MPI_Wtime from which the seconds count; the caller may move it */
  const Solution *interior, *warm; /* as given to run_start, or NULL */

  const PathOps *path;
  void *state; /* of a path other than the conic one, whose own follows */
  Run *inner;  /* on another Model, if the path works through one; a checkpoint holds its vectors */
  Reduction *reduction;
  Conic *conic;
  Candidates *candidates;
  int mixing_depth;    /* how many past steps Anderson mixing may keep */
  double factor_bytes; /* that a Gram factor may take on one rank */
  const SchemeOps *ops;
  void *scheme;
  bool was_set_up;                /* the scheme was made, and with it the conic's factor */
  const struct Interior *anchors; /* the scheme's, or NULL */

  int64_t iterations, levels, newton_steps;
  int64_t steps_of_kind[STEP_KINDS];
  double step_flops[STEP_KINDS]; /* over all ranks; a proof's budget goes by these */
  int64_t resumed_at;
  double interior_value; /* at E, in the user's sign; NaN if there is none */
  Progress progress;
  LminStatus status;
  bool has_loaded;        /* a checkpoint */
  double estimated_bytes; /* the largest rank's peak */
  double closing_seconds; /* that the harvest and the conclusion will take: a time limit keeps them back */
  bool is_factored;       /* its answer has factored blocks, and its warm start may; `prepare` may clear it */
  bool is_beyond_whole;   /* whole blocks would not have fitted in memory, so no file gets them */
  Method successor;       /* the method that should go on from this run's answer; METHOD_AUTO for none */
  Recipe next_recipe;     /* the successor's */

  /* After run_solve. */
  Solution *answer;
  Measures measures;
  double risk; /* that a random test behind those measures has misled */
  Proof proof;
};

/* Presolves. It allocates nothing by the blocks' coordinates. The model must outlive the run. */
LminCode run_create(const Model *model, const Settings *settings, RunHooks hooks, Run **run);
/* Before run_start. A dry run ends with it, and is only warned if it would not fit. */
LminCode run_plan(Run *run, PlanRequest request);
/* Allocates. `interior` and `warm` may be NULL, and must outlive run_solve. If `previous`
 * is not NULL and has the same standard matrix, its factor is taken over; it can then only be destroyed. */
LminCode run_start(Run *run, const Solution *interior, const Solution *warm, Run *previous);
/* Ends the set-up, with the first factorisation. */
LminCode run_finish_set_up(Run *run);
/* Frees what that has built: after a stop within it, or once the run has its answer. */
void run_abandon_set_up(Run *run);
/* Saves or loads all state: from the checkpoint hook, or before run_solve. After run_abandon_set_up it need
 * load only the counts and the best answer. */
LminCode run_visit(Run *run, StateVisitor *visitor);
/* Iterates until there is a status, and fills in the answer. */
LminCode run_solve(Run *run);
/* In its place, after a stop during any part of the set-up. The answer is the best one that was loaded, else
 * `warm`, else zeros. */
LminCode run_end_unstarted(Run *run, LminStatus status, const Solution *warm);
/* For the successor of `earlier`: goes on with its counts. Not collective. */
void run_take_counts(Run *run, const Run *earlier);
/* Accepts NULL. */
void run_destroy(Run *run);

/* For schemes. None of these is collective. */
void run_note(Run *run, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Fails with LMIN_ERROR_INPUT. `ranks_that_fit` is a count that would do, or 0 if none would. */
LminCode refuse_for_memory(Team *team, double bytes, double allowed_bytes, int ranks_that_fit);
void run_warn(Run *run, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* For a run that has its answer and its measures: `optimal` becomes `stalled` unless it stands. */
void run_settle_optimal(Run *run, const Candidates *candidates);
void run_count_step(Run *run, StepKind kind);
/* Notes the back end, and what was left out of it. */
void run_describe_gram(Run *run, const GramFacts *facts);
/* A value of the conic, in the user's sign. */
double run_user_value(const Run *run, double conic_value);
/* These set the values and residuals of run->progress, for the Model's two sides; NaN is for what is missing.
 * The first takes the conic's values, and the second the Model's. */
void run_report_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]);
void run_report_model_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]);
void run_report_measures(Run *run, const Measures *measures);

#endif /* LMIN_PATH_RUN_H */
