/* How fast an error has been falling, from the least value after each of the last few rounds. Nothing here
 * looks at a clock, so a run repeats exactly. Not collective, except for the visit. */
#ifndef LMIN_PATH_TREND_H
#define LMIN_PATH_TREND_H

#include "path/state.h"

enum { TREND_WINDOW = 8 };

typedef struct {
  int64_t rounds;
  int64_t last_gain; /* the round in which the error last fell clearly below `mark` */
  double mark;
  double least[TREND_WINDOW]; /* by round, cyclically */
} Trend;

void trend_record(Trend *trend, double error);
/* Rounds until the error reaches `goal`: at the recent trend, or at `first_guess` rounds for each factor of
 * ten while there is only one. */
double trend_rounds_left(const Trend *trend, double goal, double first_guess);
void trend_visit(Trend *trend, StateVisitor *visitor);

static inline int64_t trend_idle_rounds(const Trend *trend) {
  return trend->rounds - trend->last_gain;
}

#endif /* LMIN_PATH_TREND_H */
