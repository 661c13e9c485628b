/* How many ranks to ask for, by a path's own models of its memory and its time. Functions are collective. */
#ifndef LMIN_SOLVE_RANK_ADVICE_H
#define LMIN_SOLVE_RANK_ADVICE_H

#include "path/run.h"

/* A count that is not known is 0. */
typedef struct {
  int least;   /* that fit in memory */
  int advised; /* beyond which the time no longer falls usefully; at least `least` */
  double gain; /* the modelled speed-up from the one to the other */
} RankAdvice;

/* For a run that is planned, and fits in `memory` bytes a rank. */
RankAdvice advise_ranks(Run *run, double memory);
/* For one that does not fit: only the least count above its own that would. */
RankAdvice advise_more_ranks(Run *run, double memory);
/* For a run that is planned: fewer ranks than it has, if they would be clearly faster; or else as many as it
 * has. `rival` would take over if the run failed, and is NULL if none would. */
int advise_fewer_ranks(Run *run, Run *rival, double memory);

#endif /* LMIN_SOLVE_RANK_ADVICE_H */
