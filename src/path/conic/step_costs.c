#include "path/conic/step_costs.h"

#include "affine/gram/dense/factor.h"
#include "dist/reduce.h"
#include "path/cost.h"

static const double ADMM_STEPS = 200;                /* of a typical solve with blocks */
static const double RESCALED_PER_NEWTON = 400. / 15; /* rescaled ADMM steps that gain what an IPM step does */
static const double ADMM_RISK = 2;   /* beside another path, as it may take far more steps than is typical */
static const double LINEAR_RISK = 5; /* again, without PSD blocks, where it gains a digit far more slowly */
static const double ITERATIVE_NEWTON_RUNS = 5; /* the IPM's cost under CG, in solves by rescaled ADMM */
static const double OVERRUN = 2;  /* of the next algorithm's cost: after spending that, only NEAR_END helps */
static const double NEAR_END = 4; /* an algorithm is near its end with 1 / NEAR_END of that cost left */
static const double PRICE_OF_A_BRACKET = 4; /* of the work so far: what exact feasibility is worth */
static const double IDLE_SHARE =
    0.75; /* of all epochs: on a degenerate problem the error falls in rare dips */
static const double IDLE_WORTH =
    0.01; /* of the next algorithm's cost: what it may spend on waiting for one */
enum {
  IDLE_EPOCHS = 60,        /* without a gain, at least */
  SPLITTING_TRAFFIC = 600, /* an ADMM step's passes over memory, as flops for each coordinate */
  NEWTON_TRAFFIC = 2000,   /* a Newton step's */
  CENTRING_PASSES = 12,    /* eigendecompositions, and solves, from one E of Renegar's to the next */
  PASS_REDUCTIONS = 12,    /* as counted in a step of ADMM; a Newton step makes 60 to 80 */
  PASS_EXCHANGES = 6,  /* of rows that have owners: two each for A x, and the way into and out of a solve */
  NEWTON_PASSES = 4,   /* eigendecompositions, and solves, that a Newton step is worth */
  RECENTRED_PASSES = 2 /* the same for rescaled ADMM, which maps its vectors in and out */
};
/* In a fixed metric, blocks often gain a digit in two or three epochs. Linear programs seldom do. */
static const StepCosts WITH_BLOCKS = {.patience = 1.0 / 6, .epochs_per_digit = 2.5};
static const StepCosts LINEAR = {.patience = 1.0 / 48, .epochs_per_digit = 10};

double newton_step_flops(const Conic *conic, const GramFacts *scaled) {
  const double coordinates = (double)(conic->layout->shape.coordinates + conic->space->total_boxes);
  return NEWTON_PASSES * space_spectral_flops(&conic->layout->shape) + NEWTON_PASSES * scaled->solve_flops +
         NEWTON_TRAFFIC * coordinates + scaled->factor_flops;
}

StepCosts step_costs(const Run *run) {
  const GramFacts *plain = projector_facts(run->conic->plain);
  const GramFacts *scaled = run->scaled.projector ? projector_facts(run->scaled.projector) : plain;
  const Conic *conic = run->conic;
  const double spectral = space_spectral_flops(&conic->layout->shape);
  const double coordinates = (double)(conic->layout->shape.coordinates + conic->space->total_boxes);
  const bool has_blocks = conic_has_blocks(conic);
  StepCosts costs = has_blocks ? WITH_BLOCKS : LINEAR;
  costs.step[ALGORITHM_ADMM] = spectral + plain->solve_flops + SPLITTING_TRAFFIC * coordinates;
  costs.step[ALGORITHM_RESCALED_ADMM] = RECENTRED_PASSES * spectral + scaled->solve_flops +
                                        SPLITTING_TRAFFIC * coordinates + scaled->factor_flops / EPOCH_STEPS;
  costs.step[ALGORITHM_IPM] = newton_step_flops(conic, scaled);
  costs.run[ALGORITHM_ADMM] = ADMM_STEPS * costs.step[ALGORITHM_ADMM];
  costs.run[ALGORITHM_RESCALED_ADMM] =
      RESCALED_PER_NEWTON * typical_newton_steps(has_blocks) * costs.step[ALGORITHM_RESCALED_ADMM];
  costs.run[ALGORITHM_IPM] = typical_newton_steps(has_blocks) * costs.step[ALGORITHM_IPM];

  /* Conjugate gradients converge slowly under NT scaling, which makes the IPM the last resort. */
  const bool is_iterative = scaled->kind == GRAM_CG;
  if (is_iterative) costs.run[ALGORITHM_IPM] = ITERATIVE_NEWTON_RUNS * costs.run[ALGORITHM_RESCALED_ADMM];
  if (!run->scaled.projector) costs.run[ALGORITHM_RESCALED_ADMM] = costs.run[ALGORITHM_IPM] = INFINITY;
  /* Its metrics come from eigenvalues, and know nothing of Q. */
  if (!space_is_symmetric(conic->space) || quadratic_exists(&conic->quadratic))
    costs.run[ALGORITHM_RESCALED_ADMM] = INFINITY;
  if (run->settings.no_newton) costs.run[ALGORITHM_IPM] = INFINITY;
  return costs;
}

/* An eigendecomposition of each block, and a solve, which sums a vector of the rows over the ranks. */
static double pass_time(const Shape *shape, double rows, const GramFacts *facts, Ranks ranks) {
  const double solve = facts->solve_flops / (facts->kind == GRAM_CG ? ranks.all : facts->speedup),
               stages = facts->kind == GRAM_DENSE ? dense_factor_stage_flops(facts->order, ranks.all) : 0,
               exchanges = PASS_EXCHANGES * MESSAGE_FLOPS * fmin(ranks.neighbours, ranks.all - 1);
  return work_time((Work){0, space_spectral_flops(shape) / ranks.at_work + solve + stages + exchanges,
                          2 * sizeof(double) * rows, PASS_REDUCTIONS},
                   ranks.all);
}

double newton_time(const Shape *shape, double rows, const GramFacts *scaled, bool no_newton, Ranks ranks) {
  if (no_newton || (scaled->kind == GRAM_CG && scaled->reserve_flops == 0)) return INFINITY;
  return typical_newton_steps(shape->block_count > 0) *
         (NEWTON_PASSES * pass_time(shape, rows, scaled, ranks) +
          NEWTON_TRAFFIC * (double)shape->coordinates / ranks.at_work +
          (scaled->factor_flops + scaled->reserve_flops) / scaled->speedup);
}

double solve_time(const Shape *shape, double rows, const GramFacts *plain, const GramFacts *scaled,
                  bool no_newton, Ranks ranks) {
  const double traffic = SPLITTING_TRAFFIC * (double)shape->coordinates / ranks.at_work;
  const double admm = ADMM_RISK * ADMM_STEPS * (pass_time(shape, rows, plain, ranks) + traffic);
  const double newton = newton_time(shape, rows, scaled, no_newton, ranks);
  if (shape_has_psd_block(shape)) return fmin(admm, newton);
  return isfinite(newton) ? newton : LINEAR_RISK * admm;
}

double centre_price(const Conic *conic, const GramFacts *present, const GramFacts *scaled) {
  const Shape *shape = &conic->layout->shape;
  const Ranks ranks = {conic->team->size, conic->team->size, 0};
  const double rows = (double)conic->total_rows,
               traffic = SPLITTING_TRAFFIC * (double)shape->coordinates / ranks.all;
  const double steps = CENTRING_PASSES * (pass_time(shape, rows, scaled, ranks) + traffic);
  return (scaled->factor_flops / scaled->speedup + steps) /
         (pass_time(shape, rows, present, ranks) + traffic);
}

Algorithm next_algorithm(const StepCosts *costs, Algorithm algorithm) {
  const Algorithm cheapest =
      algorithm == ALGORITHM_ADMM && costs->run[ALGORITHM_RESCALED_ADMM] < costs->run[ALGORITHM_IPM]
          ? ALGORITHM_RESCALED_ADMM
          : ALGORITHM_IPM;
  return isfinite(costs->run[cheapest]) ? cheapest : algorithm;
}

static double flops_spent(const StepCosts *costs, Algorithm algorithm, const Trend *trend) {
  return (double)trend->rounds * (EPOCH_STEPS * costs->step[algorithm]);
}

bool algorithm_is_idle(const StepCosts *costs, Algorithm algorithm, const Trend *trend) {
  const int64_t idle = trend_idle_rounds(trend);
  const Algorithm next = next_algorithm(costs, algorithm);
  return idle >= IDLE_EPOCHS && (double)idle >= IDLE_SHARE * (double)trend->rounds &&
         (next == algorithm || flops_spent(costs, algorithm, trend) >= IDLE_WORTH * costs->run[next]);
}

bool next_algorithm_is_worth_a_bracket(const StepCosts *costs, Algorithm algorithm, const Trend *trend) {
  return costs->run[next_algorithm(costs, algorithm)] <=
         PRICE_OF_A_BRACKET * flops_spent(costs, algorithm, trend);
}

/* The trend decides, once enough has been spent to trust it. */
bool algorithm_is_spent(const StepCosts *costs, Algorithm algorithm, const Trend *trend, double tol) {
  const Algorithm next = next_algorithm(costs, algorithm);
  if (next == algorithm) return false;
  const double epoch = EPOCH_STEPS * costs->step[algorithm], spent = flops_spent(costs, algorithm, trend);
  const double left = trend_rounds_left(trend, tol, costs->epochs_per_digit) * epoch;
  return (spent >= costs->patience * costs->run[next] && left > costs->run[next]) ||
         (spent >= OVERRUN * costs->run[next] && left > costs->run[next] / NEAR_END);
}
