/* A problem with PSD blocks and scalars as one sparse semidefinite program with equations,
 *
 *   min <C,X> + offset  s.t.  A(X) = b,  X semidefinite.
 *
 * Its vertices are the blocks' indices, then blocks of order 1 that stand for the scalars and for the slacks
 * of inequalities. Its entries are the diagonal, in the order of the vertices, and then the edges: the places
 * below it that C or A touch. Its rows are the Model's, then one for each box or range. Every rank holds all
 * of it, in memory that goes by the nonzeros. Only the order of the edges depends on the rank count. */
#ifndef LMIN_PRESOLVE_SPARSE_SPARSE_FORM_H
#define LMIN_PRESOLVE_SPARSE_SPARSE_FORM_H

#include "linalg/workspace.h"
#include "model/solution/solution.h"

typedef struct {
  int32_t entry, row;
  double value;
} FormTerm;

/* A scalar is origin + sign X[vertex], less X[vertex + 1] if it is free. */
typedef struct {
  int32_t vertex; /* -1 if it is fixed */
  bool is_free;
  double origin, sign;
} ScalarMap;

typedef struct {
  Pool *pool;
  const Model *model;
  int64_t indices, vertices, rows, edge_count, term_count;
  int64_t first_row_slack; /* a vertex */
  double *diagonal_cost;   /* by vertex */
  MatrixEntry *edges;      /* with their costs */
  FormTerm *terms;
  double *b, offset;
  bool has_free;      /* a scalar or slack is the difference of two vertices, so the dual has no interior */
  ScalarMap *scalars; /* of this rank's */
} SparseForm;

/* Collective. NULL, or why the Model has no such form. */
const char *sparse_form_obstacle(const Model *model);
/* Collective, for a Model with no obstacle. */
LminCode sparse_form_create(Pool *pool, const Model *model, SparseForm **form);

/* None of the rest is collective. */

/* For a method that keeps the edges in a form of its own. */
void sparse_form_drop_edges(SparseForm *form);

static inline int64_t form_entries(const SparseForm *form) {
  return form->vertices + form->edge_count;
}

/* Symmetric matrices are given by their values at the entries. rows = A(x) */
void form_apply(const SparseForm *form, const double *x, double *rows);
/* s = cost_weight C - A* y */
void form_slack(const SparseForm *form, double cost_weight, const double *y, double *s);
/* <C,x>, without the offset. */
double form_cost(const SparseForm *form, const double *x);
/* By vertex, the left end of its Gershgorin disc: x is semidefinite if none is negative. */
void form_discs(const SparseForm *form, const double *x, double *discs);

/* Fills in this rank's scalars from the diagonal of X. */
void form_restore_scalars(const SparseForm *form, const double *diagonal, double *scalars);
/* The other way, for the vertices of this rank's scalars. */
void form_reduce_scalars(const SparseForm *form, const double *scalars, double *diagonal);
/* Gives the slacks of x, which are zero, what their rows have left. `rows` is scratch. */
void form_fill_slacks(const SparseForm *form, double *x, double *rows);
/* From the Model's multipliers; those of the boxes are the best that go with them. */
void form_reduce_multipliers(const SparseForm *form, const double *given, double *y);

#endif /* LMIN_PRESOLVE_SPARSE_SPARSE_FORM_H */
