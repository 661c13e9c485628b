/* The slacks of presolve/sparse/roles.h, which the Lagrangian minimises over in closed form. A slack with the
 * cost c and the coefficient a asks that a y <= c of its row's multiplier. Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_SLACKS_H
#define LMIN_PATH_LOW_RANK_STEPS_SLACKS_H

#include "path/low_rank/steps/form_share.h"

typedef struct {
  const FormShare *share;
  const ShareTerm *terms; /* among the share's; one for each slack of this rank */
  int64_t count;
  bool *is_cheapest; /* by slack: among those of its row and sign */
  double *most[2];   /* by row: the limits of y, and of -y */
} Slacks;

LminCode slacks_create(const FormShare *share, Pool *pool, Slacks *slacks);
/* Sets the limits for the costs cost_weight c - shift. */
void slacks_set_limits(Slacks *slacks, double cost_weight, double shift);
/* Gives the slacks' rows of V the lengths that take up what they can of A(X) - b, which is `residual` while
 * those rows are zero. */
void slacks_absorb(const Slacks *slacks, double *residual, DistFactor *v);

/* Not collective. */
static inline double slacks_clip(const Slacks *slacks, int64_t row, double y) {
  return y > slacks->most[0][row]    ? slacks->most[0][row]
         : -y > slacks->most[1][row] ? -slacks->most[1][row]
                                     : y;
}

#endif /* LMIN_PATH_LOW_RANK_STEPS_SLACKS_H */
