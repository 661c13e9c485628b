/* What the reductions of rows and scalars did, in order, so that it can be undone. Functions are collective.
 *
 * A pass is one reduction applied wherever it fits at once. Undoing it turns a feasible point of the problem
 * after it into one of the problem before it, of the same value. Each pass concerns one side only. */
#ifndef LMIN_PRESOLVE_LINEAR_POSTSOLVE_STACK_H
#define LMIN_PRESOLVE_LINEAR_POSTSOLVE_STACK_H

#include "presolve/linear/reduced_problem.h"
#include "presolve/linear/signature.h"
#include "presolve/reduction.h"

/* Which ends of a range were set by the row that was merged into it. */
typedef struct {
  bool lo, up;
} NarrowedEnds;

static inline bool ends_take(NarrowedEnds ends, double multiplier) {
  return multiplier > 0 ? ends.lo : ends.up;
}

/* The same on all ranks that have the row. */
typedef struct {
  int64_t row;
  Interval limits;  /* before the pass */
  double direction; /* of a forcing row */
} RowNote;

/* One of this rank's entries of a noted row, among the columns that were left. Ordered by column. */
typedef struct {
  int64_t note, column;
  double value; /* times the column's weight */
  NarrowedEnds ends;
} Term;

/* One of this rank's scalars. */
typedef struct {
  int64_t scalar;
  Interval bounds; /* before the pass */
} ScalarNote;

/* A row or scalar that was merged into its leader. Both are places in the pass's meeting. */
typedef struct {
  int64_t twin, leader;
  double factor;                       /* the twin over its leader */
  NarrowedEnds ends;                   /* of rows */
  Interval twin_bounds, leader_bounds; /* of scalars, before the pass */
} Merger;

typedef struct Pass Pass;
/* On a vector of a Solution; for a pass with a meeting, on the values of its twins. */
typedef void Undo(const Pass *pass, const Model *model, VectorRole role, double *point);
typedef void Redo(const Pass *pass, double *point);

struct Pass {
  Pass *older, *newer;
  Side side;
  Undo *undo;
  Redo *redo; /* NULL if it is enough to leave out what is gone */

  RowSubset noted;
  RowNote *rows; /* by noted row */
  int64_t term_count, scalar_count;
  Term *terms;
  ScalarNote *scalars;

  Forest *meeting; /* see Twins; NULL for a pass of notes */
  int64_t merger_count;
  Merger *mergers;

  double *scratch; /* by noted row, or by twin */
};

typedef struct {
  Pool *pool;
  const Model *model;
  Pass *oldest, *newest;
  /* The multiplier of a row that went out with a scalar that has a cost. The costs were reduced by it. */
  double *settled;
} PostsolveStack;

LminCode postsolve_stack_create(Pool *pool, const Model *model, PostsolveStack *stack);

/* Accepts one of zeros. The pool has the rest. */
void postsolve_stack_destroy(PostsolveStack *stack);

/* Appends an empty pass. */
LminCode postsolve_stack_add(PostsolveStack *stack, Side side, Undo *undo, Pass **pass);
/* Notes each row with a nonzero mark, which is its direction, and its terms. */
LminCode postsolve_stack_note_rows(PostsolveStack *stack, const ReducedProblem *problem, const double *marks,
                                   Pass *pass);
/* Appends a pass that takes over the twins' meeting, and has room for their mergers. */
LminCode postsolve_stack_add_mergers(PostsolveStack *stack, Side side, Undo *undo, Redo *redo, Twins *twins,
                                     Pass **pass);

/* Once those are made. Drops the pass if there is none on any rank. */
LminCode postsolve_stack_trim(PostsolveStack *stack);

/* From a point of the ReducedProblem to one of the Model, in place, and the other way. */
void postsolve_stack_undo(const PostsolveStack *stack, Side side, VectorRole role, double *point);
void postsolve_stack_redo(const PostsolveStack *stack, Side side, double *point);

static inline Interval range_for(VectorRole role, Interval range) {
  return role == AS_RAY ? interval_recession(range) : range;
}

static inline double slack_for(VectorRole role, const Model *model, int64_t column, const double *y) {
  return column_slack(&model->columns, column, role == AS_RAY ? 0 : model->columns.cost[column], y).value;
}

#endif /* LMIN_PRESOLVE_LINEAR_POSTSOLVE_STACK_H */
