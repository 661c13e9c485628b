/* A problem being put together. Any rank may add any entry or bound, in any order; draft_assemble sends
 * each to the rank that owns it. Readers, generators, the array interface and presolve all make Models so. */
#ifndef LMIN_MODEL_ASSEMBLY_DRAFT_H
#define LMIN_MODEL_ASSEMBLY_DRAFT_H

#include "model/model.h"

typedef struct {
  int64_t row;        /* or OBJECTIVE_ROW, or a quadratic_row */
  int64_t coordinate; /* global, as in model/shape.h */
  double value;
  int64_t line; /* of the file, for messages; 0 if there is none */
} Entry;

/* An entry of Q stands in one scalar's column, and in this row for the other scalar. The same formula leads
 * back. Both triangles are given. */
static inline int64_t quadratic_row(int64_t scalar) {
  return OBJECTIVE_ROW - 1 - scalar;
}

static inline bool entry_is_of_objective(const Entry *entry) {
  return entry->row <= OBJECTIVE_ROW;
}

typedef struct {
  int64_t scalar;
  double lo, up;
} Bounds;

typedef struct {
  Pool pool; /* the arrays below are taken from it */
  Team *team;

  /* The same on all ranks, by the time of draft_assemble. */
  Shape shape;
  Statement statement;
  int64_t rows;
  double *row_lo, *row_up;
  bool is_sliced; /* those two then differ: they hold each rank's row_slice */
  double offset;
  int64_t term_count;
  RankOne *terms;
  const char *source;  /* the file's name for messages, or NULL */
  bool add_duplicates; /* sum entries at one place; otherwise they are refused, with both lines */

  /* This rank's contributions. A scalar has at most one Bounds in all, and is in [0, inf) with none. */
  int64_t entry_count, entry_capacity;
  Entry *entries;
  int64_t bounds_count, bounds_capacity;
  Bounds *bounds;
  int64_t term_entry_count; /* the caller checks that these and the terms are finite and in range */
  TermEntry *term_entries;
} Draft;

static inline const char *draft_source(const Draft *draft) {
  return draft->source ? draft->source : "the problem";
}

static inline Span draft_held_rows(const Draft *draft) {
  return draft->is_sliced ? row_slice(draft->rows, draft->team) : (Span){0, draft->rows};
}

/* An empty minimisation of the MPS family. None of these is collective; a failure is recorded. */
Draft draft_begin(Team *team);
void draft_add_entry(Draft *draft, Entry entry);
void draft_add_bounds(Draft *draft, Bounds bounds);
/* Q_ij and Q_ji. */
void draft_add_quadratic(Draft *draft, int64_t i, int64_t j, double value, int64_t line);
/* The cost and the entries of a Model's column, at this coordinate. */
void draft_add_column(Draft *draft, const Columns *columns, int64_t column, int64_t coordinate);
/* Sets the number of rows, with limits of zero. False after a failure. */
bool draft_new_rows(Draft *draft, int64_t rows);
void draft_release(Draft *draft);

/* Collective, once the shape is numbered and the rows are set. Bounds every entry of some PSD blocks. The two
 * lists go by block and are the same on all ranks; NULL stands for infinite bounds. */
LminCode draft_bound_entries(Draft *draft, const double *lower, const double *upper);

/* Not collective. A draft of the same problem, with this rank's columns as its entries, and no line numbers
 * or terms. All arrays are copies, free to be changed. A failure to allocate is recorded in the team. */
Draft draft_from_model(const Model *model);
/* Likewise with the Model's offset, limits, bounds and Q alone, for a shape that has room for them. */
Draft draft_with_limits(const Model *model, const Shape *shape);

/* Collective. Splits the scalars by nonzeros, places the blocks (see layout_place for grid_order) and
 * builds the Model. Releases the draft, also when it fails; an error that some rank had recorded fails it. */
LminCode draft_assemble(Draft *draft, int64_t grid_order, Model **model);
/* Collective. Likewise, but gives the draft's numbers to a Model of the same shape and rows, which keeps its
 * layout, names and terms. `test` may refuse the new columns and Q, or be NULL. A failure leaves the Model as
 * it was. */
typedef LminCode ModelTest(const Model *model, const char *source);
LminCode draft_replace(Draft *draft, Model *model, ModelTest *test);

#endif /* LMIN_MODEL_ASSEMBLY_DRAFT_H */
