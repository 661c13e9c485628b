/* IPM: the interior-point method, and what is handed in from its iterates. Functions are collective. */
#ifndef LMIN_PATH_CONIC_IPM_IPM_H
#define LMIN_PATH_CONIC_IPM_IPM_H

#include "path/conic/ipm/newton.h"
#include "path/conic/task.h"
#include "path/trend.h"

typedef struct {
  Pool pool;
  Task *task;
  Newton *newton;
  double aim; /* the tolerance, or a finer one that is worth a few more steps */
  Trend trend;
  bool is_self_dual; /* the kind of the next step */
  bool is_stuck;     /* rounding, or a problem without a solution, has ended its progress */
} Ipm;

LminCode ipm_create(Task *task, Ipm **ipm);
/* Accepts NULL. */
void ipm_destroy(Ipm *ipm);
void ipm_visit(Ipm *ipm, StateVisitor *visitor);

enum { IPM_ATTEMPTS = 3 };

/* Each attempt starts at another depth in the cone, or with the other kind of step. `has_point` says that
 * task->x and task->y hold a pair that task_offer has just taken. */
LminCode ipm_start(Ipm *ipm, int64_t attempt, bool has_point);
/* One iteration. */
LminCode ipm_step(Ipm *ipm);
/* Whether both sides of the iterate are, in the standard form. Not collective. */
bool ipm_is_feasible(const Ipm *ipm);
/* Hands in the iterate, as it is and after radial steps. */
LminCode ipm_finalise(Ipm *ipm);

#endif /* LMIN_PATH_CONIC_IPM_IPM_H */
