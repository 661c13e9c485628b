/* A sparse form whose rows only fix or bound the diagonal: each reads a X[v] = b, or a X[v] + a' X[s] = b
 * with a slack vertex s that has no edge, and no vertex is in two rows. Row v of a factor of X then lies on a
 * sphere, or in a ball, of radius sqrt(b / a). Nothing here is collective. */
#ifndef LMIN_PRESOLVE_SPARSE_DIAGONAL_H
#define LMIN_PRESOLVE_SPARSE_DIAGONAL_H

#include "presolve/sparse/sparse_form.h"

typedef struct {
  const SparseForm *form;
  int32_t *main_term;  /* by vertex: its term, or -1 for a slack and for a vertex that is in no row */
  int32_t *slack_term; /* by row, or -1 */
} DiagonalConstraints;

/* False if the form is not of this kind, or after a failure to allocate, which is recorded in the team. */
bool diagonal_find(const SparseForm *form, Pool *pool, DiagonalConstraints *constraints);

typedef struct {
  double squared_radius; /* 0 for a vertex with no row of its own */
  bool has_slack;
  double cost; /* of X[v] / squared_radius, with the slack eliminated */
} Ball;

Ball diagonal_ball(const DiagonalConstraints *constraints, int64_t vertex);
/* The objective where every ball's X[v] is zero. */
double diagonal_constant(const DiagonalConstraints *constraints);
/* Sets the multiplier of a vertex's row, so that the slack's diagonal entry is pull / squared_radius. */
void diagonal_set_multiplier(const DiagonalConstraints *constraints, int64_t vertex, double pull, double *y);
/* Sets the diagonal of X at a vertex and its slack, for X[v] = fraction * squared_radius. */
void diagonal_set_entries(const DiagonalConstraints *constraints, int64_t vertex, double fraction,
                          double *diagonal);

#endif /* LMIN_PRESOLVE_SPARSE_DIAGONAL_H */
