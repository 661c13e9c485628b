/* What ADMM and the IPM share: the problem that they are set, and how they offer a point. Collective. */
#ifndef LMIN_PATH_CONIC_TASK_H
#define LMIN_PATH_CONIC_TASK_H

#include "path/conic/admm/recentre.h"
#include "path/conic/interior.h"

/* When the problem itself yields no answer, each side is tried alone. With the other side's data zero, the
 * iterates either become feasible or run off along a ray. */
typedef enum {
  GOAL_OPTIMUM,
  GOAL_PRIMAL_POINT, /* c = 0 and Q = 0 */
  GOAL_DUAL_POINT,   /* b = 0 */
  GOAL_COUNT
} Goal;

static inline Goal goal_of_side(Side side) {
  return side == SIDE_PRIMAL ? GOAL_PRIMAL_POINT : GOAL_DUAL_POINT;
}

/* For the goals of one side. */
static inline Side side_of_goal(Goal goal) {
  return goal == GOAL_PRIMAL_POINT ? SIDE_PRIMAL : SIDE_DUAL;
}

typedef struct {
  Run *run;
  Interior *interior;
  Goal goal;
  const double *b, *c;
  const Quadratic *quadratic; /* NULL if it is zero */
  double *zero_b, *zero_c;
  double *x, *y; /* scratch: a vector and a row vector */
} Task;

LminCode task_create(Run *run, Pool *pool, Task *task);
void task_destroy(Task *task);
void task_set_goal(Task *task, Goal goal);

/* Hands in task->x, which satisfies A x = b, and task->y, each after the radial step if its side has an
 * interior point and `radial` says so. Reports their values, and returns how far the goal still is. */
double task_offer(Task *task, const bool radial[SIDE_COUNT]);
/* Hands in a pair as it is. */
double task_offer_as_is(Task *task, const double *x, const double *y);

/* Whether a side's own goal is met: a feasible point, or a ray that shows that there is none. Beside an
 * optimal answer, or while Newton steps try the side alone, a point that is only nearly feasible settles
 * nothing. */
bool task_side_is_settled(const Task *task, Side side);

#endif /* LMIN_PATH_CONIC_TASK_H */
