#include "scheme/pdhg/incumbent.h"

#include "dist/reduce.h"
#include "dist/slices.h"
#include "linalg/vector.h"

/* Entries of a ray that are below these parts of its largest may be the noise of the iteration. */
static const double NOISE_LEVELS[] = {0, 1e-12, 1e-9, 1e-6};

static const double *whole(Incumbent *incumbent, const double *y) {
  const Saddle *saddle = incumbent->saddle;
  const RowSlice slice = row_slice(saddle->model->rows, saddle->team);
  if (saddle->team->size == 1) return y;
  row_owners_to_slice(saddle->owners, y, incumbent->whole_y + slice.first);
  share_slices(saddle->team, incumbent->whole_y, slice.count, sizeof(double));
  return incumbent->whole_y;
}

static Measures measure(Incumbent *incumbent, const Candidate *candidate) {
  return checker_measure(incumbent->checker, candidate->has[SIDE_PRIMAL] ? candidate->point.x : NULL,
                         candidate->has[SIDE_DUAL] ? whole(incumbent, candidate->point.y) : NULL);
}

LminCode incumbent_create(Saddle *saddle, double tol, Incumbent **out) {
  Team *team = saddle->team;
  Incumbent *incumbent = *out = POOL_OBJECT(team, Incumbent);
  if (team_agree(team) != LMIN_OK || !incumbent) return team->code;
  Pool *pool = &incumbent->pool;
  incumbent->saddle = saddle;
  incumbent->tol = tol;
  incumbent->whole_y = POOL_NEW(pool, double, saddle->model->rows);
  incumbent->feasible_value[SIDE_PRIMAL] = incumbent->feasible_value[SIDE_DUAL] = NAN;
  incumbent->bracket_error = INFINITY;
  incumbent->feasible.point = saddle_new_pair(saddle, pool);
  incumbent->nearest.point = saddle_new_pair(saddle, pool);
  incumbent->rays.point = saddle_new_pair(saddle, pool);
  incumbent->trial.point = saddle_new_pair(saddle, pool);
  TRY(checker_create(saddle->model, &incumbent->checker));
  incumbent->nearest_measures = measure(incumbent, &incumbent->nearest);
  return LMIN_OK;
}

void incumbent_destroy(Incumbent *incumbent) {
  if (!incumbent) return;
  checker_destroy(incumbent->checker);
  pool_release(&incumbent->pool);
}

static void visit_candidate(Saddle *saddle, StateVisitor *visitor, const char *scope, Candidate *candidate) {
  visitor->scope = scope;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    state_flag(visitor, side == SIDE_PRIMAL ? "has_x" : "has_y", &candidate->has[side]);
    if (candidate->has[side])
      saddle_visit_stated(saddle, visitor, side == SIDE_PRIMAL ? "x" : "y", side,
                          pair_side(candidate->point, side));
  }
}

/* Two feasible sides have to be measured together before they count as optimal. */
static void measure_bracket(Incumbent *incumbent) {
  incumbent->bracket_error = INFINITY;
  const double *value = incumbent->feasible_value;
  if (!(relative_gap(value[SIDE_PRIMAL], value[SIDE_DUAL]) <= incumbent->tol)) return;
  const Measures together = measure(incumbent, &incumbent->feasible);
  incumbent->bracket_error = measures_error(&together);
}

void incumbent_visit(Incumbent *incumbent, StateVisitor *visitor) {
  visit_candidate(incumbent->saddle, visitor, "nearest", &incumbent->nearest);
  visit_candidate(incumbent->saddle, visitor, "rays", &incumbent->rays);
  visit_candidate(incumbent->saddle, visitor, "feasible", &incumbent->feasible);
  state_numbers(visitor, "values", incumbent->feasible_value, SIDE_COUNT);
  if (!visitor->loading || incumbent->saddle->team->code != LMIN_OK) return;
  incumbent->nearest_measures = measure(incumbent, &incumbent->nearest);
  measure_bracket(incumbent);
  for (Side side = 0; side < SIDE_COUNT; side++) {
    double *ray = pair_side(incumbent->rays.point, side);
    if (incumbent->rays.has[side])
      incumbent->rays.has[side] =
          checker_ray_proves(incumbent->checker, side, side == SIDE_DUAL ? whole(incumbent, ray) : ray);
  }
}

static void keep(const Saddle *saddle, Side side, const Candidate *from, Candidate *to) {
  to->has[side] = from->has[side];
  if (from->has[side])
    vector_copy(saddle->size[side], pair_side(from->point, side), pair_side(to->point, side));
}

static Measures judge_trial(Incumbent *incumbent) {
  const Measures measures = measure(incumbent, &incumbent->trial);
  bool has_improved = false;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const double value = measures.side[side].value;
    const double gain = (side == SIDE_PRIMAL ? 1 : -1) * (incumbent->feasible_value[side] - value);
    if (!measures.side[side].feasible || gain <= 0) continue;
    keep(incumbent->saddle, side, &incumbent->trial, &incumbent->feasible);
    incumbent->feasible_value[side] = value;
    has_improved = true;
  }
  if (has_improved) measure_bracket(incumbent);
  const double error = measures_error(&measures);
  if (isfinite(error) && error <= measures_error(&incumbent->nearest_measures)) {
    const Candidate better = incumbent->trial;
    incumbent->trial = incumbent->nearest;
    incumbent->nearest = better;
    incumbent->nearest_measures = measures;
  }
  return measures;
}

static void put_on_trial(Incumbent *incumbent, Side side, const double *point) {
  incumbent->trial.has[side] = point != NULL;
  if (point) saddle_restore(incumbent->saddle, side, point, pair_side(incumbent->trial.point, side));
}

Measures incumbent_offer(Incumbent *incumbent, PrimalDual point) {
  for (Side side = 0; side < SIDE_COUNT; side++) put_on_trial(incumbent, side, pair_side(point, side));
  return judge_trial(incumbent);
}

SideMeasure incumbent_offer_side(Incumbent *incumbent, Side side, const double *point) {
  put_on_trial(incumbent, side, point);
  put_on_trial(incumbent, other_side(side), NULL);
  return judge_trial(incumbent).side[side];
}

SideMeasure incumbent_offer_to_nearest(Incumbent *incumbent, Side side, const double *point) {
  put_on_trial(incumbent, side, point);
  keep(incumbent->saddle, other_side(side), &incumbent->nearest, &incumbent->trial);
  return judge_trial(incumbent).side[side];
}

bool incumbent_offer_ray(Incumbent *incumbent, Side side, const double *direction) {
  const Saddle *saddle = incumbent->saddle;
  /* No rounded ray outweighs a feasible point. */
  if (incumbent->feasible.has[other_side(side)] || incumbent->rays.has[side]) return false;
  const double largest = reduce_max(saddle->team, vector_largest(saddle->size[side], direction));
  double *cleared = pair_side(incumbent->trial.point, side), *ray = pair_side(incumbent->rays.point, side);
  for (size_t level = 0; level < sizeof NOISE_LEVELS / sizeof *NOISE_LEVELS; level++) {
    for (int64_t k = 0; k < saddle->size[side]; k++)
      cleared[k] = fabs(direction[k]) > NOISE_LEVELS[level] * largest ? direction[k] / largest : 0;
    saddle_restore(saddle, side, cleared, ray);
    incumbent->rays.has[side] =
        checker_ray_proves(incumbent->checker, side, side == SIDE_DUAL ? whole(incumbent, ray) : ray);
    if (incumbent->rays.has[side]) return true;
  }
  return false;
}

bool incumbent_is_bracketed(const Incumbent *incumbent) {
  return incumbent->bracket_error <= incumbent->tol;
}

LminStatus incumbent_verdict(const Incumbent *incumbent) {
  const Side user = model_user_side(incumbent->saddle->model);
  if (incumbent->rays.has[other_side(user)]) return LMIN_INFEASIBLE;
  if (incumbent->rays.has[user]) return incumbent->feasible.has[user] ? LMIN_UNBOUNDED : LMIN_UNSOLVED;
  return incumbent_is_bracketed(incumbent) ? LMIN_OPTIMAL : LMIN_UNSOLVED;
}

static void take_side(Candidate *choice, Side side, const Candidate *from) {
  choice->has[side] = from->has[side];
  *(side == SIDE_PRIMAL ? &choice->point.x : &choice->point.y) = pair_side(from->point, side);
}

/* The nearest pair, with each side replaced by a feasible one; in an optimal answer, only if it stays so. */
static Candidate choose_points(Incumbent *incumbent, LminStatus status) {
  Candidate choice = incumbent->nearest;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (!incumbent->feasible.has[side]) continue;
    take_side(&choice, side, &incumbent->feasible);
    if (status != LMIN_OPTIMAL || incumbent_is_bracketed(incumbent)) continue;
    const Measures mixed = measure(incumbent, &choice);
    if (!(measures_error(&mixed) <= incumbent->tol)) take_side(&choice, side, &incumbent->nearest);
  }
  return choice;
}

static void hand_out(Incumbent *incumbent, Side side, const Candidate *from, double *out) {
  const Saddle *saddle = incumbent->saddle;
  if (side == SIDE_PRIMAL)
    vector_copy(saddle->size[side], from->point.x, out);
  else
    vector_copy(saddle->model->rows, whole(incumbent, from->point.y), out);
}

Measures incumbent_answer(Incumbent *incumbent, LminStatus status, Solution *answer) {
  const Side user = model_user_side(incumbent->saddle->model);
  Candidate choice = choose_points(incumbent, status);
  if (status == LMIN_INFEASIBLE) {
    choice.has[user] = false;
    take_side(&choice, other_side(user), &incumbent->rays);
  } else if (status == LMIN_UNBOUNDED) {
    choice.has[other_side(user)] = false;
    hand_out(incumbent, user, &incumbent->rays, answer->ray);
  }
  answer->status = status;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    answer->has[side] = choice.has[side];
    if (choice.has[side]) hand_out(incumbent, side, &choice, answer->point[side]);
  }
  if (status == LMIN_INFEASIBLE) choice.has[other_side(user)] = false;
  return measure(incumbent, &choice);
}
