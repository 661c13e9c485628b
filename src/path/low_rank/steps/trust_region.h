/* Riemannian trust-region Newton steps on the Lagrangian, by Steihaug's truncated conjugate gradients. The
 * region is a ball in the preconditioner's norm. A step that the function does not bear out is halved until
 * it does, so that no solve is wasted. Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_TRUST_REGION_H
#define LMIN_PATH_LOW_RANK_STEPS_TRUST_REGION_H

#include "path/low_rank/steps/preconditioner.h"

/* Squares and products are in the preconditioner's norm, or for residuals in that of its inverse. */
typedef struct {
  double radius;
  double first_square, square;                  /* of the residual: at the start of the solve, and now */
  double step_square, across, direction_square; /* of the step and the direction */
  double spent;                                 /* products, since the start of the run */
  double promised;                              /* by the model, for the step so far */
  double needed;                                /* products, by the last solve */
  double gained,
      left; /* of the function: since trust_region_begin, and about what a further step would gain */
} RegionNumbers;

typedef struct {
  Pool pool;
  Lagrangian *lagrangian;
  Preconditioner *preconditioner;

  int64_t products, moves; /* since trust_region_begin */
  int64_t solving;         /* the products of the solve that is under way */
  bool was_cut;            /* the last step was not Newton's */
  bool is_smoothing;
  RegionNumbers numbers;
  DistFactor step, residual, direction, image, correction;
} TrustRegion;

/* Factors of the Hessian may take `memory`. */
LminCode trust_region_create(Lagrangian *lagrangian, int64_t separator, double memory, TrustRegion **region);
/* Accepts NULL. */
void trust_region_destroy(TrustRegion *region);
/* After the Lagrangian's. */
LminCode trust_region_visit(TrustRegion *region, StateVisitor *visitor);

/* After a change to the Lagrangian, in place of lagrangian_begin. */
LminCode trust_region_begin(TrustRegion *region);

/* Not collective. For a start near the optimum, where the solves are longest: a factor need not wait for
 * them. */
void trust_region_expect_long_solves(TrustRegion *region);
/* Right after trust_region_begin, for a column of V that is zero: makes it the best of t times the vector,
 * for t = 1, 1/2, 1/4 and so on, or 0. Returns t. */
double trust_region_wake(TrustRegion *region, int column, const double *vector);

/* Not collective. A long solve leaves its residual in the stiff directions, where it costs the function least
 * and the estimate most. This makes the next solve a short one, which clears those. False if there is no
 * need. */
bool trust_region_begin_smoothing(TrustRegion *region);

typedef enum {
  REGION_SOLVING,
  REGION_MOVED,
  REGION_SMOOTHED,
  REGION_STUCK /* no part of the step leads downhill */
} RegionOutcome;

/* One product with the Hessian, and the move if that ends the solve. It adds to *flops all work but that
 * product. */
LminCode trust_region_advance(TrustRegion *region, RegionOutcome *outcome, double *flops);

#endif /* LMIN_PATH_LOW_RANK_STEPS_TRUST_REGION_H */
