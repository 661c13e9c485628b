/* What each gear is expected to cost, in counted flops, and the rule that shifts between them. Not
 * collective. */
#ifndef LMIN_SCHEME_SPLITTING_GEAR_COSTS_H
#define LMIN_SCHEME_SPLITTING_GEAR_COSTS_H

#include "scheme/splitting/epochs.h"

typedef enum { GEAR_FIXED, GEAR_RECENTRED, GEAR_NEWTON, GEAR_COUNT } Gear;

typedef struct {
  double step[GEAR_COUNT]; /* of one iteration, with its share of a factorisation */
  double run[GEAR_COUNT];  /* of a typical solve; infinite for a gear that is not to be had */
  double patience;         /* the part of the next gear's cost that is spent before the trend is trusted */
  double epochs_per_digit; /* expected, before there is a trend */
} GearCosts;

double newton_step_flops(const Conic *conic, const GramFacts *scaled);
GearCosts gear_costs(const Task *task);
/* The cheapest gear above this one, or this one if there is none. */
Gear gear_above(const GearCosts *costs, Gear gear);
/* Whether the next gear is worth starting only to make an optimal answer exactly feasible. */
bool gear_above_is_worth_a_bracket(const GearCosts *costs, Gear gear, const ConvergenceRate *rate);
/* Whether to leave a splitting gear at the end of an epoch. */
bool gear_is_spent(const GearCosts *costs, Gear gear, const ConvergenceRate *rate, double tol);

#endif /* LMIN_SCHEME_SPLITTING_GEAR_COSTS_H */
