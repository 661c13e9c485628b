#include "scheme/driver/best.h"

#include <math.h>

#include "dist/reduce.h"
#include "scheme/driver/far_points.h"

/* On the user's data, a point that shows its side to be feasible may miss by this much. */
static const double WITNESS_VIOLATION = 1e-9;
/* A stalled run prefers a feasible point if its value loses at most so many times the nearest pair's error.
 */
static const double LOSS_FOR_FEASIBILITY = 10;
/* Entries of a ray that are below these parts of its largest may be the noise of the point that it came from.
 */
static const double NOISE_LEVELS[] = {0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5};

static const Model *model_of(const Best *best) {
  return best->reduction->model;
}

LminCode best_create(Reduction *reduction, Best **out) {
  const Model *model = reduction->model;
  Best *best = *out = POOL_OBJECT(model->team, Best);
  if (team_agree(model->team) != LMIN_OK || !best) return model->team->code;
  best->reduction = reduction;
  best->feasible_value[SIDE_PRIMAL] = best->feasible_value[SIDE_DUAL] = NAN;
  best->bracket_error = INFINITY;
  TRY(checker_create(model, &best->checker));
  best->nearest_measures = checker_measure(best->checker, NULL, NULL);
  TRY(solution_create(model, &best->feasible));
  TRY(solution_create(model, &best->nearest));
  TRY(solution_create(model, &best->proof));
  TRY(solution_create(model, &best->trial));
  best->cleared = POOL_NEW(&best->pool, double, reduction->conic->space->size + reduction->conic->row_size);
  return team_agree(model->team);
}

void best_destroy(Best *best) {
  if (!best) return;
  checker_destroy(best->checker);
  solution_destroy(best->feasible);
  solution_destroy(best->nearest);
  solution_destroy(best->proof);
  solution_destroy(best->trial);
  pool_release(&best->pool);
}

static void visit_side(const Model *model, StateVisitor *visitor, const char *name, Side side,
                       double *vector) {
  visitor->item(visitor, name, side == SIDE_PRIMAL ? STATE_MODEL_VECTOR : STATE_NUMBERS, vector,
                side == SIDE_PRIMAL ? 0 : model->rows);
}

static void visit_solution(const Model *model, StateVisitor *visitor, const char *scope, Solution *solution) {
  visitor->scope = scope;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    state_flag(visitor, side == SIDE_PRIMAL ? "has_x" : "has_y", &solution->has[side]);
    if (solution->has[side])
      visit_side(model, visitor, side == SIDE_PRIMAL ? "x" : "y", side, solution->point[side]);
  }
}

static Measures measure(Best *best, const Solution *solution) {
  return checker_measure(best->checker, solution->has[SIDE_PRIMAL] ? solution->point[SIDE_PRIMAL] : NULL,
                         solution->has[SIDE_DUAL] ? solution->point[SIDE_DUAL] : NULL);
}

void best_visit(Best *best, StateVisitor *visitor) {
  const Model *model = model_of(best);
  visit_solution(model, visitor, "nearest", best->nearest);
  visit_solution(model, visitor, "proof", best->proof);
  state_flag(visitor, "has_primal_witness", &best->has_witness[SIDE_PRIMAL]);
  state_flag(visitor, "has_dual_witness", &best->has_witness[SIDE_DUAL]);
  state_flag(visitor, "has_ray", &best->has_ray);
  if (best->has_ray) visit_side(model, visitor, "ray", model_user_side(model), best->proof->ray);
  visit_solution(model, visitor, "feasible", best->feasible);
  state_numbers(visitor, "values", best->feasible_value, SIDE_COUNT);
  state_number(visitor, "bracket_error", &best->bracket_error);
  if (visitor->loading && model->team->code == LMIN_OK) best->nearest_measures = measure(best, best->nearest);
}

static void keep(const Best *best, Side side, const Solution *from, Solution *to) {
  to->has[side] = from->has[side];
  if (from->has[side])
    vector_copy(model_side_size(model_of(best), side), from->point[side], to->point[side]);
  else
    vector_zero(model_side_size(model_of(best), side), to->point[side]);
}

/* Two feasible sides from different offers have to be measured together before they count as optimal. */
static void keep_feasible_sides(Best *best, const Measures *measures, double tol) {
  int improved = 0;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const double gain =
        (side == SIDE_PRIMAL ? 1 : -1) * (best->feasible_value[side] - measures->side[side].value);
    if (!measures->side[side].feasible || gain <= 0) continue;
    keep(best, side, best->trial, best->feasible);
    best->feasible_value[side] = measures->side[side].value;
    improved++;
  }
  if (improved == SIDE_COUNT) {
    best->bracket_error = measures_error(measures);
  } else if (improved > 0) {
    best->bracket_error = INFINITY;
    if (relative_gap(best->feasible_value[SIDE_PRIMAL], best->feasible_value[SIDE_DUAL]) > tol) return;
    const Measures together = measure(best, best->feasible);
    best->bracket_error = measures_error(&together);
  }
}

Measures best_offer(Best *best, const double *x, const double *y, double tol) {
  Team *team = model_of(best)->team;
  const Phase before = team_enter(team, PHASE_CHECK);
  const double *offered[SIDE_COUNT] = {x, y};
  for (Side side = 0; side < SIDE_COUNT; side++) {
    best->trial->has[side] = offered[side] != NULL;
    if (offered[side])
      reduction_restore(best->reduction, side, AS_POINT, offered[side], best->trial->point[side]);
  }
  Measures measures = measure(best, best->trial);
  const Conic *conic = best->reduction->conic;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (!offered[side] || !(measures.side[side].violation <= tol) ||
        !point_hides_a_miss(conic, side, offered[side], best->cleared))
      continue;
    measures.side[side].feasible = false;
    measures.side[side].violation = INFINITY;
  }
  keep_feasible_sides(best, &measures, tol);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (best->has_witness[side] || !offered[side] || !(measures.side[side].violation <= WITNESS_VIOLATION))
      continue;
    best->has_witness[side] = point_is_witness(conic, side, offered[side], best->cleared);
    if (best->has_witness[side] && side == model_user_side(model_of(best)))
      keep(best, side, best->trial, best->proof);
  }
  if (measures_error(&measures) < measures_error(&best->nearest_measures)) {
    Solution *better = best->trial;
    best->trial = best->nearest;
    best->nearest = better;
    best->nearest_measures = measures;
  }
  team_enter(team, before);
  return measures;
}

static bool cleared_ray_proves(Best *best, Side side, const double *ray, double threshold) {
  const Conic *conic = best->reduction->conic;
  const int64_t size = side == SIDE_PRIMAL ? conic->space->size : conic->rows;
  const double largest = reduce_max(conic->team, vector_largest(size, ray));
  /* Zero is a ray only of bounds that cross. */
  for (int64_t k = 0; k < size; k++)
    best->cleared[k] = fabs(ray[k]) > threshold * largest ? ray[k] / largest : 0;
  if (side == SIDE_PRIMAL) {
    vector_zero(conic->space->boxes, best->cleared + space_boxed_offset(conic->space));
    vector_zero(conic->space->boxes, best->cleared + space_partner_offset(conic->space));
  }
  reduction_restore(best->reduction, side, AS_RAY, best->cleared, best->trial->point[side]);
  return checker_ray_proves(best->checker, side, best->trial->point[side]);
}

bool best_offer_ray(Best *best, Side side, const double *ray) {
  const Model *model = model_of(best);
  /* No rounded ray outweighs a feasible point. */
  if (best->has_witness[other_side(side)]) return false;
  const Phase before = team_enter(model->team, PHASE_CHECK);
  bool proves = false;
  for (size_t k = 0; k < sizeof NOISE_LEVELS / sizeof *NOISE_LEVELS && !proves; k++)
    proves = cleared_ray_proves(best, side, ray, NOISE_LEVELS[k]);
  team_enter(model->team, before);
  if (!proves) return false;
  best->trial->has[side] = true;
  if (side == model_user_side(model)) {
    vector_copy(model_side_size(model, side), best->trial->point[side], best->proof->ray);
    best->has_ray = true;
  } else {
    keep(best, side, best->trial, best->proof);
  }
  return true;
}

bool best_has_ray(const Best *best, Side side) {
  return side == model_user_side(model_of(best)) ? best->has_ray : best->proof->has[side];
}

bool best_is_bracketed(const Best *best, double tol) {
  return best->bracket_error <= tol;
}

bool best_is_optimal(const Best *best, double tol) {
  return best_is_bracketed(best, tol) || (!best->has_ray && measures_error(&best->nearest_measures) <= tol);
}

LminStatus best_verdict(const Best *best) {
  const Side user = model_user_side(model_of(best));
  if (best_has_ray(best, other_side(user))) return LMIN_INFEASIBLE;
  return best->has_ray && best->has_witness[user] ? LMIN_UNBOUNDED : LMIN_UNSOLVED;
}

/* A run that was cut short gives a feasible point wherever it has one. One that has done all it can gives it
 * only if that costs little, beside the error of its nearest pair. */
static bool prefers_feasible(const Best *best, Side side, LminStatus status) {
  if (!best->feasible->has[side]) return false;
  if (status != LMIN_STALLED || !best->nearest->has[side]) return true;
  const double value = best->feasible_value[side], nearest = best->nearest_measures.side[side].value;
  const double loss = (side == SIDE_PRIMAL ? 1 : -1) * (value - nearest) / (1 + fabs(value) + fabs(nearest));
  return loss <= LOSS_FOR_FEASIBILITY * measures_error(&best->nearest_measures);
}

/* The nearest pair, with a side replaced by a feasible one where the answer stays optimal. */
static Measures optimal_answer(Best *best, double tol, Solution *answer) {
  for (Side side = 0; side < SIDE_COUNT; side++) keep(best, side, best->nearest, answer);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (!best->feasible->has[side] || best->nearest_measures.side[side].feasible) continue;
    keep(best, side, best->feasible, answer);
    const Measures mixed = measure(best, answer);
    if (measures_error(&mixed) <= tol) return mixed;
    keep(best, side, best->nearest, answer);
  }
  return best->nearest_measures;
}

Measures best_answer(Best *best, LminStatus status, double tol, Solution *answer) {
  const Model *model = model_of(best);
  const Side user = model_user_side(model);
  answer->status = status;
  if (status == LMIN_INFEASIBLE) {
    keep(best, other_side(user), best->proof, answer);
    return checker_measure(best->checker, NULL, NULL);
  }
  if (status == LMIN_UNBOUNDED) {
    keep(best, user, best->proof, answer);
    vector_copy(model_side_size(model, user), best->proof->ray, answer->ray);
    return measure(best, answer);
  }
  if (status == LMIN_OPTIMAL && !best_is_bracketed(best, tol)) return optimal_answer(best, tol, answer);
  for (Side side = 0; side < SIDE_COUNT; side++)
    keep(best, side, prefers_feasible(best, side, status) ? best->feasible : best->nearest, answer);
  return measure(best, answer);
}
