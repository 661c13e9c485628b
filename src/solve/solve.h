/* One solve, from a Model to its answer: solve.c tells the whole of it. It acts on the world through hooks,
 * and its time limit is the team's deadline (dist/stop.h). Functions are collective unless they say
 * otherwise. */
#ifndef LMIN_SOLVE_SOLVE_H
#define LMIN_SOLVE_SOLVE_H

#include "path/run.h"
#include "solve/best.h"
#include "solve/rank_advice.h"
#include "solve/strategy.h"

typedef struct Solve Solve;

/* Called on all ranks. */
typedef struct {
  void *context;
  void (*say)(void *context, LminLogLevel level, const char *text);
  /* The answer will be factored, and a file would get its blocks whole. */
  void (*expect_factors)(void *context);
  /* After each iteration. If it returns true on any rank, the solve ends as LMIN_INTERRUPTED. */
  bool (*progress)(void *context, const Ledger *ledger);
  /* These two pass a visitor to solve_visit; each is NULL if there is nothing to do. `save` deals with its
   * own failures. `load` is called before there is a live run, and again for that. */
  void (*save)(void *context, Solve *solve);
  LminCode (*load)(void *context, Solve *solve);
  /* As model_gather_rows, with these two among the Solutions. */
  LminCode (*gather_rows)(void *context, Solution *one, Solution *other);
} SolveHooks;

typedef struct {
  const Model *model;
  Settings settings;
  unsigned paths; /* as in a Mandate */
  PlanRequest plan;
  const Solution *interior; /* or NULL */
  Attempt resumed;          /* the path and the recipe that the header of a checkpoint names */
  bool is_last;             /* no other solve will take over its factor */
  bool may_ask_for_fewer;   /* ranks: see Solve.fewer_ranks */
  double start_time;        /* MPI_Wtime from which the seconds count */
  SolveHooks hooks;
} SolveRequest;

struct Solve {
  Pool pool;
  Team *team;
  SolveRequest request;

  /* What a checkpoint holds, beside the live run. */
  Ledger ledger;
  Mandate mandate;
  Estimate estimates[PATH_COUNT];
  History history;
  Best best;

  Attempt attempt;       /* the strategy's latest */
  Run *runs[PATH_COUNT]; /* as far as each has been analysed; or NULL */
  Run *live;             /* the one that has started, and is the last record's. It may be suspended */
  Solution *expanded;    /* its warm start, where that had to be made whole */
  Solve *previous;       /* the solver's last, until a run has started */

  LminStatus stop; /* that a limit or a wish has imposed, or LMIN_UNSOLVED */
  int64_t resumed_at;
  bool is_loaded;                  /* the live run has the state of the checkpoint, or there was none */
  bool owes_step;                  /* a resumed solve has not yet got further than its checkpoint */
  double stepping_since, saved_at; /* by MPI_Wtime */

  /* After solve_run. A dry run has no answer. */
  Answer answer;
  PathKind answer_path;
  double estimated_bytes; /* the largest rank's peak */
  RankAdvice advice;      /* of a dry run */
  int fewer_ranks; /* if not 0, so many would be faster, and the solve has ended before its first step */
};

/* Takes over `warm` and `previous`, which may be NULL. The request's Model must outlive the result. */
LminCode solve_create(const SolveRequest *request, Solution *warm, Solve *previous, Solve **solve);
LminCode solve_run(Solve *solve);
/* After the answer: frees the iterates, and all else of the live run unless another solve may follow. */
void solve_shrink(Solve *solve);
/* Accepts NULL. */
void solve_destroy(Solve *solve);

/* Gives every rank all rows of the Model, and of the answers. */
LminCode solve_gather_rows(Solve *solve);

/* Saves all state; or loads the history and the best answer while there is no live run, and else that run. */
LminCode solve_visit(Solve *solve, StateVisitor *visitor);

/* None of the rest is collective. */

static inline Record *solve_last_record(Solve *solve) {
  return solve->history.count > 0 ? &solve->history.records[solve->history.count - 1] : NULL;
}

/* Whether whole blocks would not fit in memory, so that no file gets them. */
bool solve_is_beyond_whole(const Solve *solve);
/* The paths that these settings allow. `splitting` stands for whole blocks and for cliques. */
unsigned paths_of(const Settings *settings);
Method method_of(PathKind path, const Settings *settings);
const char *method_name(Method method);

#endif /* LMIN_SOLVE_SOLVE_H */
