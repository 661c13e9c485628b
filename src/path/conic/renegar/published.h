/* The NonSmoothed Scheme (Renegar 2014, section 4) and the Smoothed Scheme (section 7), with the published
 * constants. Each runs its SubScheme, level by level, and then a last phase on the level it ended on. */
#ifndef LMIN_PATH_CONIC_RENEGAR_PUBLISHED_H
#define LMIN_PATH_CONIC_RENEGAR_PUBLISHED_H

#include "path/conic/renegar/level_ascent.h"

/* Counts are whole numbers, at least 1. They are doubles because they can be past 64 bits. */
typedef struct {
  double count; /* N */
  double mu;    /* for the smoothed scheme */
} Stint;

typedef struct {
  Stint level, last;
  bool is_in_last_phase;
  bool doubts_diam; /* it has been refuted, and a warning has said so */
} Published;

/* Works out the counts and notes them. Fails if one is past 64 bits and no limit would end the run. */
LminCode published_plan(Run *run, Published *published);
void published_visit(Published *published, StateVisitor *visitor);

/* Collective. After ascent_begin. */
void published_start(Published *published, LevelAscent *ascent);
/* Collective. One inner iteration, and whatever follows it. */
void published_step(Published *published, LevelAscent *ascent);

#endif /* LMIN_PATH_CONIC_RENEGAR_PUBLISHED_H */
