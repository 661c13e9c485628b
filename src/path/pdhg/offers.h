/* Offers points of a Saddle to a Candidates made for a view of the user's Model. Functions are collective. */
#ifndef LMIN_PATH_PDHG_OFFERS_H
#define LMIN_PATH_PDHG_OFFERS_H

#include "path/candidates.h"
#include "path/pdhg/steps/saddle.h"
#include "presolve/linear/reduced_model.h"

typedef struct {
  Saddle *saddle;
  Candidates *candidates;
  double tol;
  ReducedModel *reduced; /* whose Model the Saddle has; NULL if it has the user's */
  PrimalDual viewed,
      stated; /* with that, scratch as in Solutions of the Saddle's view and Model; x is shared */
} Offers;

/* Not collective. A failure to allocate is recorded in the team. */
Offers offers_of(Saddle *saddle, ReducedModel *reduced, Candidates *candidates, double tol, Pool *pool);
/* The point of the Saddle for one side of the candidates' trial. */
void offers_take_trial(const Offers *offers, Side side, double *point);

Measures offer_pair(const Offers *offers, PrimalDual point);
/* One side: alone, and with the other side of the nearest pair. */
SideMeasure offer_side(const Offers *offers, Side side, const double *point);
SideMeasure offer_to_nearest(const Offers *offers, Side side, const double *point);

/* Where a side has no feasible point, the iteration drifts along a ray of the other. Straight after
 * halpern_check, this offers its move and its image as rays of one side, if they come near to being one. It
 * uses up that side of saddle->scratch. */
void offer_rays(const Offers *offers, Side side);

#endif /* LMIN_PATH_PDHG_OFFERS_H */
