/* A problem with PSD blocks and scalars as one sparse semidefinite program with equations,
 *
 *   min <C,X> + offset  s.t.  A(X) = b,  X semidefinite.
 *
 * Its vertices are the blocks' indices, then blocks of order 1 that stand for the scalars and for the slacks
 * of inequalities. Its edges are the places off the diagonal that C or A touch. Its rows are the Model's,
 * then one for each box or range. Neither numbering depends on the rank count, and vectors by vertex and by
 * row are in even slices. Functions are collective. */
#ifndef LMIN_PRESOLVE_SPARSE_SPARSE_FORM_H
#define LMIN_PRESOLVE_SPARSE_SPARSE_FORM_H

#include "linalg/graph.h"
#include "model/rows/row_owners.h"
#include "model/solution/solution.h"

/* A coefficient of A. */
typedef struct {
  int32_t i, j;
  int64_t row;
  double value;
} FormTerm;

/* A scalar is origin + sign X[vertex], less X[vertex + 1] if it is free. */
typedef struct {
  int32_t vertex; /* -1 if it is fixed */
  bool is_free;
  double origin, sign;
} ScalarMap;

typedef struct {
  Pool pool;
  Team *team;
  const RowOwners *owners;                                 /* of the Model's rows */
  int64_t indices, vertices, rows, edge_count, term_count; /* over all ranks */
  double vector_entries;   /* of the Model's rank-one terms, which C and A have too */
  int64_t first_row_slack; /* a vertex */
  double *b, offset;
  bool has_free;      /* a scalar or slack is the difference of two vertices, so the dual has no interior */
  ScalarMap *scalars; /* of this rank's */

  /* Until sparse_form_drop_matrices. */
  Graph *graph;    /* with C */
  FormTerm *terms; /* those that this rank has made */
  int64_t own_terms;
} SparseForm;

/* NULL, or why the Model has no such form. */
const char *sparse_form_obstacle(const Model *model);
/* For a Model with no obstacle. The owners must outlive it. */
LminCode sparse_form_create(const RowOwners *owners, SparseForm **form);
/* Accepts NULL. */
void sparse_form_destroy(SparseForm *form);
/* For a method that has taken them into a form of its own. */
void sparse_form_drop_matrices(SparseForm *form);

/* Not collective. */
static inline Span form_row_slice(const SparseForm *form) {
  return row_slice(form->rows, form->team);
}

static inline const RankOnes *form_rank_ones(const SparseForm *form) {
  return &form->owners->model->rank_ones;
}

static inline double rank_ones_lengths(const RankOnes *rank_ones) {
  double sum = 0;
  for (int64_t t = 0; t < rank_ones->count; t++) sum += (double)rank_ones->terms[t].length;
  return sum;
}

/* What a vector's entry costs a product, beside a term. */
static const double VECTOR_ENTRY_WORK = 0.4;

static inline double form_work_terms(const SparseForm *form) {
  return (double)form->term_count + VECTOR_ENTRY_WORK * form->vector_entries;
}

static inline Span form_vertex_slice(const SparseForm *form) {
  return even_slice(form->vertices, form->team->rank, form->team->size);
}

/* Fills in this rank's scalars from the diagonal of X. */
LminCode form_restore_scalars(const SparseForm *form, const double *diagonal, double *scalars);
/* The other way, for the scalars' vertices, those of their boxes included. */
LminCode form_reduce_scalars(const SparseForm *form, const double *scalars, double *diagonal);
/* From the form's multipliers to those of a Solution of the owners' view. */
LminCode form_restore_multipliers(const SparseForm *form, const double *y, double *viewed);
/* From those of a Solution of the Model. The boxes get zero. */
LminCode form_reduce_multipliers(const SparseForm *form, const double *stated, double *y);

#endif /* LMIN_PRESOLVE_SPARSE_SPARSE_FORM_H */
