/* Makes one side feasible to rounding, by the same iteration with the other side's data set to zero. With no
 * objective, it converges far sooner than it does to an optimum, and to a point near its start.
 *
 * A *search* tightens the constraints by a margin, and finds an interior point E. *Polishing* leaves them as
 * they are. It ends once the point is feasible, or the radial step toward E makes it so at little loss. A
 * side with equations has no E. It is first *projected* onto them by conjugate gradients, and polished only
 * if that fails. Functions are collective. */
#ifndef LMIN_PATH_PDHG_FEASIBILITY_H
#define LMIN_PATH_PDHG_FEASIBILITY_H

#include "path/pdhg/offers.h"
#include "path/pdhg/steps/projection.h"

typedef struct {
  double widest_margin; /* that a search tries; 0 if the side has an equation */
  bool is_known;
  double *point, *margins; /* see saddle_margins */
  double value;            /* in the Model's terms */
} SaddleInterior;

/* Checkpoints hold these numbers. */
typedef enum { TASK_POLISHING, TASK_SEARCH, TASK_PROJECTION } TaskKind;

typedef struct {
  Side side;
  TaskKind kind;
  int64_t budget;      /* iterations */
  double allowed_loss; /* of the value, by the radial step */
} FeasibilityTask;

typedef struct {
  Pool pool;
  const Offers *offers;
  SaddleInterior interior[SIDE_COUNT];
  bool is_stuck[SIDE_COUNT]; /* its last polishing came to rest outside, as it would with no feasible point */

  bool is_running;
  bool has_given_up; /* the task that has just ended was a projection, and found nothing */
  FeasibilityTask task;
  double margin;
  double least_violation[2]; /* in each half of the budget; for a projection, before this stage and so far */
  SaddleData data;
  Halpern halpern;
} Feasibility;

LminCode feasibility_create(const Offers *offers, Feasibility **feasibility);
/* Accepts NULL. */
void feasibility_destroy(Feasibility *feasibility);
void feasibility_visit(Feasibility *feasibility, StateVisitor *visitor);

/* These two are not collective. */
static inline bool feasibility_wants_search(const Feasibility *feasibility, Side side) {
  return !feasibility->interior[side].is_known && feasibility->interior[side].widest_margin > 0;
}

static inline bool feasibility_wants_projection(const Feasibility *feasibility, Side side) {
  return !feasibility->interior[side].is_known && projection_applies(feasibility->offers->saddle, side);
}

/* `start` is NULL for zero, which a projection does not take. */
void feasibility_begin(Feasibility *feasibility, FeasibilityTask task, const PrimalDual *start);
/* One iteration. It offers what it finds, rays too, and clears is_running at the task's end. */
void feasibility_step(Feasibility *feasibility);
/* Offers the radial step from saddle->image, if the side has an interior point. */
void feasibility_offer_radial(Feasibility *feasibility, Side side);

#endif /* LMIN_PATH_PDHG_FEASIBILITY_H */
