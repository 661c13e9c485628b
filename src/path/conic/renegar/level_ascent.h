/* What the schedules of Renegar's schemes share: the level-set problem, the inner method that ascends it,
 * and how they hand in a point. Functions are collective. */
#ifndef LMIN_PATH_CONIC_RENEGAR_LEVEL_ASCENT_H
#define LMIN_PATH_CONIC_RENEGAR_LEVEL_ASCENT_H

#include "path/conic/interior.h"
#include "path/conic/renegar/nesterov.h"
#include "path/conic/renegar/subgradient.h"

static const double LAST_LEVEL_GAIN = 1.0 / 3; /* the SubSchemes end on a level with no more lambda_min */

typedef enum {
  ASCENT_GOING,
  ASCENT_COMPLETE, /* a published scheme has run to its end, as exactly as its theorem needs */
  ASCENT_SPENT     /* it can do no more */
} AscentState;

typedef struct {
  Pool pool;
  Run *run;
  Interior *interior;
  Side side; /* the one that is kept feasible */
  Level *level;
  /* The E of the level's frame: the conic's x, or its slack. At first it is the Interior's. */
  double *centre;
  double centre_value; /* the conic's */
  bool has_moved;

  /* One of these is NULL. */
  Subgradient *subgradient;
  Nesterov *nesterov;

  int64_t state, steps, next_offer;
  double *start; /* where the inner method began: Renegar's U_l */
  double *scratch, *point[SIDE_COUNT];
} LevelAscent;

/* The interior point of that side must be known. */
LminCode ascent_create(Interior *interior, Side side, LevelAscent **ascent);
/* Accepts NULL. */
void ascent_destroy(LevelAscent *ascent);
LminCode ascent_visit(LevelAscent *ascent, StateVisitor *visitor);

/* Offers E, and enters the first level: at Renegar's U_0, or on the ray of a warm start. The ascent is
 * spent at once if the objective is constant or plainly unbounded. */
void ascent_begin(LevelAscent *ascent);
/* Sets `start` to the next level's point on the ray of x, which may be `start` and has lambda_min = least <
 * 1: on the boundary for the subgradient method, at lambda_min = 1/6 for the smoothed one. */
void ascent_slide_to_level(LevelAscent *ascent, const double *x, double least);
/* Offers x, and then does that. False, and spent, if there is no such point. */
bool ascent_enter_level(LevelAscent *ascent, const double *x);
/* Makes x the E of the frame, and slides to a level of that. If rounding forbids it, the frame stays,
 * *has_moved is false, and `start` is lost. */
LminCode ascent_move_centre(LevelAscent *ascent, const double *x, double least, bool *has_moved);
/* One inner iteration, counted in the run, with an offer now and then. */
void ascent_step(LevelAscent *ascent, StepKind kind);

/* The inner method's answer so far. */
const double *ascent_output(const LevelAscent *ascent);
/* Offers Z(x) with the mean gradient's multipliers, or x - e as a ray. Returns the exact lambda_min(x). */
double ascent_offer(LevelAscent *ascent, const double *x);
/* Steps make offers at intervals. This starts the next interval now. Not collective. */
void ascent_postpone_offer(LevelAscent *ascent);

/* The bound on Renegar's error (8) that the best feasible values prove; NaN if there is none. */
double ascent_proven_error(const LevelAscent *ascent);
/* ln n, but at least ln 2: with one eigenvalue f_mu is lambda_min, and any mu will do. Not collective. */
double ascent_log_degree(const Space *space);

#endif /* LMIN_PATH_CONIC_RENEGAR_LEVEL_ASCENT_H */
