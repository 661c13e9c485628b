/* What a path is to the solve. A path is a way from a Model to an answer, with its own presolve, memory and
 * state. It reports what it would cost, how its steps went and what it has found. It knows no other path, and
 * gives no status. */
#ifndef LMIN_PATH_PATH_H
#define LMIN_PATH_PATH_H

#include "check/check.h"
#include "path/settings.h"
#include "path/state.h"

typedef struct Run Run;

/* Checkpoints hold these numbers, and those of the next. */
typedef enum { PATH_CONIC, PATH_CHORDAL, PATH_LOW_RANK, PATH_PDHG, PATH_COUNT } PathKind;

typedef enum {
  OUTCOME_GOING,
  OUTCOME_ANSWERED,    /* it has an answer within its tolerance, or a ray */
  OUTCOME_STALLED,     /* it can do no more */
  OUTCOME_OVER_BUDGET, /* a trial whose trend is too slow; this and the rest are set by the solve */
  OUTCOME_INEXACT,     /* answered, but the error on the user's Model is above the tolerance */
  OUTCOME_FAILED,      /* an allocation was refused, or the data overflowed */
  OUTCOME_COUNT
} Outcome;

/* For the ranks of the plan. Flops are a time, as in cost.h, and bytes those of the largest rank. */
typedef struct {
  bool applies;
  bool is_predictable; /* its cost follows from a symbolic factorisation */
  bool is_analysed;    /* that has been made; before it, the flops are a guess from the sizes */
  bool wastes_start;   /* the warm start is worth more to another path */
  double flops;       /* of a typical solve; if not predictable, of the shortest trial that is worth making */
  double bytes;       /* the likely peak */
  double least_bytes; /* with less, it cannot run */
  double analysis_bytes; /* what the rest of its analysis may take, beside the program */
} Estimate;

typedef enum { CERTIFICATE_NONE, CERTIFICATE_OF_INFEASIBILITY, CERTIFICATE_OF_UNBOUNDEDNESS } Certificate;

/* What is known beside an answer's measures. */
typedef struct {
  Certificate certificate;     /* a ray that has passed the judge; the answer holds it */
  bool is_cleared[SIDE_COUNT]; /* the side has an interior point, or a search for a Farkas ray found none */
  bool is_refuted[SIDE_COUNT]; /* a ray rules out feasible points like the answer's */
  bool has_eps;                /* a bound or a theorem of Renegar (2014) gives the accuracy of --eps */
} Evidence;

/* The one rule for near-infeasibility. A problem that is infeasible by less than the tolerance has answers
 * within it, so a side that is violated by more than rounding stays in doubt until it has been cleared. */
static inline bool is_in_doubt(const Measures *measures, const Evidence *evidence) {
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const bool is_unexplained =
        measures->side[side].violation > FEASIBLE_VIOLATION && !evidence->is_cleared[side];
    if (!measures->side[side].feasible && (is_unexplained || evidence->is_refuted[side])) return true;
  }
  return false;
}

/* In the user's Model. */
typedef struct {
  Solution *solution;
  Measures measures;
  double risk; /* that a random test behind the measures has misled */
  Evidence evidence;
} Answer;

/* A run that is cut short gives a feasible point wherever it has one. One that has done all it can gives that
 * only if it costs little accuracy. */
typedef enum { PREFER_FEASIBLE, PREFER_ACCURATE, PREFERENCE_COUNT } Preference;

/* The solve calls these in order. All are collective. */
typedef struct {
  /* From the sizes of run->model alone, into run->estimate. It keeps no memory. It fails, with the reason,
   * if the path does not apply and settings.method asks for it. */
  LminCode (*estimate)(Run *run);
  /* The next stage of presolve and symbolic work, which makes run->estimate surer. The last one sets
   * run->is_planned, unless `estimate` has; this may then be NULL. None allocates more than
   * run->settings.memory allows. */
  LminCode (*analyse)(Run *run);
  /* Estimate.least_bytes on another number of ranks, with what the analysis has found so far. */
  double (*least_bytes)(Run *run, int ranks);
  /* Likewise the time of a typical solve, as in cost.h, with its messages and what ranks cannot share. Only
   * the advice of a dry run reads it, once the run is planned, and takes rank 0's value. */
  double (*time)(Run *run, int ranks);
  /* Notes the plan in the log. */
  void (*describe)(Run *run);
  /* Allocates, and takes in run->warm. It makes the first factorisation, if there is one. */
  LminCode (*start)(Run *run);
  /* Frees the iterates and keeps the answers: after a stop within the set-up, or for a proof. May be NULL. */
  void (*abandon)(Run *run);
  /* After `abandon` it loads only the answers. */
  LminCode (*visit)(Run *run, StateVisitor *visitor);
  /* Takes at most one inner iteration, or a short batch within settings.max_iter, and counts each by
   * run_count_step. Sets run->outcome when it has ended. It may allow stops for as long as it has changed
   * nothing that is visited. */
  LminCode (*step)(Run *run);
  /* Makes the most of the state. No step follows, and stops are allowed. Before a hand-over it does only what
   * is cheap. May be NULL. */
  LminCode (*finalise)(Run *run, bool is_last);
  /* Makes a new Solution and judges it. If there is but one, a second call leaves the answer empty. */
  LminCode (*conclude)(Run *run, Preference preference, Answer *answer);
  /* Accepts a half-built run. */
  void (*release)(Run *run);
} PathOps;

#endif /* LMIN_PATH_PATH_H */
