/* How fast an error has been falling, from the least value after each of the last few rounds. Nothing here
 * looks at a clock, so a run repeats exactly. Not collective, except for the visit. */
#ifndef LMIN_SCHEME_PACE_H
#define LMIN_SCHEME_PACE_H

#include "method/state.h"

enum { PACE_WINDOW = 8 };

typedef struct {
  int64_t rounds;
  int64_t last_gain; /* the round in which the error last fell clearly below `mark` */
  double mark;
  double least[PACE_WINDOW]; /* by round, cyclically */
} Pace;

void pace_record(Pace *pace, double error);
/* Rounds until the error reaches `goal`: at the recent pace, or at `first_guess` rounds for each factor of
 * ten while there is only one. */
double pace_rounds_left(const Pace *pace, double goal, double first_guess);
void pace_visit(Pace *pace, StateVisitor *visitor);

static inline int64_t pace_idle_rounds(const Pace *pace) {
  return pace->rounds - pace->last_gain;
}

#endif /* LMIN_SCHEME_PACE_H */
