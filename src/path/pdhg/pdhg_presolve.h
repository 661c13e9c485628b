/* Whether the pdhg path takes the linear presolve, and its plan if it does. Functions are collective. */
#ifndef LMIN_PATH_PDHG_PDHG_PRESOLVE_H
#define LMIN_PATH_PDHG_PDHG_PRESOLVE_H

#include "path/run.h"
#include "presolve/linear/reduced_model.h"

typedef struct {
  ReducedModel *reduced; /* NULL if the steps are on the user's Model */
  double bytes;          /* that it holds, over all ranks */
} PdhgPresolve;

/* Presolves where that pays and fits, and then corrects run->estimate. */
LminCode pdhg_presolve_choose(Run *run, PdhgPresolve *presolve);
/* Takes the choice of a checkpoint, which may be from other ranks, other memory or another release. */
LminCode pdhg_presolve_impose(const Run *run, bool is_presolved, PdhgPresolve *presolve);
void pdhg_presolve_release(PdhgPresolve *presolve);

/* Not collective. The run as plan.h should see it: with the Model that the steps are on. */
Run pdhg_presolved_run(const Run *run, const PdhgPresolve *presolve);
/* As pdhg_least_bytes. */
double pdhg_presolved_bytes(const Run *run, const PdhgPresolve *presolve, int ranks);

#endif /* LMIN_PATH_PDHG_PDHG_PRESOLVE_H */
