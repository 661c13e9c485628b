/* The main iteration of PDHG, and now and then a round that makes each side feasible. Collective. */
#ifndef LMIN_PATH_PDHG_SCHEDULE_H
#define LMIN_PATH_PDHG_SCHEDULE_H

#include "path/pdhg/feasibility.h"
#include "path/run.h"

typedef struct {
  Pool pool;
  Run *run;
  Saddle *saddle;
  Candidates *candidates;
  Offers offers;
  Feasibility *feasibility;
  Halpern main;
  double step_flops; /* over all ranks */
  double step_time;  /* on these, as in path/cost.h */

  /* Counts are of the main iteration's steps. */
  int64_t next_task, end_task; /* of the round that is under way */
  int64_t next_offer, next_rays, next_round;
  int64_t optimal_since;  /* when the nearest pair came within the tolerance; 0 before */
  int64_t in_doubt_until; /* it does not count as optimal, since polishing was stuck */
  double estimate;        /* of the value's relative error, at the last offer */
  double loss_ratio;      /* the last bracket's width over that */

  int64_t last_gain;
  double gain_mark; /* the error then */
} PdhgSchedule;

/* The steps are on `reduced`, or if that is NULL on the run's Model. */
LminCode schedule_create(Run *run, ReducedModel *reduced, double step_flops, PdhgSchedule **schedule);
/* Accepts NULL or a half-built one. */
void schedule_destroy(PdhgSchedule *schedule);
void schedule_visit(PdhgSchedule *schedule, StateVisitor *visitor);

/* One iteration, unless the run has its answer. It may set the run's outcome. */
void schedule_step(PdhgSchedule *schedule);
/* Offers the present point, and with `makes_feasible` what a round makes of it. It has stop points. */
LminCode schedule_finalise(PdhgSchedule *schedule, bool makes_feasible);

#endif /* LMIN_PATH_PDHG_SCHEDULE_H */
