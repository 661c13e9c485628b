/* How fast an error has been falling, from the least value after each of the last few rounds. Nothing here
 * looks at a clock, so a run repeats exactly. Not collective, except for the visit. */
#ifndef LMIN_SCHEME_DRIVER_CONVERGENCE_RATE_H
#define LMIN_SCHEME_DRIVER_CONVERGENCE_RATE_H

#include "method/state.h"

enum { RATE_WINDOW = 8 };

typedef struct {
  int64_t rounds;
  int64_t last_gain; /* the round in which the error last fell clearly below `mark` */
  double mark;
  double least[RATE_WINDOW]; /* by round, cyclically */
} ConvergenceRate;

void rate_record(ConvergenceRate *rate, double error);
/* Rounds until the error reaches `goal`: at the recent rate, or at `first_guess` rounds for each factor of
 * ten while there is only one. */
double rate_rounds_left(const ConvergenceRate *rate, double goal, double first_guess);
void rate_visit(ConvergenceRate *rate, StateVisitor *visitor);

static inline int64_t rate_idle_rounds(const ConvergenceRate *rate) {
  return rate->rounds - rate->last_gain;
}

#endif /* LMIN_SCHEME_DRIVER_CONVERGENCE_RATE_H */
