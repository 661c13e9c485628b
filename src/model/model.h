/* A problem, distributed by columns. Every input format is held as one pair of problems:
 *
 *   primal   min <c,x> + x'Qx / 2 + offset   s.t.  row_lo <= A x <= row_up,  lo <= scalars <= up,  blocks in
 * their cones dual     multipliers y, by row, with the slack (the reduced costs) c + Q x - A*y
 *
 * Numbers are the user's own, at most negated. A coordinate of a PSD block holds the plain matrix entry,
 * in A, c and x alike, so an off-diagonal one counts twice in <c,x> and in A x. Row data is the same on all
 * ranks, unless it is sliced. Memory goes by rows, scalars and nonzeros, not by the blocks' coordinates. */
#ifndef LMIN_MODEL_MODEL_H
#define LMIN_MODEL_MODEL_H

#include "dist/slices.h"
#include "model/layout.h"
#include "model/quadratic.h"
#include "model/statement.h"
#include "model/whole_terms.h"

/* This rank's columns: all its scalars in order (column k is local index k), then those coordinates of
 * its pieces that have a nonzero in A or c, ascending. Rows ascend within a column; no zero is stored. */
typedef struct {
  int64_t count;
  int64_t *local; /* by column: its index in this rank's share */
  double *cost;   /* by column */
  int64_t *start; /* count + 1 */
  int64_t *row;
  double *value;
} Columns;

static inline int64_t column_length(const Columns *columns, int64_t column) {
  return columns->start[column + 1] - columns->start[column];
}

typedef struct {
  Pool pool;
  Team *team;
  Layout *layout;
  Statement statement;
  int64_t rows;
  int64_t nonzeros;        /* of A, over all ranks */
  double *row_lo, *row_up; /* infinite where there is no limit */
  /* A Model may be sliced: those two are then NULL, and here and in its Solutions each rank has only its
   * row_slice. Whatever needs all rows calls model_gather_rows first. */
  double *slice_lo, *slice_up;
  const struct RowOwners *owners; /* NULL, except in a rank's view: see row_owners.h */
  double *lo, *up;                /* of this rank's scalars; likewise */
  double offset;
  Columns columns;
  Quadratic quadratic;
  RankOnes rank_ones; /* which add to the columns' entries */
  /* NULL, but in a twin or a standard form that keeps terms on whole blocks. That twin's rank_ones are these,
   * without vectors. */
  const WholeTerms *whole_terms;
  bool is_twin; /* see assembly/twin.h */
} Model;

/* An even cut of the rows in rank order: how files and callers see a list by rows that no rank has whole. */
static inline Span row_slice(int64_t rows, const Team *team) {
  return even_slice(rows, team->rank, team->size);
}

static inline bool model_is_sliced(const Model *model) {
  return model->slice_lo != NULL;
}

/* Without those that bound a block's entries. */
static inline int64_t model_stated_rows(const Model *model) {
  return model->rows - model->statement.bound_rows;
}

/* The rows that this rank has of a Solution's y. */
static inline Span model_held_rows(const Model *model) {
  return model_is_sliced(model) ? row_slice(model->rows, model->team) : (Span){0, model->rows};
}

/* Their limits. */
static inline double *model_held_lo(const Model *model) {
  return model_is_sliced(model) ? model->slice_lo : model->row_lo;
}

static inline double *model_held_up(const Model *model) {
  return model_is_sliced(model) ? model->slice_up : model->row_up;
}

/* Not collective. */
void columns_drop(Pool *pool, const Columns *columns);
/* Collective; accepts NULL. */
void model_destroy(Model *model);

/* Collective. A hash of the shape, the sense and every number, the same on any rank count. */
uint64_t model_fingerprint(const Model *model);
/* Collective. Checkpoints up to format 3 hold a chained one, which is serial in the rows. A reversed one is
 * that of the same objective in the other sense. */
uint64_t model_fingerprint_as(const Model *model, bool is_reversed, bool is_chained);

#endif /* LMIN_MODEL_MODEL_H */
