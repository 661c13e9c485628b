/* Gear 3: the Newton finish, and what is handed in from its iterates. Functions are collective. */
#ifndef LMIN_SCHEME_FINISH_H
#define LMIN_SCHEME_FINISH_H

#include "method/newton.h"
#include "scheme/pace.h"
#include "scheme/task.h"

typedef struct {
  Pool pool;
  Task *task;
  Newton *newton;
  Pace pace;
  bool is_self_dual;
  bool is_stuck; /* rounding, or a problem without a solution, has ended its progress */
} Finish;

LminCode finish_create(Task *task, Finish **finish);
/* Accepts NULL. */
void finish_destroy(Finish *finish);
void finish_visit(Finish *finish, StateVisitor *visitor);

enum { FINISH_ATTEMPTS = 4 };

/* Each attempt starts at another depth in the cone, or takes other steps. `has_point` says that task->x and
 * task->y hold a pair that task_offer has just taken. */
LminCode finish_start(Finish *finish, int64_t attempt, bool has_point);
/* One iteration. */
LminCode finish_step(Finish *finish);
/* Hands in the iterate, as it is and after radial steps. */
LminCode finish_harvest(Finish *finish);

#endif /* LMIN_SCHEME_FINISH_H */
