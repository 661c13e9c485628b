/* One path at work on a Model, and the ledger in which all paths of a solve count and report. */
#ifndef LMIN_PATH_RUN_H
#define LMIN_PATH_RUN_H

#include "affine/gram/projector.h"
#include "path/candidates.h"
#include "path/path.h"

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

typedef struct {
  int64_t iterations, levels, newton_steps;
  int64_t steps_of_kind[STEP_KINDS];
  double step_flops[STEP_KINDS]; /* of the last run, over all ranks; a proof's budget goes by these */
  double interior_value;         /* at E, in the user's sign; NaN if there is none */
  LminProgress progress;
  bool is_fresh; /* its values have changed since it was last shown */

  void *context;
  void (*say)(void *context, LminLogLevel level, const char *text); /* called on all ranks */
} Ledger;

typedef struct {
  int ranks;    /* which a dry run may choose freely */
  bool saves;   /* the solve writes or reads checkpoints */
  bool is_dry;  /* no start follows */
  bool resumes; /* a checkpoint is about to be loaded */
} PlanRequest;

struct Run {
  Pool pool;
  Team *team;
  const Model *model; /* the solve's, or `twin` */
  const PathOps *path;
  Ledger *ledger;

  /* What the solve gives. */
  Settings settings; /* with the tolerance of this attempt */
  Recipe recipe;
  PlanRequest request;
  const Solution *interior, *warm; /* the user's interior point, and where to start; either may be NULL */
  const Solution *incumbent;       /* an earlier path's answer that is no place to start from, or NULL */
  Run *previous;                   /* of the last solve, whose factor the analysis may take; or NULL */
  const PathOps *inner_path;       /* for a path that restates the Model, and has another solve it */
  TermSplit terms;                 /* of the solve's Model, between the twin's entries and its whole_terms */
  double most_flops;               /* an analysis may give up, once a solve is sure to take longer */

  /* What the path reports. */
  Estimate estimate;
  double most_bytes; /* the peak if the run goes less smoothly than is likely; 0 if that is the same */
  bool is_planned;
  bool takes_factors; /* its warm start may have factored blocks, and its answers will */
  /* It takes rank-one terms as they are, and gets those that can be found. Otherwise its estimate passes over
   * them, and its analysis gets a twin. */
  bool takes_terms;
  bool holds_answers; /* it can load a checkpoint's answers before it has started */
  Outcome outcome;
  Recipe next_recipe;     /* that may succeed where this one has stalled; RECIPES if there is none */
  double flops, error;    /* of a trial, whenever the progress is fresh: its time so far, and its distance */
  double closing_seconds; /* that `finalise` and `conclude` will take: a time limit keeps them back */
  char cause[MESSAGE_SIZE]; /* of a stall, for the user, if `conclude` knows it */

  void *state;
  Model *twin; /* its own, or NULL */
  Run *inner;  /* on the restated Model; a checkpoint holds its vectors */

  /* Of the conic path, for its schemes. */
  Reduction *reduction;
  Conic *conic;
  ScaledProjector scaled; /* empty if there is no memory for any algorithm but ADMM */
  Candidates *candidates;
  int anderson_depth;               /* how many past steps Anderson mixing may keep */
  double factor_bytes;              /* that one more Gram factor may take on a rank */
  bool has_eps;                     /* see Evidence */
  const struct Interior *interiors; /* the scheme's interior points, or NULL */
};

/* Collective. A copy of `like`, which has nothing of its own yet. Its Model must outlive it. */
LminCode run_create(Run like, Run **run);
/* Collective; accepts NULL. */
void run_destroy(Run *run);

/* None of the rest is collective. */
void ledger_say(const Ledger *ledger, LminLogLevel level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define run_note(run, ...) ledger_say((run)->ledger, LMIN_LOG_INFO, __VA_ARGS__)
#define run_warn(run, ...) ledger_say((run)->ledger, LMIN_LOG_WARNING, __VA_ARGS__)
void run_count_step(Run *run, StepKind kind);
/* Notes the back end, and what was left out of it. */
void run_describe_gram(Run *run, const GramFacts *facts);
/* A value of the conic, in the user's sign. */
double run_user_value(const Run *run, double conic_value);
/* These set the values and residuals of the progress, for the Model's two sides; NaN is for what is missing.
 * run_report_values takes the conic's values. */
void run_report_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]);
void run_report_model_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]);
void run_report_measures(Run *run, const Measures *measures);

#endif /* LMIN_PATH_RUN_H */
