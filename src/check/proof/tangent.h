/* The dual side of a Model with coupled scalars, as that of a Model with more rows. For any w,
 *
 *   x'Qx / 2  >=  w'Q x - w'Qw / 2 - shift sum_j Q_jj (x_j - w_j)^2 / 2,
 *
 * on the coupled scalars, where the sum is over those with both bounds: see convexity_prove. So the slack is
 * c - A*y + Q w. That is the slack under one more row for each scalar, which holds its row of Q and has the
 * multiplier -w. A proof can then move w too, to meet the equations of free scalars. Functions are
 * collective. */
#ifndef LMIN_CHECK_PROOF_TANGENT_H
#define LMIN_CHECK_PROOF_TANGENT_H

#include "check/proof/budget.h"
#include "model/model.h"

typedef struct Tangent {
  Model model; /* borrows all but its rows and entries */
  double shift;
  bool is_convex; /* that is proved; otherwise there is no Model */
} Tangent;

/* For a Model that is not sliced. The arrays go in the pool. */
LminCode tangent_create(const Model *model, Pool *pool, Budget *budget, Tangent *tangent);

/* Not collective. The new row of this rank's first scalar. */
static inline int64_t tangent_first_row(const Tangent *tangent) {
  const Layout *layout = tangent->model.layout;
  return tangent->model.rows - layout->shape.scalars + layout->first_scalar;
}

/* Replaces *y by multipliers of the Tangent's Model, in the pool, with w = x. */
LminCode tangent_point(const Tangent *tangent, Pool *pool, const double *x, const double **y);

#endif /* LMIN_CHECK_PROOF_TANGENT_H */
