/* What the low-rank path is expected to take, beside splitting. Flops are at the speed of a matrix product.
 */
#ifndef LMIN_PATH_LOW_RANK_COSTS_H
#define LMIN_PATH_LOW_RANK_COSTS_H

#include "path/low_rank/low_rank_path.h"

static const double TYPICAL_LAGRANGIAN_STEPS = 2000;

typedef struct {
  double low_rank, splitting; /* flops of a typical solve on one rank; infinite where the path cannot serve */
  bool splitting_fits;
  bool has_sweeps; /* the low-rank path would take them */
} PathCosts;

/* Collective. From the Model's sizes alone, for so many ranks. */
PathCosts low_rank_costs(const Model *model, const Settings *settings, int ranks);

/* Collective. `warm` may be NULL. */
bool low_rank_is_cheaper(const Model *model, const Solution *warm, const Settings *settings, int ranks);

/* Neither is collective. */
double sweep_flops(double vertices, double edges, double row_bytes);
double lagrangian_flops(double vertices, double edges, double terms, double rank);

/* The plan of a PathOps. It also chooses the grid and the ranks of the factor. */
LminCode low_rank_plan(Run *run, PlanRequest request);

#endif /* LMIN_PATH_LOW_RANK_COSTS_H */
