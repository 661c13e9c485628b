/* The standard form of a ReducedProblem: equality rows, and scalars that are free, in [0, inf) or in [0, u].
 * Functions are collective.
 *
 *   scalar  x = origin + scaling.scalar * x^      (the factor has the sign and primal_unit in it)
 *   block   X = primal_unit * D X^ D,             D = diag(scaling.index)
 *   row     y = dual_unit * scaling.row * y^
 *
 * Blocks and scalars keep their ranks, and a row's slack is with the row's owner, so the layout is scattered.
 * The rows that are left come first, then one for each far bound, then an empty one if limits are crossed;
 * these added rows have the right side 1. */
#ifndef LMIN_PRESOLVE_STANDARD_STANDARD_H
#define LMIN_PRESOLVE_STANDARD_STANDARD_H

#include "presolve/reduction.h"
#include "presolve/standard/scaling.h"

typedef struct {
  Pool *pool; /* the reduced problem's */
  ReducedProblem *problem;
  Recipe recipe;
  Scaling scaling;
  bool has_shrunk; /* some limit or cost was taken to be loose, and scaled down */
  double primal_unit, dual_unit, value_offset;

  int64_t *new_row; /* by row of the view; -1 if it is gone */
  int64_t kept_rows, rows;
  Forest *link; /* from the rows of the view that are left, in order, to the conic's */
  int64_t linked_rows;

  /* Where things stand in this rank's share of the standard form, or -1: the scalars, and the own rows'
   * slacks. Those of the far bounds follow each other. */
  int64_t *scalar_place, *slack_place, first_far_place;
  double *inverse_index; /* 1 / scaling.index */
  double *by_term;       /* scratch, if the Model has whole_terms */
} Standard;

/* Uses up the costs of the reduced problem. The Model is sliced, and the caller destroys it, also after a
 * failure. */
LminCode standard_create(ReducedProblem *problem, ReductionOptions options, Standard *standard,
                         Model **model);

/* A part of standard_create. Sets the two units, and adjusts the scaling and the scaled right sides `b`, by
 * row of the view. */
LminCode standard_choose_units(Standard *standard, double *b);
/* What takes its place under RECIPE_SCALE_DATA. */
LminCode standard_grade(Standard *standard, double *b);
/* Whether some block has a shape that this is for: a rotated cone, order 2, or a constant on its diagonal. */
bool standard_may_be_graded(const ReducedProblem *problem);

/* Makes `link`, which the next two need. The caller destroys it, also after a failure. */
LminCode standard_link(Standard *standard, const Conic *conic);
/* As reduction_restore and reduction_reduce, but only as far as the ReducedProblem, on its view: what is gone
 * stands at its bounds, or has the multiplier zero. */
void standard_restore(Standard *standard, const Conic *conic, Side side, VectorRole role,
                      const double *reduced, double *restored);
void standard_reduce(Standard *standard, const Conic *conic, Side side, const double *point, double *reduced);

#endif /* LMIN_PRESOLVE_STANDARD_STANDARD_H */
