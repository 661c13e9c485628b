/* What the reductions of rows and scalars did, in order, so that it can be undone. Functions are collective.
 *
 * A pass is one reduction applied wherever it fits at once. Undoing it turns a feasible point of the problem
 * after it into one of the problem before it, of the same value. Each pass concerns one side only. */
#ifndef LMIN_PRESOLVE_LINEAR_POSTSOLVE_STACK_H
#define LMIN_PRESOLVE_LINEAR_POSTSOLVE_STACK_H

#include "model/transfer.h"
#include "presolve/linear/reduced_problem.h"
#include "presolve/reduction.h"

/* Which ends of a range were set by the row that was merged into it. */
typedef struct {
  bool lo, up;
} NarrowedEnds;

static inline bool ends_take(NarrowedEnds ends, double multiplier) {
  return multiplier > 0 ? ends.lo : ends.up;
}

/* The same on all ranks. */
typedef struct {
  int64_t row;
  Interval limits; /* before the pass */
  int64_t partner; /* a duplicate's leader */
  double factor;   /* a duplicate over its leader; the direction of a forcing row */
  NarrowedEnds ends;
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
  Interval partner_bounds;
  double factor; /* the twin's column over its leader's */
  bool leads;
} ScalarNote;

typedef struct Pass Pass;
typedef void Undo(const Pass *pass, const Model *model, VectorRole role, double *point);
typedef void Redo(const Pass *pass, double *point);

struct Pass {
  Pass *older, *newer;
  Side side;
  Undo *undo;
  Redo *redo; /* NULL if it is enough to leave out what is gone */
  int64_t row_count, term_count, scalar_count;
  RowNote *rows;
  Term *terms;
  ScalarNote *scalars;
  Transfer *partners; /* by scalar note */
  double *scratch;    /* by row note, or by partner */
};

typedef struct {
  Pool *pool;
  const Model *model;
  Pass *oldest, *newest;
  /* The multiplier of a row that went out with a scalar that has a cost. The costs were reduced by it. */
  double *settled;
} PostsolveStack;

LminCode postsolve_stack_create(Pool *pool, const Model *model, PostsolveStack *stack);

/* Appends a pass with this many empty notes. */
LminCode postsolve_stack_add(PostsolveStack *stack, Side side, Undo *undo, int64_t rows, int64_t scalars,
                             Pass **pass);
/* Notes each row with a nonzero mark, which is its factor, and its terms. The pass has a note for each. */
LminCode postsolve_stack_note_rows(PostsolveStack *stack, const ReducedProblem *problem, const double *marks,
                                   Pass *pass);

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
