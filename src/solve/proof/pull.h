/* Seeks a proof of one side's bound: at a point itself, then ever further toward an interior point. */
#ifndef LMIN_SOLVE_PROOF_PULL_H
#define LMIN_SOLVE_PROOF_PULL_H

#include "solve/proof/inner_points.h"

typedef struct {
  double bound;  /* in the Model's terms; NaN without a proof */
  bool is_close; /* to the value of the point, within a few tolerances */
} Pulled;

/* Either may be NaN. */
static inline double tighter_bound(Side side, double one, double other) {
  return side == SIDE_PRIMAL ? fmin(one, other) : fmax(one, other);
}

/* Collective. Reads that side of the solution, and the scalars of x if it
 * has them. With `was_tried` the point itself is skipped. */
LminCode pull_and_prove(const Model *model, const Solution *solution, Side side, const InnerPoints *inner,
                        bool was_tried, Effort *effort, Pulled *pulled);

#endif /* LMIN_SOLVE_PROOF_PULL_H */
