/* The choice between pdhg and splitting, by counted cost.
 *
 * What splitting costs follows from a symbolic analysis, but nothing foretells the steps of pdhg. So it goes
 * on trial, for a fifth of the other's cost. Where the analysis is itself dear, a first trial comes before
 * it. */
#ifndef LMIN_PATH_PDHG_TRIAL_H
#define LMIN_PATH_PDHG_TRIAL_H

#include "path/run.h"

/* Collective. Before presolve: sets the method to pdhg if that should go first. */
void trial_before_analysis(const Model *model, int ranks, Settings *settings);
/* Collective. The steps that a first trial is worth for as long as its trend is good. */
int64_t trial_patience(const Model *model, int ranks);

/* The rest is for a run of splitting, and not collective. Whether it could hand over to pdhg. */
bool trial_is_open(const Run *run);
/* Sets run->successor if pdhg deserves a trial. `facts` are those of the Gram matrix, or NULL if the run
 * would not fit in memory. */
void trial_after_analysis(Run *run, const GramFacts *facts, int ranks);

#endif /* LMIN_PATH_PDHG_TRIAL_H */
