#include "scheme/gear_costs.h"

#include <math.h>

/* Iterations of a typical solve, on the public test sets. */
static const double TYPICAL_STEPS[GEAR_COUNT] = {200, 400, 15};
/* Passes over memory, as flops for each coordinate: for a splitting step with its mixing, and a Newton step.
 */
enum { SPLITTING_TRAFFIC = 600, NEWTON_TRAFFIC = 2000 };

GearCosts gear_costs(const Task *task) {
  const Conic *conic = task->run->conic;
  const GramFacts *plain = projector_facts(conic->plain), *scaled = projector_facts(task->lens.projector);
  const double spectral = space_spectral_flops(&conic->layout->shape);
  const double coordinates = (double)(conic->layout->shape.coordinates + conic->space->total_boxes);
  /* In a fixed metric, blocks often gain a digit in two or three epochs. Linear programs seldom do. */
  const bool has_blocks = conic->layout->shape.block_count > 0;
  GearCosts costs = {.patience = has_blocks ? 1.0 / 6 : 1.0 / 24, .epochs_per_digit = has_blocks ? 2.5 : 10};
  costs.step[GEAR_FIXED] = spectral + plain->solve_flops + SPLITTING_TRAFFIC * coordinates;
  costs.step[GEAR_RECENTRED] = 2 * spectral + scaled->solve_flops + SPLITTING_TRAFFIC * coordinates +
                               scaled->factor_flops / EPOCH_STEPS;
  costs.step[GEAR_NEWTON] =
      4 * spectral + 4 * scaled->solve_flops + NEWTON_TRAFFIC * coordinates + scaled->factor_flops;
  for (Gear gear = 0; gear < GEAR_COUNT; gear++) costs.run[gear] = TYPICAL_STEPS[gear] * costs.step[gear];

  /* Conjugate gradients converge slowly in a fully centred metric, which makes Newton steps the last resort.
   * They cannot follow a block's metric at all: each of their steps would cost a splitting step. */
  const bool is_iterative = scaled->kind == GRAM_CG;
  if (is_iterative) costs.run[GEAR_NEWTON] = 5 * costs.run[GEAR_RECENTRED];
  if (is_iterative && has_blocks) costs.run[GEAR_RECENTRED] = costs.run[GEAR_NEWTON] = INFINITY;
  if (task->run->settings.no_newton) costs.run[GEAR_NEWTON] = INFINITY;
  return costs;
}

Gear gear_above(const GearCosts *costs, Gear gear) {
  const Gear cheapest = gear == GEAR_FIXED && costs->run[GEAR_RECENTRED] < costs->run[GEAR_NEWTON]
                            ? GEAR_RECENTRED
                            : GEAR_NEWTON;
  return isfinite(costs->run[cheapest]) ? cheapest : gear;
}

/* The trend decides, once enough has been spent to trust it. A gear that has had twice the next one's cost
 * goes on only if its end is near. */
bool gear_is_spent(const GearCosts *costs, Gear gear, const Pace *pace, double tol) {
  const Gear next = gear_above(costs, gear);
  if (next == gear) return false;
  const double epoch = EPOCH_STEPS * costs->step[gear], spent = (double)pace->rounds * epoch;
  const double left = pace_rounds_left(pace, tol, costs->epochs_per_digit) * epoch;
  return (spent >= costs->patience * costs->run[next] && left > costs->run[next]) ||
         (spent >= 2 * costs->run[next] && left > costs->run[next] / 4);
}
