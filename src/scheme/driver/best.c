#include "scheme/driver/best.h"

#include <math.h>

#include "dist/reduce.h"
#include "method/state_rows.h"

/* A stalled run prefers a feasible point if its value loses at most so many times the nearest pair's error.
 */
static const double LOSS_FOR_FEASIBILITY = 10;
/* A pair with at most this error shows how large an answer is. */
static const double TELLING_ERROR = 1e-4;

/* A ray has the noise of the point that it came from. So entries below a part of its largest are cleared, or
 * all are rounded to a grid, which makes the ray of data with few digits exact. */
typedef struct {
  double floor, grid;
} Cleaning;

static const Cleaning CLEANINGS[] = {{0, 0},    {1e-13, 0}, {1e-11, 0},   {1e-9, 0},
                                     {1e-7, 0}, {1e-5, 0},  {0, 0x1p-20}, {0, 0x1p-6}};

static LminCode create(const Model *model, Reduction *reduction, Best **out) {
  Best *best = *out = POOL_OBJECT(model->team, Best);
  if (team_agree(model->team) != LMIN_OK || !best) return model->team->code;
  best->model = model;
  best->reduction = reduction;
  best->feasible_value[SIDE_PRIMAL] = best->feasible_value[SIDE_DUAL] = NAN;
  best->bracket_error = INFINITY;
  TRY(checker_create(model, &best->checker));
  best->nearest_measures = checker_measure(best->checker, NULL, NULL);
  TRY(solution_create(model, &best->feasible));
  TRY(solution_create(model, &best->nearest));
  TRY(solution_create(model, &best->proof));
  TRY(solution_create(model, &best->trial));
  best->cleared = POOL_NEW(&best->pool, double,
                           reduction ? reduction->conic->space->size + reduction->conic->row_size
                                     : model->layout->size + model->rows);
  return team_agree(model->team);
}

LminCode best_create(Reduction *reduction, Best **best) {
  return create(reduction->model, reduction, best);
}

LminCode best_create_stated(const Model *model, Best **best) {
  return create(model, NULL, best);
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
  if (side == SIDE_DUAL && model->owners) {
    state_own_rows(visitor, name, model->owners, vector);
    if (visitor->loading) row_owners_spread(model->owners, vector, vector + model->owners->owned);
    return;
  }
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

static void keep(const Best *best, Side side, const Solution *from, Solution *to) {
  to->has[side] = from->has[side];
  if (from->has[side])
    vector_copy(model_side_size(best->model, side), from->point[side], to->point[side]);
  else
    vector_zero(model_side_size(best->model, side), to->point[side]);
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

Measures best_offer_trial(Best *best, double tol, bool wins_ties) {
  const Measures measures = measure(best, best->trial);
  keep_feasible_sides(best, &measures, tol);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (best->has_witness[side] || !measures.side[side].is_witness) continue;
    best->has_witness[side] = true;
    if (side == model_user_side(best->model)) keep(best, side, best->trial, best->proof);
  }
  const double error = measures_error(&measures), least = measures_error(&best->nearest_measures);
  if (error < least || (wins_ties && error == least && isfinite(error))) {
    Solution *better = best->trial;
    best->trial = best->nearest;
    best->nearest = better;
    best->nearest_measures = measures;
  }
  return measures;
}

Measures best_offer(Best *best, const double *x, const double *y, double tol) {
  const double *offered[SIDE_COUNT] = {x, y};
  for (Side side = 0; side < SIDE_COUNT; side++) {
    best->trial->has[side] = offered[side] != NULL;
    if (offered[side])
      reduction_restore(best->reduction, side, AS_POINT, offered[side], best->trial->point[side]);
  }
  return best_offer_trial(best, tol, false);
}

void best_offer_stated(Best *best, const Solution *solution, double tol) {
  for (Side side = 0; side < SIDE_COUNT; side++) keep(best, side, solution, best->trial);
  best_offer_trial(best, tol, false);
}

/* A ray decides the status with no later check, so none is taken on a file's word. */
static void check_loaded_rays(Best *best) {
  const Side user = model_user_side(best->model), other = other_side(user);
  Solution *proof = best->proof;
  if (best->has_ray) best->has_ray = checker_ray_proves(best->checker, user, proof->ray);
  if (proof->has[other]) proof->has[other] = checker_ray_proves(best->checker, other, proof->point[other]);
}

/* What an earlier release kept was judged by weaker rules. It stays, with only the claims that still hold. */
static void judge_again(Best *best) {
  const Side user = model_user_side(best->model), other = other_side(user);
  Solution *proof = best->proof;
  best->has_witness[user] = proof->has[user] && measure(best, proof).side[user].is_witness;
  best->has_witness[other] = false;
  best->bracket_error = INFINITY;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    keep(best, side, best->feasible, best->trial);
    best->feasible->has[side] = false;
    best->feasible_value[side] = NAN;
  }
  best_offer_trial(best, 0, false);
}

void best_visit(Best *best, StateVisitor *visitor) {
  const Model *model = best->model;
  visit_solution(model, visitor, "nearest", best->nearest);
  visit_solution(model, visitor, "proof", best->proof);
  state_flag(visitor, "has_primal_witness", &best->has_witness[SIDE_PRIMAL]);
  state_flag(visitor, "has_dual_witness", &best->has_witness[SIDE_DUAL]);
  state_flag(visitor, "has_ray", &best->has_ray);
  if (visitor->version > 1) {
    state_flag(visitor, "primal_is_refuted", &best->is_refuted[SIDE_PRIMAL]);
    state_flag(visitor, "dual_is_refuted", &best->is_refuted[SIDE_DUAL]);
  }
  if (best->has_ray) visit_side(model, visitor, "ray", model_user_side(model), best->proof->ray);
  visit_solution(model, visitor, "feasible", best->feasible);
  state_numbers(visitor, "values", best->feasible_value, SIDE_COUNT);
  state_number(visitor, "bracket_error", &best->bracket_error);
  if (!visitor->loading || model->team->code != LMIN_OK) return;
  best->nearest_measures = measure(best, best->nearest);
  check_loaded_rays(best);
  if (visitor->version == 1) judge_again(best);
}

bool best_doubts(const Best *best, Side side) {
  return !best->feasible->has[side] && best->nearest_measures.side[side].violation > FEASIBLE_VIOLATION;
}

bool best_is_refuted(const Best *best, Side side) {
  return best->is_refuted[side] && !best->feasible->has[side];
}

/* The trial's ray may fall short of a proof, and still rule out the answer in hand. */
static bool trial_ray_proves(Best *best, Side side) {
  const Side other = other_side(side);
  const double *ray = best->trial->point[side];
  if (!best->is_refuted[other] && best_doubts(best, other) &&
      measures_error(&best->nearest_measures) <= TELLING_ERROR)
    best->is_refuted[other] = checker_ray_refutes(best->checker, side, ray, best->nearest->point[other]);
  return checker_ray_proves(best->checker, side, ray);
}

static void clean(Team *team, int64_t size, const double *ray, Cleaning cleaning, double *cleared) {
  const double largest = reduce_max(team, vector_largest(size, ray));
  /* Zero is a ray only of bounds that cross. */
  for (int64_t k = 0; k < size; k++) {
    const double entry = fabs(ray[k]) > cleaning.floor * largest ? ray[k] / largest : 0;
    cleared[k] = cleaning.grid > 0 ? cleaning.grid * rint(entry / cleaning.grid) : entry;
  }
}

/* These two put a ray in the trial. */
typedef void (*RayStater)(Best *best, Side side, const double *ray, Cleaning cleaning);

static void clean_stated_ray(Best *best, Side side, const double *ray, Cleaning cleaning) {
  clean(best->model->team, model_side_size(best->model, side), ray, cleaning, best->trial->point[side]);
}

static void restore_ray(Best *best, Side side, const double *ray, Cleaning cleaning) {
  const Conic *conic = best->reduction->conic;
  clean(conic->team, side == SIDE_PRIMAL ? conic->space->size : conic->rows, ray, cleaning, best->cleared);
  if (side == SIDE_PRIMAL) {
    vector_zero(conic->space->boxes, best->cleared + space_boxed_offset(conic->space));
    vector_zero(conic->space->boxes, best->cleared + space_partner_offset(conic->space));
  }
  reduction_restore(best->reduction, side, AS_RAY, best->cleared, best->trial->point[side]);
}

static bool offer_ray(Best *best, Side side, const double *ray, RayStater state) {
  const Model *model = best->model;
  /* No rounded ray outweighs a feasible point. */
  if (best->has_witness[other_side(side)] && best->feasible->has[other_side(side)]) return false;
  const Phase before = team_enter(model->team, PHASE_CHECK);
  bool proves = false;
  for (size_t k = 0; k < sizeof CLEANINGS / sizeof *CLEANINGS && !proves; k++) {
    state(best, side, ray, CLEANINGS[k]);
    proves = trial_ray_proves(best, side);
  }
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

bool best_offer_ray(Best *best, Side side, const double *ray) {
  return offer_ray(best, side, ray, restore_ray);
}

bool best_offer_stated_ray(Best *best, Side side, const double *ray) {
  return offer_ray(best, side, ray, clean_stated_ray);
}

bool best_has_ray(const Best *best, Side side) {
  return side == model_user_side(best->model) ? best->has_ray : best->proof->has[side];
}

bool best_is_bracketed(const Best *best, double tol) {
  return best->bracket_error <= tol;
}

bool best_is_optimal(const Best *best, double tol) {
  return best_is_bracketed(best, tol) || (!best->has_ray && measures_error(&best->nearest_measures) <= tol);
}

LminStatus best_verdict(const Best *best) {
  const Side user = model_user_side(best->model);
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
  const Model *model = best->model;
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
