/* The augmented Lagrangian in rounds. After each come new multipliers, and perhaps a new penalty and a new
 * rank. Where no interior point is at hand, a first phase without the cost looks for one. */
#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "model/interval.h"
#include "path/low_rank/costs.h"
#include "path/low_rank/radial.h"
#include "path/low_rank/steps/ritz.h"
#include "path/trend.h"

enum {
  STEPS_BETWEEN_TESTS = 5, /* a test of the gradient costs a third of a step */
  SOLVES_PER_STEP = 2,
  LONGEST_ROUND = 300,
  SEARCH_ROUND = 20,
  MOST_SEARCH_DEPTHS = 3,
  /* Lanczos takes so many steps for each of the round's, within these limits. */
  RITZ_PER_STEP = 2,
  FEWEST_RITZ_STEPS = 20,
  MOST_RITZ_STEPS = 600,
  MOST_IDLE_ROUNDS = 40,
  /* An answer that is optimal but not feasible waits so many rounds for a bracket. */
  ROUNDS_FOR_A_BRACKET = 8
};
/* A round ends once the gradient is this part of the penalty's own. */
static const double SETTLED = 0.05;
/* The search for an interior point starts this deep, beside a typical entry. It goes on while a round takes
 * the miss to the second part of itself, and then retreats by the third. */
static const double SEARCH_DEPTH = 0.05, SEARCH_GAIN = 0.8, SEARCH_RETREAT = 16;
/* A side that lacks an interior direction is moved inward by as much as costs this part of the room. The
 * shift rests while it is between half and SHIFT_EXCESS times that. */
static const double SHIFT_SHARE = 0.3, SHIFT_EXCESS = 1.2;
/* The penalty doubles if the miss has not halved, unless the slack's error is this many times the point's
 * (this part of it, after a round that never settled); and it halves at the second ratio. */
static const double RAISING_RATIO = 10, LOWERING_RATIO = 30;
/* A column whose squared length is this part of the mean has died. */
static const double DEAD = 1e-4;
/* The slack's depth is taken as at least this part of |S V| / |V|, and a try waits until twice that fits the
 * room. */
static const double DEPTH_PER_GRADIENT = 0.3, SAFETY = 2;
/* The rank is too low if the slack's least eigenvalue is so many times what the gradient explains. New
 * columns come in this share of the old ones, with this part of their length. */
static const double UNEXPLAINED = 3, GROWTH = 0.5, SEEDLING = 0.03;
/* After a failed test, the estimate of the slack's error counts so many times more. */
static const double CAUTION_GROWTH = 2;

typedef struct {
  Lagrangian *lagrangian;
  Radial *radial;

  bool wants_feasible;    /* for restore_point: the radial step, whatever it costs */
  double *scale, *vector; /* by vertex */

  Trend trend;
  int64_t search_depths, near_rounds, growths;
  double last_miss, caution;
  bool wants_try; /* the round is over, and its turn waits for a try */
} Schedule;

/* Where a round has ended. Values are the Model's. */
typedef struct {
  PointValues point;
  double bound; /* before the radial step */
  double room;
  double miss; /* |A* miss| */
  double trace[SIDE_COUNT];
  double ritz, explained;  /* the slack's depth in the anchor's norm: found, and as the gradient suggests */
  double loss[SIDE_COUNT]; /* of value, by making each side feasible; estimated where that cannot be done */
} Standing;

static LminCode create(LowRank *path) {
  const Settings *settings = &path->run->settings;
  Schedule *schedule = path->schedule = POOL_NEW(&path->pool, Schedule, 1);
  if (schedule) {
    schedule->scale = POOL_NEW(&path->pool, double, path->form->vertices);
    schedule->vector = POOL_NEW(&path->pool, double, path->form->vertices);
  }
  if (team_agree(path->run->team) != LMIN_OK || !schedule) return path->run->team->code;
  TRY(lagrangian_create(
      path->partition, path->form,
      (GramOptions){settings->gram, (settings->memory - path->run->estimate.bytes) / 2, settings->grid_order},
      &schedule->lagrangian));
  const GramFacts *gram = projector_facts(schedule->lagrangian->projector);
  run_describe_gram(path->run, gram);
  path->flops = gram->factor_flops;
  path->is_spent = projector_find_contradiction(schedule->lagrangian->projector, path->y);
  return radial_create(schedule->lagrangian, &schedule->radial);
}

static void destroy(LowRank *path) {
  Schedule *schedule = path->schedule;
  if (!schedule) return;
  radial_destroy(schedule->radial);
  lagrangian_destroy(schedule->lagrangian);
}

static LminCode visit(LowRank *path, StateVisitor *visitor) {
  Schedule *schedule = path->schedule;
  trend_visit(&schedule->trend, visitor);
  state_count(visitor, "search_depths", &schedule->search_depths);
  state_count(visitor, "near_rounds", &schedule->near_rounds);
  state_count(visitor, "growths", &schedule->growths);
  state_number(visitor, "last_miss", &schedule->last_miss);
  state_number(visitor, "caution", &schedule->caution);
  state_flag(visitor, "wants_try", &schedule->wants_try);
  TRY(lagrangian_visit(schedule->lagrangian, visitor));
  return radial_visit(schedule->radial, visitor);
}

static double first_rho(const Schedule *schedule) {
  const SparseForm *form = schedule->lagrangian->form;
  double squares = vector_dot(form->vertices, form->diagonal_cost, form->diagonal_cost);
  for (int64_t k = 0; k < form->edge_count; k++) squares += 2 * form->edges[k].value * form->edges[k].value;
  return (squares > 0 ? sqrt(squares) : 1) / schedule->radial->point_norm;
}

/* The scalars' vertices come from the start itself, and the slacks take up what their rows have left. */
static LminCode take_warm_point(LowRank *path) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const SparseForm *form = path->form;
  double *x = schedule->radial->x, *length = schedule->vector, *image = path->y;
  TRY(low_rank_take_warm_factor(path, &lagrangian->v));
  vector_zero(form->vertices, length);
  form_reduce_scalars(form, path->run->warm->point[SIDE_PRIMAL], length);
  reduce_sums(path->run->team, length, form->vertices);
  lagrangian_entries(lagrangian, &lagrangian->v, x);
  vector_add(form->vertices, 1, length, x);
  form_fill_slacks(form, x, image);
  for (int64_t v = 0; v < form->vertices; v++) length[v] = v < form->indices ? 0 : sqrt(x[v]);
  const int kept = lagrangian->v.rank, rank = kept + (form->vertices > form->indices);
  TRY(tall_rotate(&lagrangian->v, NULL, kept, tall_full_rank(path->partition->slices, false, rank), false));
  /* A row or a column of zeros would never move. */
  tall_add_random(&lagrangian->v, 0, 1, path->run->settings.tol * sqrt(schedule->radial->point_size / rank));
  if (rank > kept) tall_add_to_column(&lagrangian->v, kept, length);
  return LMIN_OK;
}

static LminCode begin_on_cost(LowRank *path) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const Solution *warm = path->run->warm;
  lagrangian->has_cost = true;
  lagrangian->shift[SIDE_PRIMAL] = 0;
  schedule->last_miss = INFINITY;
  if (warm && warm->has[SIDE_PRIMAL]) TRY(take_warm_point(path));
  if (warm && warm->has[SIDE_DUAL])
    form_reduce_multipliers(path->form, warm->point[SIDE_DUAL], lagrangian->y);
  return lagrangian_begin(lagrangian);
}

static LminCode begin(LowRank *path) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const double size = schedule->radial->point_size;
  TRY(tall_resize(&lagrangian->v, tall_full_rank(path->partition->slices, false, path->first_rank), false));
  tall_add_random(&lagrangian->v, 0, 1, sqrt(size / lagrangian->v.rank));
  lagrangian->rho = share_value(path->run->team, first_rho(schedule));
  schedule->caution = 1;
  schedule->last_miss = INFINITY;
  if (schedule->radial->anchor[SIDE_PRIMAL].is_known) return begin_on_cost(path);
  lagrangian->shift[SIDE_PRIMAL] = SEARCH_DEPTH * size;
  return lagrangian_begin(lagrangian);
}

static double miss_of(const Radial *radial) {
  const SparseForm *form = radial->lagrangian->form;
  double squares = 0;
  for (int64_t k = 0; k < form_entries(form); k++) {
    const double miss =
        radial->correction[k] - (k < form->vertices ? radial->lagrangian->shift[SIDE_PRIMAL] : 0);
    squares += (k < form->vertices ? 1 : 2) * miss * miss;
  }
  return share_value(radial->pool.team, sqrt(squares));
}

static LminCode review_search(LowRank *path, bool has_moved) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  radial_place_point(schedule->radial, true);
  const double miss = miss_of(schedule->radial), before = schedule->last_miss;
  schedule->last_miss = miss;
  TRY(radial_try_as_anchor(schedule->radial));
  if (schedule->radial->anchor[SIDE_PRIMAL].is_known) {
    path->run->ledger->interior_value =
        path->run->model->statement.sign * (path->form->offset + schedule->radial->anchor[SIDE_PRIMAL].value);
    return begin_on_cost(path);
  }
  if (has_moved && miss <= SEARCH_GAIN * before) return LMIN_OK;
  if (++schedule->search_depths >= MOST_SEARCH_DEPTHS) return begin_on_cost(path);
  lagrangian->shift[SIDE_PRIMAL] /= SEARCH_RETREAT;
  schedule->last_miss = INFINITY;
  return lagrangian_begin(lagrangian);
}

static int ritz_steps(const LowRank *path) {
  const Schedule *schedule = path->schedule;
  const double wanted =
      fmax(RITZ_PER_STEP * (double)schedule->lagrangian->steps * schedule->caution, FEWEST_RITZ_STEPS);
  return (int)fmin(wanted, fmin(MOST_RITZ_STEPS, (double)path->form->vertices));
}

/* The depth of the Lagrangian's slack, in the norm of the anchor's margins. */
static LminCode find_ritz(LowRank *path, double *depth, double *vector) {
  Schedule *schedule = path->schedule;
  const SparseAnchor *anchor = &schedule->radial->anchor[SIDE_DUAL];
  const SparseForm *form = path->form;
  const int steps = ritz_steps(path);
  double *slack = schedule->radial->x;
  vector_copy(form_entries(form), schedule->lagrangian->slack, slack);
  if (!schedule->lagrangian->has_cost) vector_zero(form->rows, path->y), form_slack(form, 1, path->y, slack);
  for (int64_t v = 0; v < form->vertices; v++)
    schedule->scale[v] = anchor->is_known ? 1 / sqrt(anchor->margin[v]) : 1;
  TRY(ritz_least(form, slack, schedule->scale, steps, (uint64_t)schedule->trend.rounds, depth, vector));
  *depth = larger(-*depth, 0);
  return LMIN_OK;
}

static LminCode assess(LowRank *path, Standing *standing) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  Radial *radial = schedule->radial;
  const SparseAnchor *anchor = &radial->anchor[SIDE_DUAL];
  const SparseForm *form = path->form;
  *standing = (Standing){.point = radial_place_point(radial, false),
                         .bound = radial_multipliers(radial, 0, NULL),
                         .miss = miss_of(radial)};
  /* An interior point says nothing of the rows that the projection has dropped as dependent. */
  bool *is_cleared = path->answer.evidence.is_cleared;
  is_cleared[SIDE_PRIMAL] =
      radial->anchor[SIDE_PRIMAL].is_known && projector_facts(lagrangian->projector)->dependent_rows == 0;
  is_cleared[SIDE_DUAL] = anchor->is_known;
  standing->room = low_rank_room(path, standing->point.plain);
  double deepest = 0, lifted = 0, weighed_trace = 0;
  for (int64_t v = 0; v < form->vertices; v++) {
    standing->trace[SIDE_PRIMAL] += radial->x[v];
    standing->trace[SIDE_DUAL] += fabs(lagrangian->slack[v]);
    weighed_trace += radial->x[v] * (anchor->is_known ? anchor->margin[v] : 1);
    deepest = larger(deepest, lagrangian->shift[SIDE_PRIMAL] - radial->discs[v]);
    lifted += radial->lift[v] * fabs(lagrangian->slack[v]);
  }
  const LagrangianGauge gauge = lagrangian_measure(lagrangian);
  TRY(find_ritz(path, &standing->ritz, NULL));
  standing->explained = DEPTH_PER_GRADIENT * gauge.gradient * gauge.size / weighed_trace;
  standing->loss[SIDE_PRIMAL] = deepest * standing->trace[SIDE_DUAL] + lifted;
  standing->loss[SIDE_DUAL] = larger(standing->ritz, standing->explained) * weighed_trace;
  share_bytes(path->run->team, standing, sizeof *standing);
  return LMIN_OK;
}

static bool promises_a_bracket(const Schedule *schedule, const Standing *standing) {
  const double depth = schedule->caution * larger(standing->ritz, standing->explained);
  const double least = standing->point.feasible - standing->room;
  if (standing->bound < least) return false;
  if (!schedule->radial->anchor[SIDE_DUAL].is_known) return depth <= schedule->lagrangian->shift[SIDE_DUAL];
  return SAFETY * depth <= radial_share_for(schedule->radial, least);
}

/* A side that is moved inward is feasible as soon as its miss is less than the shift. */
static void set_shifts(LowRank *path, const Standing *standing) {
  Schedule *schedule = path->schedule;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const SparseAnchor *anchor = &schedule->radial->anchor[side];
    const bool needs_shift = side == SIDE_PRIMAL ? !anchor->is_known || !anchor->is_direction
                                                 : !anchor->is_known && !path->form->has_free;
    const double wanted = finite_part(SHIFT_SHARE * standing->room / standing->trace[other_side(side)]);
    double *shift = &schedule->lagrangian->shift[side];
    if (needs_shift && (*shift > SHIFT_EXCESS * wanted || *shift < wanted / 2)) *shift = wanted;
  }
}

static void set_penalty(Schedule *schedule, const Standing *standing) {
  Lagrangian *lagrangian = schedule->lagrangian;
  const double ratio = standing->loss[SIDE_DUAL] / standing->loss[SIDE_PRIMAL];
  if (standing->miss > schedule->last_miss / 2 &&
      ratio <= (lagrangian->steps < LONGEST_ROUND ? RAISING_RATIO : 1 / RAISING_RATIO))
    lagrangian->rho *= 2;
  else if (ratio > LOWERING_RATIO && lagrangian->steps > LONGEST_ROUND / 3)
    lagrangian->rho /= 2;
  schedule->last_miss = standing->miss;
}

/* One new column lies along the Ritz vector. The others are random, and find their own way. */
static LminCode set_rank(LowRank *path, const Standing *standing, double *values, double *vectors) {
  Schedule *schedule = path->schedule;
  Tall *v = &schedule->lagrangian->v;
  const int slices = path->partition->slices;
  TRY(tall_spectrum(v, path->form->vertices, values, vectors));
  const double mean = standing->trace[SIDE_PRIMAL] / v->rank;
  int alive = 0;
  while (alive < v->rank && values[alive] > DEAD * mean) alive++;
  const bool lacks =
      standing->ritz > UNEXPLAINED * standing->explained &&
      standing->loss[SIDE_DUAL] > fmax(standing->loss[SIDE_PRIMAL], SHIFT_SHARE * standing->room);
  const int wanted = !lacks ? alive + 1
                     : alive < v->rank
                         ? v->rank
                         : (int)fmin(ceil((1 + GROWTH) * v->rank), fmax(path->most_rank, v->rank));
  const int rank = tall_full_rank(slices, false, wanted);
  if (!lacks) return rank < v->rank ? tall_rotate(v, vectors, rank, rank, false) : LMIN_OK;
  if (rank == alive) return LMIN_OK;
  double depth = 0;
  TRY(find_ritz(path, &depth, schedule->vector));
  TRY(tall_rotate(v, vectors, alive, rank, false));
  const int64_t n = path->form->vertices;
  const double length = SEEDLING * sqrt(mean);
  vector_scale(n,
               share_value(path->run->team, length / sqrt(vector_dot(n, schedule->vector, schedule->vector))),
               schedule->vector);
  tall_add_to_column(v, alive, schedule->vector);
  tall_add_random(v, alive + 1, (uint64_t)++schedule->growths + 1, SEEDLING * length / sqrt((double)n));
  return LMIN_OK;
}

static LminCode turn(LowRank *path, const Standing *standing) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const int64_t rank = lagrangian->v.rank;
  Pool pool = {.team = path->run->team};
  double *values = POOL_NEW(&pool, double, rank), *vectors = POOL_NEW(&pool, double, rank *rank);
  LminCode code = team_agree(pool.team);
  if (code == LMIN_OK) code = set_rank(path, standing, values, vectors);
  pool_release(&pool);
  TRY(code);
  vector_add(path->form->rows, -lagrangian->rho, lagrangian->miss, lagrangian->y);
  set_penalty(schedule, standing);
  set_shifts(path, standing);
  trend_record(&schedule->trend, path->error);
  path->is_spent =
      share_flag(pool.team, trend_idle_rounds(&schedule->trend) > MOST_IDLE_ROUNDS || isnan(path->error));
  return lagrangian_begin(lagrangian);
}

static LminCode end_round(LowRank *path) {
  Schedule *schedule = path->schedule;
  Run *run = path->run;
  Standing standing;
  TRY(assess(path, &standing));
  const double gap = fabs(standing.point.plain - standing.bound),
               per_value = run->settings.tol / standing.room;
  const double residuals[SIDE_COUNT] = {standing.loss[SIDE_PRIMAL] * per_value,
                                        standing.loss[SIDE_DUAL] * per_value};
  run->ledger->progress.error = path->error = gap * per_value + residuals[SIDE_PRIMAL] + residuals[SIDE_DUAL];
  run_report_model_values(run, (double[]){standing.point.plain, standing.bound}, residuals);

  schedule->near_rounds =
      path->error * schedule->caution <= run->settings.tol ? schedule->near_rounds + 1 : 0;
  schedule->wants_try =
      promises_a_bracket(schedule, &standing) || schedule->near_rounds > ROUNDS_FOR_A_BRACKET;
  return schedule->wants_try ? LMIN_OK : turn(path, &standing);
}

static LminCode try_to_end(LowRank *path) {
  Schedule *schedule = path->schedule;
  Radial *radial = schedule->radial;
  Run *run = path->run;
  Standing standing;
  TRY(assess(path, &standing));
  const bool is_bracket = promises_a_bracket(schedule, &standing);
  const PointValues point = radial_place_point(radial, true);
  const bool wants_feasible = is_bracket || point.feasible - standing.bound <= standing.room / 2;
  schedule->wants_feasible = wants_feasible;
  const double value = wants_feasible ? point.feasible : point.plain;
  radial_multipliers(radial, radial_share_for(radial, value - standing.room), path->y);
  stop_allow(run->team);
  TRY(low_rank_judge(path, INFINITY, is_bracket));
  stop_forbid(run->team);
  if (path->is_answered) return LMIN_OK;
  schedule->wants_try = false;
  schedule->near_rounds = 0;
  schedule->caution *= CAUTION_GROWTH;
  return turn(path, &standing);
}

static bool is_settled(Lagrangian *lagrangian) {
  if (lagrangian->steps >= LONGEST_ROUND) return true;
  if (lagrangian->steps % STEPS_BETWEEN_TESTS != 0) return false;
  const LagrangianGauge gauge = lagrangian_measure(lagrangian);
  return share_flag(lagrangian->partition->team, gauge.gradient <= SETTLED * gauge.penalty);
}

static LminCode step(LowRank *path) {
  Schedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const SparseForm *form = path->form;
  if (schedule->wants_try) return try_to_end(path);
  const bool has_moved = lagrangian_step(lagrangian);
  const StepKind kind = lagrangian->has_cost ? STEP_LAGRANGIAN : STEP_INTERIOR;
  run_count_step(path->run, kind);
  low_rank_spend(path, kind,
                 lagrangian_flops((double)form->vertices, (double)form->edge_count, (double)form->term_count,
                                  lagrangian->v.rank) +
                     SOLVES_PER_STEP * projector_facts(lagrangian->projector)->solve_flops);
  if (!lagrangian->has_cost)
    return !has_moved || lagrangian->steps % SEARCH_ROUND == 0 ? review_search(path, has_moved) : LMIN_OK;
  return !has_moved || is_settled(lagrangian) ? end_round(path) : LMIN_OK;
}

static LminCode restore_point(LowRank *path) {
  const Schedule *schedule = path->schedule;
  radial_place_point(schedule->radial, true);
  return radial_restore_point(schedule->radial, schedule->wants_feasible, path->answer.solution);
}

static void move_multipliers(LowRank *path, double share) {
  radial_multipliers(((Schedule *)path->schedule)->radial, share, path->y);
}

static LminCode conclude(LowRank *path, double flops) {
  Schedule *schedule = path->schedule;
  Radial *radial = schedule->radial;
  Standing standing;
  TRY(assess(path, &standing));
  schedule->wants_feasible = true;
  if (radial->anchor[SIDE_DUAL].is_known)
    return low_rank_close(path, SAFETY * larger(standing.ritz, standing.explained), flops);
  radial_multipliers(radial, 0, path->y);
  return low_rank_judge(path, flops, false);
}

const ScheduleOps lagrangian_schedule = {create,           begin,    visit,  step, restore_point,
                                         move_multipliers, conclude, destroy};
