/* The best answer of a solve, in the user's Model and in either form. It outlives the runs that found it, and
 * only ever improves. Functions are collective. */
#ifndef LMIN_SOLVE_BEST_H
#define LMIN_SOLVE_BEST_H

#include "path/path.h"

typedef struct {
  Answer answer;  /* with no solution while there is none */
  PathKind path;  /* that found it; PATH_COUNT for the user's start */
  bool is_judged; /* otherwise its measures are taken when they are first needed */
} Kept;

/* Start one as {.model = model, .memory = bytes}. */
typedef struct {
  const Model *model;
  double memory;               /* that the judge may take on a rank */
  Kept kept[PREFERENCE_COUNT]; /* the two may share their Solution */
  bool is_refuted[SIDE_COUNT]; /* by any run, see Evidence */
} Best;

void best_release(Best *best);

/* Both take over the Solution. best_replace is for an answer that needs no comparison. */
LminCode best_offer(Best *best, Kept offered);
void best_replace(Best *best, Kept kept);
/* A checkpoint has no measures, since they are not taken on trust. Forgetting them before the solve goes on
 * makes an unbroken run decide as a resumed one does. Not collective. */
void best_forget_measures(Best *best);

/* The answer for a solve that was cut short, or for one that has done all it can; NULL if there is none. */
LminCode best_choose(Best *best, Preference preference, Kept **chosen);
LminCode best_visit(Best *best, StateVisitor *visitor);

#endif /* LMIN_SOLVE_BEST_H */
