/* A sparse form whose rows only fix or bound the diagonal: each reads a X[v] = b, or a X[v] + a' X[s] = b
 * with a slack vertex s that has no edge, and no vertex is in two rows. Row v of a factor of X then lies on a
 * sphere, or in a ball, of radius sqrt(b / a). Vectors are in the form's slices, and functions are
 * collective. */
#ifndef LMIN_PRESOLVE_SPARSE_DIAGONAL_H
#define LMIN_PRESOLVE_SPARSE_DIAGONAL_H

#include "presolve/sparse/sparse_form.h"

enum { MOST_SWEPT_TERMS = 4 }; /* of rank one, which such a form may have beside spheres */

typedef struct {
  double squared_radius; /* 0 for a slack, and for a vertex that is in no row */
  double shrink; /* the cost of X[v] / squared_radius, slack eliminated, if that draws it inward; else 0 */
} Ball;

typedef struct DiagonalTerm DiagonalTerm;

typedef struct {
  Pool pool;
  const SparseForm *form;
  Ball *balls;     /* by vertex */
  double constant; /* the part of the objective that is neither on the edges nor a shrink */

  int64_t count;
  DiagonalTerm *terms; /* of this rank's rows */
  Forest *to_vertices; /* from those */
  double *scratch;     /* by term */
} DiagonalConstraints;

/* They are NULL if the form is not of this kind. */
LminCode diagonal_find(const SparseForm *form, DiagonalConstraints **constraints);
/* Accepts NULL. */
void diagonal_destroy(DiagonalConstraints *constraints);

/* The multipliers for which the slack's diagonal entry at each ball is pull / squared_radius. */
void diagonal_multipliers(const DiagonalConstraints *constraints, const double *pull, double *y);
/* The diagonal of X, slacks included, for X[v] = fraction * squared_radius. */
void diagonal_entries(const DiagonalConstraints *constraints, const double *fraction, double *diagonal);

#endif /* LMIN_PRESOLVE_SPARSE_DIAGONAL_H */
