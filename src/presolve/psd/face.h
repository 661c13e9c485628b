/* Facial reduction by single rows. If a row's matrix F is semidefinite, and its scalars leave no slack within
 * its limit, then F X = 0. So X = V X^ V', where the columns of V span the null space of F. V is the identity
 * but for the rows of some pivot indices, so X^ is the principal submatrix without those.
 *
 * The row stays, with its scalars only. Functions are collective. */
#ifndef LMIN_PRESOLVE_PSD_FACE_H
#define LMIN_PRESOLVE_PSD_FACE_H

#include "check/check.h"
#include "model/rows/row_sums.h"
#include "presolve/psd/regroup.h"

/* Row `pivot` of V, where that is not zero: weights[k] stands at the index indices[k]. */
typedef struct {
  int64_t pivot, count;
  int64_t *indices;
  double *weights;
} Combination;

typedef struct {
  Pool *pool; /* the regrouping's */
  Regrouping *regrouping;
  const RowOwners *old_owners; /* of regrouping->from */
  double *row_weight; /* by row of their view: nonzero for the face's rows, whose weighted sum is PSD */
  bool *is_pivot;     /* by index */
  int64_t combination_count;
  Combination *combinations;

  /* From face_prepare on. */
  double *weights, *product;   /* scratch, by index */
  bool *old_block, *new_block; /* by block: whether the face cuts it */
  const RowOwners *new_owners;
  Checker *old_checker, *new_checker; /* of the two views */
  double *old_y, *new_y, *trial;      /* multipliers: in those, and in the old one again */
} Face;

/* Looks for a face, and if there is one, makes regrouping->to. Diagonal matrices come first, and others only
 * if there is none of those. */
LminCode face_create(Regrouping *regrouping, const RowOwners *old_owners, int64_t grid_order, Face *face);
/* The caller destroys the two checkers, also after a failure. */
LminCode face_prepare(Face *face, const RowOwners *new_owners);

/* Fills in the pivots' rows and columns of X, after regrouping_restore. */
void face_restore_point(Face *face, double *x);
/* Adds to the face's rows the least multiplier that makes the slack about as semidefinite as it is on the
 * face. Where the dual optimum is not attained, that grows as the slack nears the boundary. */
void face_restore_multipliers(Face *face, VectorRole role, double *y);

/* The two halves of face_create: the rows, pivots and combinations; and the Model of X^. */
LminCode face_find(Face *face, bool *found);
LminCode face_substitute(Face *face, int64_t grid_order);

#endif /* LMIN_PRESOLVE_PSD_FACE_H */
