/* The low-rank path, by Burer-Monteiro factorisation: each PSD block is V V' + S for a narrow V, and nothing
 * has the size of a whole block. The *width* is V's count of columns; *theta* is the weight with which an
 * interior point is added or mixed in. Its two schedules share this header. Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_LOW_RANK_PATH_H
#define LMIN_PATH_LOW_RANK_LOW_RANK_PATH_H

#include "check/factored.h"
#include "path/low_rank/steps/dist_factor.h"
#include "path/run.h"
#include "presolve/sparse/diagonal.h"
#include "presolve/sparse/roles.h"

static const double SINGLE_PRECISION_TOL = 3e-7; /* down to this tolerance, sweeps start in floats */

typedef struct LowRank LowRank;

typedef struct {
  LminCode (*create)(LowRank *path);
  /* From run->warm, or afresh; not after a checkpoint was loaded. */
  LminCode (*begin)(LowRank *path);
  LminCode (*visit)(LowRank *path, StateVisitor *visitor);
  /* One iteration, or one try for the final bracket, which sets path->is_answered if it succeeds. */
  LminCode (*step)(LowRank *path);
  /* Fills in the point of path->answer. */
  LminCode (*restore_point)(LowRank *path);
  /* Sets path->y to the multipliers, moved by theta toward their interior point. */
  LminCode (*move_multipliers)(LowRank *path, double theta);
  /* Leaves in path->answer the best pair that `flops` of work can vouch for, and measures it. */
  LminCode (*conclude)(LowRank *path, double flops);
  /* Accepts a half-built one. */
  void (*destroy)(LowRank *path);
} ScheduleOps;

struct LowRank {
  Pool pool;
  Run *run;
  RowOwners *owners; /* the judge and the answer are of their view */
  SparseForm *form;
  DiagonalConstraints *constraints; /* NULL unless the Mixing method serves */
  Role *roles;                      /* for the Lagrangian, by the form's vertex slice; until the start */
  int64_t separator;
  int row_partners;        /* the most other ranks with which one shares rows of the Model */
  double crossing_sweeps;  /* that a change takes to cross the graph */
  bool is_red_black;       /* a mesh, nearly all of whose vertices have one of two colours */
  Arrangement arrangement; /* until the start */
  GridShape grid;
  Partition *partition;
  FactoredChecker *checker;
  const ScheduleOps *ops;
  void *schedule;
  int first_width, most_width, useful_width; /* at the start; that fits in memory; that any optimum needs */
  double *y;                                 /* scratch, by row of the form's slice */

  Answer answer; /* as last judged; a schedule that lacks a side's interior point says so in its evidence */
  bool is_answered;
  bool is_unshifted; /* the last slack that was judged, as in SlackTrial */
  bool has_begun;
  bool is_spent;                     /* the schedule makes no more progress */
  int64_t tries;                     /* tests of a slack so far */
  double flops;                      /* estimated, so far */
  double usable;                     /* the part of the tolerance that the two values may use */
  double error;                      /* the schedule's estimate */
  double timed_flops, timed_seconds; /* of this run's steps, for the time that a limit must keep back */
};

extern const PathOps low_rank_path;
extern const ScheduleOps mixing_schedule, lagrangian_schedule;

/* Those of its PathOps. */
LminCode low_rank_estimate(Run *run);
double low_rank_least_bytes(Run *run, int ranks);
double low_rank_time(Run *run, int ranks);
/* Not collective. The part of a step's time that its messages take. */
double low_rank_waiting_flops(const LowRank *path);
/* Chooses the grid, the widths of the factor and the test of the slack, within the memory. */
LminCode low_rank_plan(LowRank *path);

/* How far apart the two values may be, near this one, for an answer to be optimal. Not collective. */
double low_rank_allowed_gap(const LowRank *path, double value);
/* Counts the work of one iteration. Not collective. */
void low_rank_spend(LowRank *path, StepKind kind, double flops);
/* Measures the point with the multipliers in path->y, into path->answer. A random test of the slack takes at
 * most `flops`. With `must_be_feasible`, a slack that is not ends the work, and leaves no measures. */
LminCode low_rank_judge(LowRank *path, double flops, bool must_be_feasible);
/* Not collective. Whether rounding alone keeps the last judged pair from the tolerance. */
bool low_rank_is_blurred(const LowRank *path);
/* Judges the point with ever larger theta for the multipliers, from this one on, until the slack is feasible,
 * or lacks only what rounding denies it. Theta is at least so large that a test should cost no more than
 * `flops`. */
LminCode low_rank_close(LowRank *path, double theta, double flops);
/* Whether a test of at most `flops` shows that the slack of path->y is not semidefinite. */
LminCode low_rank_probe(LowRank *path, double flops, bool *is_indefinite);
/* V in doubles, from the point of run->warm, which must have one. */
LminCode low_rank_take_warm_factor(LowRank *path, DistFactor *v);

#endif /* LMIN_PATH_LOW_RANK_LOW_RANK_PATH_H */
