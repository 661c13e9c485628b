/* Gear 3: the interior-point method, and what is handed in from its iterates. Functions are collective. */
#ifndef LMIN_SCHEME_SPLITTING_IPM_H
#define LMIN_SCHEME_SPLITTING_IPM_H

#include "method/newton/newton.h"
#include "scheme/driver/convergence_rate.h"
#include "scheme/splitting/task.h"

typedef struct {
  Pool pool;
  Task *task;
  Newton *newton;
  ConvergenceRate rate;
  bool is_self_dual;
  bool is_stuck; /* rounding, or a problem without a solution, has ended its progress */
} Ipm;

LminCode ipm_create(Task *task, Ipm **ipm);
/* Accepts NULL. */
void ipm_destroy(Ipm *ipm);
void ipm_visit(Ipm *ipm, StateVisitor *visitor);

enum { IPM_ATTEMPTS = 4 };

/* Each attempt starts at another depth in the cone, or takes other steps. `has_point` says that task->x and
 * task->y hold a pair that task_offer has just taken. */
LminCode ipm_start(Ipm *ipm, int64_t attempt, bool has_point);
/* One iteration. */
LminCode ipm_step(Ipm *ipm);
/* Whether both sides of the iterate are, in the standard form. Not collective. */
bool ipm_is_feasible(const Ipm *ipm);
/* Hands in the iterate, as it is and after radial steps. */
LminCode ipm_harvest(Ipm *ipm);

#endif /* LMIN_SCHEME_SPLITTING_IPM_H */
