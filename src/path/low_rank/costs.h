/* What the low-rank path is expected to take, in time (path/cost.h) and in memory. */
#ifndef LMIN_PATH_LOW_RANK_COSTS_H
#define LMIN_PATH_LOW_RANK_COSTS_H

#include "path/low_rank/low_rank_path.h"

/* Neither is collective. */
double sweep_flops(double vertices, double edges, double row_bytes);
double lagrangian_flops(double vertices, double edges, double terms, double rank);

/* Those of its PathOps. */
LminCode low_rank_estimate(Run *run);
double low_rank_least_bytes(Run *run, int ranks);
/* Collective. Chooses the grid, the widths of the factor and the test of the slack, within the memory. */
LminCode low_rank_plan(LowRank *path);

#endif /* LMIN_PATH_LOW_RANK_COSTS_H */
