/* What the pdhg path would take on so many ranks, from a Model's sizes alone. Nothing here is collective. */
#ifndef LMIN_PATH_PDHG_COSTS_H
#define LMIN_PATH_PDHG_COSTS_H

#include "model/model.h"

/* Whether the Model has no PSD block. */
bool pdhg_applies(const Model *model);
/* The peak of the largest rank. */
double pdhg_bytes(const Model *model, int ranks);
/* One iteration on one rank, as the flops of a factorisation that takes as long. */
double pdhg_step_flops(const Model *model, int ranks);

#endif /* LMIN_PATH_PDHG_COSTS_H */
