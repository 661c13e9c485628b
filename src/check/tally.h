/* What a pass over an answer adds up, constraint by constraint. */
#ifndef LMIN_CHECK_TALLY_H
#define LMIN_CHECK_TALLY_H

#include <float.h>

#include "check/checker.h"

/* A sum that is added up in another order may differ by this much of its terms. */
#define SUM_ROUNDING (4 * DBL_EPSILON)
/* Where the terms are so large that their rounding is this part of the scale, it could hide a real miss. */
#define HIDING_ROUNDING 1e-9
/* A miss of more than this part of its own terms is gross, however small it is. */
#define GROSS_MISS 1e-6

typedef enum { MISS_ANY, MISS_GROSS, MISS_KINDS } MissKind;

/* For the test of far points; see far_points.c. All are maxima. */
typedef struct {
  double farness;             /* of a block: its size over the square of its data */
  double linear[MISS_KINDS];  /* a miss over the largest entry of its row or column */
  double product[MISS_KINDS]; /* a block's own miss times its farness */
} FarMisses;

typedef struct {
  struct {
    double violation[SIDE_COUNT];
    double overdraft[SIDE_COUNT]; /* positive if a violation, with its rounding, is more than is allowed */
    double bare[SIDE_COUNT];      /* a linear miss, on a scale in which the point has no say */
    FarMisses far[SIDE_COUNT];
  } worst; /* reduced as maxima */
  struct {
    Sum dual_value;
    double drift[SIDE_COUNT];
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
  const double miss = found.excess + (found.rounding > HIDING_ROUNDING * found.scale ? found.rounding : 0);
  if (miss > tally->worst.violation[side] * found.scale) tally->worst.violation[side] = miss / found.scale;
}

/* Both are collective. The first tallies all but the blocks' cones; the second reduces the tally. */
void checker_tally_linear(Checker *checker, const double *x, const double *y, Tally *tally);
Measures checker_summarise(Checker *checker, Tally *tally, const double *x, const double *y);

/* Collective over the piece's grid. For a block that has been measured to have this depth. */
void tally_far_block(Checker *checker, int64_t piece, Side side, const double *vector, BlockSizes sizes,
                     double depth, Tally *tally);
/* Once the tally is reduced: the largest miss of a side times the farness of its point. */
double far_miss(const Tally *tally, Side side, MissKind kind);
/* Collective. Whether the objective has grown with a point's largest entries. */
bool far_point_is_paid_for(const Checker *checker, Side side, const double *vector);

#endif /* LMIN_CHECK_TALLY_H */
