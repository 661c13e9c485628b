/* What a pass over an answer adds up, constraint by constraint. */
#ifndef LMIN_CHECK_TALLY_H
#define LMIN_CHECK_TALLY_H

#include <float.h>

#include "check/checker.h"

#define SUM_ROUNDING (4 * DBL_EPSILON) /* of its terms: by this a sum in another order may differ */
#define HIDING_ROUNDING 1e-9           /* of the scale: more rounding could hide a real residual */
#define GROSS_RESIDUAL 1e-6            /* of its own terms: a larger residual is gross, however small */

typedef enum { RESIDUAL_ANY, RESIDUAL_GROSS, RESIDUAL_KINDS } ResidualKind;

/* For the test of far points; see far_points.c. All are maxima. */
typedef struct {
  double farness;                 /* of a block: its size over the square of its data */
  double linear[RESIDUAL_KINDS];  /* a residual over the largest entry of its row or column */
  double product[RESIDUAL_KINDS]; /* a block's own residual times its farness */
} FarResiduals;

typedef struct {
  struct {
    double violation[SIDE_COUNT];
    double overdraft[SIDE_COUNT]; /* positive if a violation, with its rounding, is more than is allowed */
    double bare[SIDE_COUNT];      /* a linear residual, on a scale in which the point has no say */
    FarResiduals far[SIDE_COUNT];
  } worst; /* reduced as maxima */
  struct {
    Sum dual_value;
    double drift[SIDE_COUNT];
    double unrest;            /* the drift of the separable scalars' equations, on which no bound rests */
    double doubt;             /* by how much rounding may have changed the drift */
    double probe[SIDE_COUNT]; /* finite unless the side has an entry that is not */
  } sum;                      /* reduced as sums */
} Tally;

typedef struct {
  double excess;   /* how far outside */
  double rounding; /* by how much a second computation may differ */
  double scale;
} Violation;

static inline void tally_overdraft(Tally *tally, Side side, Violation found) {
  const double overdraft = found.excess + found.rounding - 0.999 * FEASIBLE_VIOLATION * found.scale;
  tally->worst.overdraft[side] = larger(tally->worst.overdraft[side], overdraft);
}

static inline void tally_violation(Tally *tally, Side side, Violation found) {
  tally_overdraft(tally, side, found);
  const double residual =
      found.excess + (found.rounding > HIDING_ROUNDING * found.scale ? found.rounding : 0);
  if (residual > tally->worst.violation[side] * found.scale)
    tally->worst.violation[side] = residual / found.scale;
}

/* Both are collective: the tally of all but the blocks' cones, and then its reduction over the ranks. */
void checker_tally_linear(Checker *checker, const double *x, const double *y, Tally *tally);
Measures checker_summarise(Checker *checker, Tally *tally, const double *x, const double *y);

/* Collective over the piece's grid. For a block that has been measured to have this depth. */
void tally_far_block(Checker *checker, int64_t piece, Side side, const double *vector, BlockSizes sizes,
                     double depth, Tally *tally);
/* Once the tally is reduced: the largest residual of a side times the farness of its point. */
double far_residual(const Tally *tally, Side side, ResidualKind kind);
/* Collective. Whether the objective has grown with a point's largest entries. */
bool far_point_is_paid_for(const Checker *checker, Side side, const double *vector);

#endif /* LMIN_CHECK_TALLY_H */
