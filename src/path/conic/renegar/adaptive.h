/* Renegar's schemes where no diam is known. The same inner methods ascend level after level, each begun on
 * the ray of the last one's output, but the run sets R, N, mu and E. Only a bound ends them. Collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_ADAPTIVE_H
#define LMIN_PATH_CONIC_RENEGAR_ADAPTIVE_H

#include "path/conic/renegar/level_ascent.h"

/* A run climbs in the first E's frame until new ones pay, and goes back to one that stays if
 * rounding leaves no other. */
typedef enum { CENTRE_FIRST, CENTRE_MOVING, CENTRE_LAST } CentreStage;

typedef struct {
  /* The subgradient method: R and N of this level, and the mean of its iterates. */
  double radius, count;
  double *mean;

  int64_t centre_stage;

  /* Progress is reviewed each time that the steps have doubled. */
  int64_t next_review;
  double reviewed_value, reviewed_error;
} Adaptive;

LminCode adaptive_create(Run *run, Pool *pool, Adaptive *adaptive);
void adaptive_visit(Adaptive *adaptive, StateVisitor *visitor);

/* After ascent_begin. */
void adaptive_start(Adaptive *adaptive, LevelAscent *ascent);
/* One inner iteration, and whatever follows it. */
LminCode adaptive_step(Adaptive *adaptive, LevelAscent *ascent);

#endif /* LMIN_PATH_CONIC_RENEGAR_ADAPTIVE_H */
