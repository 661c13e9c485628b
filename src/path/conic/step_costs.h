/* The estimated flops of each algorithm, and the rule that switches between them. Not collective, unless a
 * function says so. */
#ifndef LMIN_PATH_CONIC_STEP_COSTS_H
#define LMIN_PATH_CONIC_STEP_COSTS_H

#include "path/conic/admm/epochs.h"

typedef enum { ALGORITHM_ADMM, ALGORITHM_RESCALED_ADMM, ALGORITHM_IPM, ALGORITHM_COUNT } Algorithm;

typedef struct {
  double step[ALGORITHM_COUNT]; /* of one iteration, with its share of a factorisation */
  double run[ALGORITHM_COUNT];  /* of a typical solve; infinite for an algorithm that is not to be had */
  double patience; /* the part of the next algorithm's cost that is spent before the trend is trusted */
  double epochs_per_digit; /* expected, before there is a trend */
} StepCosts;

double newton_step_flops(const Conic *conic, const GramFacts *scaled);
StepCosts step_costs(const Run *run);
/* All of them take part in each reduction, but a few large blocks keep only some at work. */
typedef struct {
  int all, at_work;
  int neighbours; /* with which a rank exchanges rows; 0 where those are whole, or not yet dealt out */
} Ranks;

/* The time of a solve by Newton steps; infinite if there are none. */
double newton_time(const Shape *shape, double rows, const GramFacts *scaled, bool no_newton, Ranks ranks);
/* The time of a solve by whichever algorithm is likely to end it. */
double solve_time(const Shape *shape, double rows, const GramFacts *plain, const GramFacts *scaled,
                  bool no_newton, Ranks ranks);
/* The time from one E of Renegar's schemes to the next, in steps with the present Gram matrix. */
double centre_price(const Conic *conic, const GramFacts *present, const GramFacts *scaled);
/* The cheapest algorithm above this one, or this one if there is none. */
Algorithm next_algorithm(const StepCosts *costs, Algorithm algorithm);
/* Whether the next algorithm is worth starting only to make an optimal answer exactly feasible. */
bool next_algorithm_is_worth_a_bracket(const StepCosts *costs, Algorithm algorithm, const Trend *trend);
/* Whether to leave ADMM, plain or rescaled, at the end of an epoch. */
bool algorithm_is_spent(const StepCosts *costs, Algorithm algorithm, const Trend *trend, double tol);
/* Whether it has long ceased to gain. It then makes way for the next, or gives up. */
bool algorithm_is_idle(const StepCosts *costs, Algorithm algorithm, const Trend *trend);

#endif /* LMIN_PATH_CONIC_STEP_COSTS_H */
