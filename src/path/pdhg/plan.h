/* The pdhg path's estimated time (path/cost.h) and memory, and their lines in the log. */
#ifndef LMIN_PATH_PDHG_PLAN_H
#define LMIN_PATH_PDHG_PLAN_H

#include "path/pdhg/steps/saddle.h"
#include "path/run.h"

/* Those of its PathOps. */
LminCode pdhg_estimate(Run *run);
double pdhg_least_bytes(Run *run, int ranks);
double pdhg_time(Run *run, int ranks);
void pdhg_describe(Run *run);

/* Not collective. */
double pdhg_loading_bytes(const Model *model, int ranks);
double pdhg_step_time(const Model *model, int ranks);
/* Collective. */
void pdhg_describe_halo(Run *run, const Saddle *saddle);

#endif /* LMIN_PATH_PDHG_PLAN_H */
