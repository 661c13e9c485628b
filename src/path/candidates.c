#include "path/candidates.h"

#include <math.h>

#include "dist/reduce.h"
#include "path/state_rows.h"

static const double TELLING_ERROR = 1e-4; /* a pair within it shows how large an answer is */

/* A ray has the noise of the point that it came from. So entries below a part of its largest are cleared, or
 * all are rounded to a grid, which makes the ray of data with few digits exact. */
typedef struct {
  double floor, grid;
} Cleaning;

static const Cleaning CLEANINGS[] = {{0, 0},    {1e-13, 0}, {1e-11, 0},   {1e-9, 0},
                                     {1e-7, 0}, {1e-5, 0},  {0, 0x1p-20}, {0, 0x1p-6}};

static LminCode create(const Model *model, Reduction *reduction, Candidates **out) {
  Candidates *candidates = *out = POOL_OBJECT(model->team, Candidates);
  if (team_agree(model->team) != LMIN_OK || !candidates) return model->team->code;
  candidates->model = model;
  candidates->reduction = reduction;
  candidates->feasible_value[SIDE_PRIMAL] = candidates->feasible_value[SIDE_DUAL] = NAN;
  candidates->bracket_error = INFINITY;
  TRY(checker_create(model, &candidates->checker));
  candidates->nearest_measures = checker_measure(candidates->checker, NULL, NULL);
  TRY(solution_create(model, &candidates->feasible));
  TRY(solution_create(model, &candidates->nearest));
  TRY(solution_create(model, &candidates->proof));
  TRY(solution_create(model, &candidates->trial));
  candidates->cleared = POOL_NEW(&candidates->pool, double,
                                 reduction ? reduction->conic->space->size + reduction->conic->row_size
                                           : model->layout->size + model->rows);
  return team_agree(model->team);
}

LminCode candidates_create(Reduction *reduction, Candidates **candidates) {
  return create(reduction->view, reduction, candidates);
}

LminCode candidates_create_stated(const Model *view, const PostsolveStack *stack, Candidates **candidates) {
  TRY(create(view, NULL, candidates));
  (*candidates)->stack = stack;
  return LMIN_OK;
}

void candidates_destroy(Candidates *candidates) {
  if (!candidates) return;
  checker_destroy(candidates->checker);
  solution_destroy(candidates->feasible);
  solution_destroy(candidates->nearest);
  solution_destroy(candidates->proof);
  solution_destroy(candidates->trial);
  pool_release(&candidates->pool);
}

static void visit_side(const Candidates *candidates, StateVisitor *visitor, const char *name, Side side,
                       double *vector) {
  const RowOwners *owners = candidates->model->owners;
  if (side == SIDE_PRIMAL) {
    visitor->item(visitor, name, STATE_MODEL_VECTOR, vector, 0);
    return;
  }
  state_own_rows_as(visitor, name, candidates->reduction ? STATE_SLICED_NUMBERS : STATE_SLICE, owners,
                    vector);
  if (visitor->loading) row_owners_spread(owners, vector, vector + owners->owned);
}

static void visit_solution(const Candidates *candidates, StateVisitor *visitor, const char *scope,
                           Solution *solution) {
  visitor->scope = scope;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    state_flag(visitor, side == SIDE_PRIMAL ? "has_x" : "has_y", &solution->has[side]);
    if (solution->has[side])
      visit_side(candidates, visitor, side == SIDE_PRIMAL ? "x" : "y", side, solution->point[side]);
  }
}

static Measures measure(Candidates *candidates, const Solution *solution) {
  return checker_measure(candidates->checker,
                         solution->has[SIDE_PRIMAL] ? solution->point[SIDE_PRIMAL] : NULL,
                         solution->has[SIDE_DUAL] ? solution->point[SIDE_DUAL] : NULL);
}

static void keep(const Candidates *candidates, Side side, const Solution *from, Solution *to) {
  to->has[side] = from->has[side];
  if (from->has[side])
    vector_copy(model_side_size(candidates->model, side), from->point[side], to->point[side]);
  else
    vector_zero(model_side_size(candidates->model, side), to->point[side]);
}

/* Whether a side's value is better than the other side's feasible one allows, by more than the tolerance. */
static bool breaks_weak_duality(const Candidates *candidates, Side side, double value, double tol) {
  const double other = candidates->feasible_value[other_side(side)];
  return (side == SIDE_PRIMAL ? value < other : value > other) && relative_gap(value, other) > tol;
}

/* A side's residuals are weighed by the other side, whose size the nearest pair may show best. It does not if
 * a feasible point has been far out, on a ray. */
static bool is_feasible_beside_nearest(Candidates *candidates, const Measures *measures, Side side,
                                       double tol) {
  const Side other = other_side(side);
  if (measures->side[side].violation > FEASIBLE_VIOLATION || !candidates->trial->has[other] ||
      !(measures_error(&candidates->nearest_measures) < measures_error(measures)) ||
      breaks_weak_duality(candidates, side, measures->side[side].value, tol))
    return false;
  Solution pair = *candidates->trial;
  pair.point[other] = candidates->nearest->point[other];
  return measure(candidates, &pair).side[side].feasible;
}

/* The multipliers of a quadratic objective go with their own x: always beside coupled scalars, and otherwise
 * where the two are optimal. Returns whether the trial has been dealt with so. */
static bool keep_feasible_pair(Candidates *candidates, const Measures *measures, double tol) {
  const Quadratic *q = &candidates->model->quadratic;
  const double error = measures_error(measures);
  if (!quadratic_exists(q) || !measures->side[SIDE_PRIMAL].feasible || !measures->side[SIDE_DUAL].feasible ||
      !(error < candidates->bracket_error && (error <= tol || quadratic_is_coupled(q))))
    return quadratic_is_coupled(q) && candidates->feasible->has[SIDE_DUAL];
  for (Side side = 0; side < SIDE_COUNT; side++) {
    keep(candidates, side, candidates->trial, candidates->feasible);
    candidates->feasible_value[side] = measures->side[side].value;
  }
  candidates->bracket_error = error;
  return true;
}

/* Two feasible sides from different offers have to be measured together before they count as optimal. */
static void keep_feasible_sides(Candidates *candidates, const Measures *measures, double tol) {
  if (keep_feasible_pair(candidates, measures, tol)) return;
  int improved = 0;
  for (Side side = 0; side < (quadratic_is_coupled(&candidates->model->quadratic) ? SIDE_DUAL : SIDE_COUNT);
       side++) {
    const double gain =
        (side == SIDE_PRIMAL ? 1 : -1) * (candidates->feasible_value[side] - measures->side[side].value);
    if (gain <= 0 ||
        !(measures->side[side].feasible || is_feasible_beside_nearest(candidates, measures, side, tol)))
      continue;
    keep(candidates, side, candidates->trial, candidates->feasible);
    candidates->feasible_value[side] = measures->side[side].value;
    improved++;
  }
  if (improved == SIDE_COUNT && measures->side[SIDE_PRIMAL].feasible && measures->side[SIDE_DUAL].feasible) {
    candidates->bracket_error = measures_error(measures);
  } else if (improved > 0) {
    candidates->bracket_error = INFINITY;
    if (relative_gap(candidates->feasible_value[SIDE_PRIMAL], candidates->feasible_value[SIDE_DUAL]) > tol)
      return;
    const Measures together = measure(candidates, candidates->feasible);
    candidates->bracket_error = measures_error(&together);
  }
}

Measures candidates_offer_trial(Candidates *candidates, double tol, bool wins_ties) {
  const Measures measures = measure(candidates, candidates->trial);
  keep_feasible_sides(candidates, &measures, tol);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (candidates->has_witness[side] || !measures.side[side].is_witness) continue;
    candidates->has_witness[side] = true;
    if (side == model_user_side(candidates->model))
      keep(candidates, side, candidates->trial, candidates->proof);
  }
  const double error = measures_error(&measures), least = measures_error(&candidates->nearest_measures);
  if (error < least || (wins_ties && error == least && isfinite(error))) {
    Solution *better = candidates->trial;
    candidates->trial = candidates->nearest;
    candidates->nearest = better;
    candidates->nearest_measures = measures;
  }
  return measures;
}

Measures candidates_offer(Candidates *candidates, const double *x, const double *y, double tol) {
  const double *offered[SIDE_COUNT] = {x, y};
  for (Side side = 0; side < SIDE_COUNT; side++) {
    candidates->trial->has[side] = offered[side] != NULL;
    if (offered[side])
      reduction_restore_viewed(candidates->reduction, side, AS_POINT, offered[side],
                               candidates->trial->point[side]);
  }
  return candidates_offer_trial(candidates, tol, false);
}

void candidates_take_side(Candidates *candidates, Side side, const double *stated) {
  double *viewed = candidates->trial->point[side];
  if (side == SIDE_DUAL)
    row_owners_to_view(candidates->model->owners, stated, viewed);
  else
    vector_copy(candidates->model->layout->size, stated, viewed);
}

void candidates_offer_stated(Candidates *candidates, const Solution *solution, double tol) {
  for (Side side = 0; side < SIDE_COUNT; side++) {
    candidates->trial->has[side] = solution->has[side];
    if (solution->has[side]) candidates_take_side(candidates, side, solution->point[side]);
  }
  candidates_offer_trial(candidates, tol, false);
}

/* A ray decides the status with no later check, so none is taken on a file's word. */
static void check_loaded_rays(Candidates *candidates) {
  const Side user = model_user_side(candidates->model), other = other_side(user);
  Solution *proof = candidates->proof;
  if (candidates->has_ray) candidates->has_ray = checker_ray_proves(candidates->checker, user, proof->ray);
  if (proof->has[other])
    proof->has[other] = checker_ray_proves(candidates->checker, other, proof->point[other]);
}

/* What an earlier release kept was judged by weaker rules. It stays, with only the claims that still hold. */
static void judge_again(Candidates *candidates) {
  const Side user = model_user_side(candidates->model), other = other_side(user);
  Solution *proof = candidates->proof;
  candidates->has_witness[user] = proof->has[user] && measure(candidates, proof).side[user].is_witness;
  candidates->has_witness[other] = false;
  candidates->bracket_error = INFINITY;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    keep(candidates, side, candidates->feasible, candidates->trial);
    candidates->feasible->has[side] = false;
    candidates->feasible_value[side] = NAN;
  }
  candidates_offer_trial(candidates, 0, false);
}

void candidates_visit(Candidates *candidates, StateVisitor *visitor) {
  const Model *model = candidates->model;
  visit_solution(candidates, visitor, "nearest", candidates->nearest);
  visit_solution(candidates, visitor, "proof", candidates->proof);
  state_flag(visitor, "has_primal_witness", &candidates->has_witness[SIDE_PRIMAL]);
  state_flag(visitor, "has_dual_witness", &candidates->has_witness[SIDE_DUAL]);
  state_flag(visitor, "has_ray", &candidates->has_ray);
  if (visitor->version > 1) {
    state_flag(visitor, "primal_is_refuted", &candidates->is_refuted[SIDE_PRIMAL]);
    state_flag(visitor, "dual_is_refuted", &candidates->is_refuted[SIDE_DUAL]);
  }
  if (candidates->has_ray)
    visit_side(candidates, visitor, "ray", model_user_side(model), candidates->proof->ray);
  visit_solution(candidates, visitor, "feasible", candidates->feasible);
  state_numbers(visitor, "values", candidates->feasible_value, SIDE_COUNT);
  state_number(visitor, "bracket_error", &candidates->bracket_error);
  if (!visitor->loading || model->team->code != LMIN_OK) return;
  candidates->nearest_measures = measure(candidates, candidates->nearest);
  check_loaded_rays(candidates);
  if (visitor->version == 1) judge_again(candidates);
}

bool candidates_doubts(const Candidates *candidates, Side side) {
  return !candidates->feasible->has[side] &&
         candidates->nearest_measures.side[side].violation > FEASIBLE_VIOLATION;
}

bool candidates_is_refuted(const Candidates *candidates, Side side) {
  return candidates->is_refuted[side] && !candidates->feasible->has[side];
}

/* The trial's ray may fall short of a proof, and still rule out the answer in hand. */
static bool trial_ray_proves(Candidates *candidates, Side side) {
  const Side other = other_side(side);
  const double *ray = candidates->trial->point[side];
  if (!candidates->is_refuted[other] && candidates_doubts(candidates, other) &&
      measures_error(&candidates->nearest_measures) <= TELLING_ERROR)
    candidates->is_refuted[other] =
        checker_ray_refutes(candidates->checker, side, ray, candidates->nearest->point[other]);
  return checker_ray_proves(candidates->checker, side, ray);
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
typedef void (*RayStater)(Candidates *candidates, Side side, const double *ray, Cleaning cleaning);

static void clean_stated_ray(Candidates *candidates, Side side, const double *ray, Cleaning cleaning) {
  clean(candidates->model->team, model_side_size(candidates->model, side), ray, cleaning,
        candidates->trial->point[side]);
  if (candidates->stack)
    postsolve_stack_undo(candidates->stack, side, AS_RAY, candidates->trial->point[side]);
}

static void restore_ray(Candidates *candidates, Side side, const double *ray, Cleaning cleaning) {
  const Conic *conic = candidates->reduction->conic;
  clean(conic->team, side == SIDE_PRIMAL ? conic->space->size : conic->rows, ray, cleaning,
        candidates->cleared);
  if (side == SIDE_PRIMAL) {
    for (int64_t j = 0; j < conic->quadratic.scalars; j++)
      if (quadratic_is_separable_at(&conic->quadratic, j)) candidates->cleared[j] = 0;
    vector_zero(conic->space->boxes, candidates->cleared + space_boxed_offset(conic->space));
    vector_zero(conic->space->boxes, candidates->cleared + space_partner_offset(conic->space));
  }
  reduction_restore_viewed(candidates->reduction, side, AS_RAY, candidates->cleared,
                           candidates->trial->point[side]);
}

/* A cleaning that clears no more than the last one would be polished to the same end. */
static bool polished_ray_proves(Candidates *candidates, Side side, double *flops, int64_t *last_count) {
  const double *ray = candidates->trial->point[side];
  int64_t count = 0;
  for (int64_t k = 0; k < model_side_size(candidates->model, side); k++) count += ray[k] != 0;
  count = reduce_count(candidates->model->team, count);
  if (count == *last_count) return false;
  *last_count = count;
  checker_polish_ray(candidates->checker, side, candidates->trial, flops);
  return checker_ray_proves(candidates->checker, side, ray);
}

/* With `flops` to spend, each cleaned ray is polished. */
static bool offer_ray(Candidates *candidates, Side side, const double *ray, RayStater state, double flops) {
  const Model *model = candidates->model;
  /* No rounded ray outweighs a feasible point. */
  if (candidates->has_witness[other_side(side)] && candidates->feasible->has[other_side(side)]) return false;
  const Phase before = team_enter(model->team, PHASE_CHECK);
  bool proves = false;
  const bool polishes = flops > 0;
  int64_t count = 0;
  for (size_t k = 0; k < sizeof CLEANINGS / sizeof *CLEANINGS && !proves; k++) {
    state(candidates, side, ray, CLEANINGS[k]);
    proves = polishes ? CLEANINGS[k].grid == 0 && polished_ray_proves(candidates, side, &flops, &count)
                      : trial_ray_proves(candidates, side);
  }
  team_enter(model->team, before);
  if (!proves) return false;
  candidates->trial->has[side] = true;
  if (side == model_user_side(model)) {
    vector_copy(model_side_size(model, side), candidates->trial->point[side], candidates->proof->ray);
    candidates->has_ray = true;
  } else {
    keep(candidates, side, candidates->trial, candidates->proof);
  }
  return true;
}

bool candidates_offer_ray(Candidates *candidates, Side side, const double *ray) {
  return offer_ray(candidates, side, ray, restore_ray, 0);
}

bool candidates_offer_polished_ray(Candidates *candidates, Side side, const double *pair[], double flops) {
  const Side other = other_side(side);
  reduction_restore_viewed(candidates->reduction, other, AS_RAY, pair[other],
                           candidates->trial->point[other]);
  return offer_ray(candidates, side, pair[side], restore_ray, flops);
}

bool candidates_offer_stated_ray(Candidates *candidates, Side side, const double *ray) {
  return offer_ray(candidates, side, ray, clean_stated_ray, 0);
}

bool candidates_insist(Candidates *candidates, Side side, const double *point, double tol) {
  Solution *trial = candidates->trial;
  trial->has[side] = true;
  trial->has[other_side(side)] = false;
  reduction_restore_viewed(candidates->reduction, side, AS_POINT, point, trial->point[side]);
  const SideMeasure found = measure(candidates, trial).side[side];
  if ((side == SIDE_PRIMAL ? 1 : -1) * (candidates->feasible_value[side] - found.value) <= 0) return true;
  if (!(found.violation <= tol)) return false;
  keep(candidates, side, trial, candidates->feasible);
  candidates->feasible_value[side] = found.value;
  candidates->bracket_error = INFINITY;
  return true;
}

bool candidates_has_ray(const Candidates *candidates, Side side) {
  return side == model_user_side(candidates->model) ? candidates->has_ray : candidates->proof->has[side];
}

bool candidates_is_bracketed(const Candidates *candidates, double tol) {
  return candidates->bracket_error <= tol;
}

bool candidates_is_optimal(const Candidates *candidates, double tol) {
  return candidates_is_bracketed(candidates, tol) ||
         (!candidates->has_ray && measures_error(&candidates->nearest_measures) <= tol);
}

Certificate candidates_certificate(const Candidates *candidates) {
  const Side user = model_user_side(candidates->model);
  if (candidates_has_ray(candidates, other_side(user))) return CERTIFICATE_OF_INFEASIBILITY;
  return candidates->has_ray && candidates->has_witness[user] ? CERTIFICATE_OF_UNBOUNDEDNESS
                                                              : CERTIFICATE_NONE;
}

bool candidates_are_final(const Candidates *candidates, double tol) {
  return candidates_is_bracketed(candidates, tol) || candidates_certificate(candidates) != CERTIFICATE_NONE;
}

static bool prefers_feasible(const Candidates *candidates, Side side, Preference preference) {
  if (!candidates->feasible->has[side]) return false;
  if (preference == PREFER_FEASIBLE || !candidates->nearest->has[side]) return true;
  const double value = candidates->feasible_value[side],
               nearest = candidates->nearest_measures.side[side].value;
  const double loss = (side == SIDE_PRIMAL ? 1 : -1) * (value - nearest) / (1 + fabs(value) + fabs(nearest));
  return loss <= LOSS_FOR_FEASIBILITY * measures_error(&candidates->nearest_measures);
}

/* The nearest pair, with a side replaced by a feasible one where the answer stays optimal. */
static Measures optimal_answer(Candidates *candidates, double tol, Solution *answer) {
  for (Side side = 0; side < SIDE_COUNT; side++) keep(candidates, side, candidates->nearest, answer);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (!candidates->feasible->has[side] || candidates->nearest_measures.side[side].feasible) continue;
    keep(candidates, side, candidates->feasible, answer);
    const Measures mixed = measure(candidates, answer);
    if (measures_error(&mixed) <= tol) return mixed;
    keep(candidates, side, candidates->nearest, answer);
  }
  return candidates->nearest_measures;
}

static Measures fill_answer(Candidates *candidates, Certificate certificate, Preference preference,
                            double tol, Solution *answer) {
  const Side user = model_user_side(candidates->model);
  if (certificate == CERTIFICATE_OF_INFEASIBILITY) {
    keep(candidates, other_side(user), candidates->proof, answer);
    return checker_measure(candidates->checker, NULL, NULL);
  }
  if (certificate == CERTIFICATE_OF_UNBOUNDEDNESS) {
    keep(candidates, user, candidates->proof, answer);
    vector_copy(model_side_size(candidates->model, user), candidates->proof->ray, answer->ray);
    return measure(candidates, answer);
  }
  if (candidates_is_bracketed(candidates, tol)) preference = PREFER_FEASIBLE;
  if (preference == PREFER_ACCURATE && candidates_is_optimal(candidates, tol))
    return optimal_answer(candidates, tol, answer);
  for (Side side = 0; side < SIDE_COUNT; side++)
    keep(candidates, side,
         prefers_feasible(candidates, side, preference) ? candidates->feasible : candidates->nearest, answer);
  return measure(candidates, answer);
}

static LminCode hand_out_side(const Model *view, Side side, const double *viewed, double *stated) {
  if (side == SIDE_DUAL) return row_owners_from_view(view->owners, viewed, stated);
  vector_copy(view->layout->size, viewed, stated);
  return LMIN_OK;
}

LminCode candidates_hand_out(const Candidates *candidates, const Solution *viewed, Solution *stated) {
  for (Side side = 0; side < SIDE_COUNT; side++) {
    stated->has[side] = viewed->has[side];
    if (viewed->has[side])
      TRY(hand_out_side(candidates->model, side, viewed->point[side], stated->point[side]));
  }
  return LMIN_OK;
}

LminCode candidates_conclude(Candidates *candidates, Preference preference, double tol, Answer *answer) {
  Evidence *evidence = &answer->evidence;
  evidence->certificate = candidates_certificate(candidates);
  for (Side side = 0; side < SIDE_COUNT; side++)
    evidence->is_refuted[side] =
        candidates_is_refuted(candidates, side) || candidates_has_ray(candidates, other_side(side));
  Solution *viewed = candidates->trial;
  viewed->has[SIDE_PRIMAL] = viewed->has[SIDE_DUAL] = false;
  answer->measures = fill_answer(candidates, evidence->certificate, preference, tol, viewed);
  TRY(candidates_hand_out(candidates, viewed, answer->solution));
  if (evidence->certificate != CERTIFICATE_OF_UNBOUNDEDNESS) return LMIN_OK;
  return hand_out_side(candidates->model, model_user_side(candidates->model), viewed->ray,
                       answer->solution->ray);
}
