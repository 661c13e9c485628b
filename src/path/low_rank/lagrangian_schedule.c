/* The augmented Lagrangian in rounds. The outer update after each sets the multipliers, and perhaps the
 * penalty and the width. Where no interior point is at hand, a first phase without the cost looks for one. */
#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "model/interval.h"
#include "path/low_rank/low_rank_path.h"
#include "path/low_rank/radial.h"
#include "path/low_rank/steps/ritz.h"
#include "path/trend.h"

enum {
  STEPS_BETWEEN_TESTS = 5, /* a test of the gradient costs a third of a step */
  SOLVES_PER_STEP = 2,     /* with A A*, in the line search */
  LONGEST_ROUND = 300,     /* steps of L-BFGS between outer updates */
  SEARCH_ROUND = 20,       /* steps between reviews of the search for an interior point */
  MOST_SEARCH_DEPTHS = 3,  /* shifts that the search tries */
  RITZ_PER_STEP = 2,       /* Lanczos steps for each step of the round */
  FEWEST_RITZ_STEPS = 20,  /* even after a short round */
  MOST_RITZ_STEPS = 600,   /* as after the longest */
  MOST_IDLE_ROUNDS = 40,   /* without a gain, before the run has stalled */
  ROUNDS_FOR_A_BRACKET = 8 /* that an optimal answer waits to become exactly feasible */
};
static const double SETTLED = 0.05;      /* a round ends at |gradient| <= SETTLED |the penalty's gradient| */
static const double SEARCH_DEPTH = 0.05; /* of a typical entry: the search's first shift */
static const double SEARCH_GAIN = 0.8;   /* a shift is kept while residual <= SEARCH_GAIN * the last one */
static const double SEARCH_RETREAT = 16; /* otherwise it is divided by this */
static const double SHIFT_COST = 0.3;    /* of the allowed gap: the price of moving a side inward */
static const double SHIFT_EXCESS = 1.2;  /* a shift is left alone from 1/2 to this times the wanted one */
static const double RAISING_RATIO = 10;  /* dual loss / primal loss up to which rho may double */
static const double LOWERING_RATIO = 30; /* dual loss / primal loss above which rho may halve */
static const double DEAD = 1e-4;         /* of the mean eigenvalue of V'V: a column below it is dropped */
static const double DEPTH_PER_GRADIENT = 0.3; /* -lambda_min(S) is taken as at least this times |S V| / |V| */
static const double SAFETY = 2;         /* a try waits until the allowed gap pays for SAFETY * -lambda_min */
static const double UNEXPLAINED = 3;    /* V is too narrow if -lambda_min is this times what |S V| explains */
static const double GROWTH = 0.5;       /* new columns for each old one */
static const double SEEDLING = 0.03;    /* a new column's length over an old one's */
static const double CAUTION_GROWTH = 2; /* each failed try multiplies the estimate of -lambda_min by this */

typedef struct {
  FormShare *share;
  Lagrangian *lagrangian;
  Radial *radial;

  bool wants_feasible;    /* for restore_point: the radial step, whatever it costs */
  double *scale, *vector; /* by vertex */

  Trend trend;
  int64_t search_depths, near_rounds, growths;
  double last_residual, caution;
  bool wants_try; /* the round is over, and its outer update waits for a try */
} LagrangianSchedule;

/* Where a round has ended. Values are the Model's. */
typedef struct {
  PointValues point;
  double bound;     /* before the radial step */
  double allowance; /* for the gap */
  double residual;  /* the distance from the affine set */
  double trace[SIDE_COUNT];
  double ritz, explained;  /* -lambda_min(S), scaled by the margins: by Lanczos, and as |S V| suggests */
  double loss[SIDE_COUNT]; /* of value, by making each side feasible; estimated where that cannot be done */
} Standing;

static LminCode create(LowRank *path) {
  const Settings *settings = &path->run->settings;
  LagrangianSchedule *schedule = path->schedule = POOL_NEW(&path->pool, LagrangianSchedule, 1);
  if (team_agree(path->run->team) != LMIN_OK || !schedule) return path->run->team->code;
  TRY(form_share_create(path->form, path->partition, &schedule->share));
  sparse_form_drop_matrices(path->form);
  schedule->scale = share_new_vertices(schedule->share, &path->pool);
  schedule->vector = share_new_vertices(schedule->share, &path->pool);
  TRY(lagrangian_create(
      schedule->share,
      (GramOptions){settings->gram, (settings->memory - path->run->estimate.bytes) / 2, settings->grid_order},
      &schedule->lagrangian));
  const ShareGram *gram = schedule->lagrangian->gram;
  run_describe_gram(path->run, &gram->facts);
  path->flops = gram->facts.factor_flops;
  path->is_spent = gram->is_contradictory;
  return radial_create(schedule->lagrangian, &schedule->radial);
}

static void destroy(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  if (!schedule) return;
  radial_destroy(schedule->radial);
  lagrangian_destroy(schedule->lagrangian);
  form_share_destroy(schedule->share);
}

static LminCode visit(LowRank *path, StateVisitor *visitor) {
  LagrangianSchedule *schedule = path->schedule;
  trend_visit(&schedule->trend, visitor);
  state_count(visitor, "search_depths", &schedule->search_depths);
  state_count(visitor, "near_rounds", &schedule->near_rounds);
  state_count(visitor, "growths", &schedule->growths);
  state_number(visitor, "last_miss", &schedule->last_residual);
  state_number(visitor, "caution", &schedule->caution);
  state_flag(visitor, "wants_try", &schedule->wants_try);
  TRY(lagrangian_visit(schedule->lagrangian, visitor));
  return radial_visit(schedule->radial, visitor);
}

static double first_rho(const LagrangianSchedule *schedule) {
  const double squares = share_cost(schedule->share, schedule->share->cost);
  return (squares > 0 ? sqrt(squares) : 1) / schedule->radial->point_norm;
}

/* The scalars' vertices come from the start itself, and the slacks take up what their rows have left. */
static LminCode take_warm_point(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const SparseForm *form = path->form;
  const FormShare *share = schedule->share;
  SCRATCH_POOL(scratch, share->team);
  double *x = schedule->radial->x, *length = schedule->vector,
         *diagonal = POOL_NEW(&scratch, double, form_vertex_slice(form).count);
  TRY(low_rank_take_warm_factor(path, &lagrangian->v));
  TRY(form_reduce_scalars(form, path->run->warm->point[SIDE_PRIMAL], diagonal));
  forest_spread(path->partition->home, diagonal, length);
  lagrangian_entries(lagrangian, &lagrangian->v, x);
  vector_add(share->vertices, 1, length, x);
  TRY(share_fill_slacks(share, x));
  for (int64_t v = 0; v < share->vertices; v++)
    length[v] = path->partition->vertex[v] < form->indices ? 0 : sqrt(x[v]);
  const int kept = lagrangian->v.width, width = kept + (form->vertices > form->indices);
  TRY(dist_factor_rotate(&lagrangian->v, NULL, kept,
                         dist_factor_full_width(path->partition->groups, false, width), false));
  /* A row or a column of zeros would never move. */
  dist_factor_add_random(&lagrangian->v, 0, 1,
                         path->run->settings.tol * sqrt(schedule->radial->point_size / width));
  if (width > kept) dist_factor_add_to_column(&lagrangian->v, kept, length);
  return LMIN_OK;
}

static LminCode take_warm_multipliers(LowRank *path) {
  const LagrangianSchedule *schedule = path->schedule;
  TRY(form_reduce_multipliers(path->form, path->run->warm->point[SIDE_DUAL], path->y));
  row_owners_from_slice(schedule->share->owners, path->y, schedule->lagrangian->y);
  return share_fill_box_multipliers(schedule->share, schedule->lagrangian->y);
}

static LminCode begin_on_cost(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const Solution *warm = path->run->warm;
  lagrangian->has_cost = true;
  lagrangian->shift[SIDE_PRIMAL] = 0;
  schedule->last_residual = INFINITY;
  if (warm && warm->has[SIDE_PRIMAL]) TRY(take_warm_point(path));
  if (warm && warm->has[SIDE_DUAL]) TRY(take_warm_multipliers(path));
  return lagrangian_begin(lagrangian);
}

static LminCode begin(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const double size = schedule->radial->point_size;
  TRY(dist_factor_resize(&lagrangian->v,
                         dist_factor_full_width(path->partition->groups, false, path->first_width), false));
  dist_factor_add_random(&lagrangian->v, 0, 1, sqrt(size / lagrangian->v.width));
  lagrangian->rho = first_rho(schedule);
  schedule->caution = 1;
  schedule->last_residual = INFINITY;
  if (schedule->radial->interior[SIDE_PRIMAL].is_known) return begin_on_cost(path);
  lagrangian->shift[SIDE_PRIMAL] = SEARCH_DEPTH * size;
  return lagrangian_begin(lagrangian);
}

static double residual_norm(const Radial *radial) {
  const FormShare *share = radial->lagrangian->share;
  double squares = 0;
  for (int64_t k = 0; k < share->entries; k++) {
    const double residual =
        radial->correction[k] - (k < share->vertices ? radial->lagrangian->shift[SIDE_PRIMAL] : 0);
    squares += (k < share->vertices ? 1 : 2) * residual * residual;
  }
  return sqrt(reduce_sum(share->team, squares));
}

static LminCode review_search(LowRank *path, bool has_moved) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  radial_place_point(schedule->radial, true);
  const double residual = residual_norm(schedule->radial), before = schedule->last_residual;
  schedule->last_residual = residual;
  TRY(radial_try_as_interior(schedule->radial));
  if (schedule->radial->interior[SIDE_PRIMAL].is_known) {
    path->run->ledger->interior_value = path->run->model->statement.sign *
                                        (path->form->offset + schedule->radial->interior[SIDE_PRIMAL].value);
    return begin_on_cost(path);
  }
  if (has_moved && residual <= SEARCH_GAIN * before) return LMIN_OK;
  if (++schedule->search_depths >= MOST_SEARCH_DEPTHS) return begin_on_cost(path);
  lagrangian->shift[SIDE_PRIMAL] /= SEARCH_RETREAT;
  schedule->last_residual = INFINITY;
  return lagrangian_begin(lagrangian);
}

static int ritz_steps(const LowRank *path) {
  const LagrangianSchedule *schedule = path->schedule;
  const double wanted =
      fmax(RITZ_PER_STEP * (double)schedule->lagrangian->steps * schedule->caution, FEWEST_RITZ_STEPS);
  return (int)fmin(wanted, fmin(MOST_RITZ_STEPS, (double)path->form->vertices));
}

/* depth = -lambda_min of the Lagrangian's slack, scaled by the interior point's margins. */
static LminCode find_ritz(LowRank *path, double *depth, double *vector) {
  LagrangianSchedule *schedule = path->schedule;
  const SparseInterior *interior = &schedule->radial->interior[SIDE_DUAL];
  const FormShare *share = schedule->share;
  const int steps = ritz_steps(path);
  double *slack = schedule->radial->x;
  vector_copy(share->entries, schedule->lagrangian->has_cost ? schedule->lagrangian->slack : share->cost,
              slack);
  for (int64_t v = 0; v < share->vertices; v++)
    schedule->scale[v] = interior->is_known ? 1 / sqrt(interior->margin[v]) : 1;
  TRY(ritz_least(share, slack, schedule->scale, steps, (uint64_t)schedule->trend.rounds, depth, vector));
  *depth = larger(-*depth, 0);
  return LMIN_OK;
}

static LminCode assess(LowRank *path, Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  Radial *radial = schedule->radial;
  const SparseInterior *interior = &radial->interior[SIDE_DUAL];
  *standing = (Standing){.point = radial_place_point(radial, false)};
  standing->bound = radial_multipliers(radial, 0, NULL);
  standing->residual = residual_norm(radial);
  /* An interior point says nothing of the rows that the projection has dropped as dependent. */
  bool *is_cleared = path->answer.evidence.is_cleared;
  is_cleared[SIDE_PRIMAL] =
      radial->interior[SIDE_PRIMAL].is_known && lagrangian->gram->facts.dependent_rows == 0;
  is_cleared[SIDE_DUAL] = interior->is_known;
  standing->allowance = low_rank_allowed_gap(path, standing->point.plain);
  struct {
    double trace[SIDE_COUNT], weighed_trace, lifted;
  } sums = {{0, 0}, 0, 0};
  double deepest = 0;
  for (int64_t v = 0; v < schedule->share->vertices; v++) {
    sums.trace[SIDE_PRIMAL] += radial->x[v];
    sums.trace[SIDE_DUAL] += fabs(lagrangian->slack[v]);
    sums.weighed_trace += radial->x[v] * (interior->is_known ? interior->margin[v] : 1);
    sums.lifted += radial->lift[v] * fabs(lagrangian->slack[v]);
    deepest = larger(deepest, lagrangian->shift[SIDE_PRIMAL] - radial->discs[v]);
  }
  reduce_sums(path->run->team, (double *)&sums, sizeof sums / sizeof(double));
  vector_copy(SIDE_COUNT, sums.trace, standing->trace);
  const LagrangianGauge gauge = lagrangian_measure(lagrangian);
  TRY(find_ritz(path, &standing->ritz, NULL));
  standing->explained = DEPTH_PER_GRADIENT * gauge.gradient * gauge.size / sums.weighed_trace;
  standing->loss[SIDE_PRIMAL] = reduce_max(path->run->team, deepest) * sums.trace[SIDE_DUAL] + sums.lifted;
  standing->loss[SIDE_DUAL] = larger(standing->ritz, standing->explained) * sums.weighed_trace;
  return LMIN_OK;
}

static bool promises_a_bracket(const LagrangianSchedule *schedule, const Standing *standing) {
  const double depth = schedule->caution * larger(standing->ritz, standing->explained);
  const double least = standing->point.feasible - standing->allowance;
  if (standing->bound < least) return false;
  if (!schedule->radial->interior[SIDE_DUAL].is_known) return depth <= schedule->lagrangian->shift[SIDE_DUAL];
  return SAFETY * depth <= radial_largest_theta(schedule->radial, least);
}

/* A side that is moved inward is feasible as soon as its residual is less than the shift. */
static void set_shifts(LowRank *path, const Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  for (Side side = 0; side < SIDE_COUNT; side++) {
    const SparseInterior *interior = &schedule->radial->interior[side];
    const bool needs_shift = side == SIDE_PRIMAL ? !interior->is_known || !interior->is_direction
                                                 : !interior->is_known && !path->form->has_free;
    const double wanted = finite_part(SHIFT_COST * standing->allowance / standing->trace[other_side(side)]);
    double *shift = &schedule->lagrangian->shift[side];
    if (needs_shift && (*shift > SHIFT_EXCESS * wanted || *shift < wanted / 2)) *shift = wanted;
  }
}

/* A residual that has not halved asks for a larger penalty, unless the slack is what lags. A round that never
 * settled is ill conditioned already, so there the point must lag by as much. */
static void set_penalty(LagrangianSchedule *schedule, const Standing *standing) {
  Lagrangian *lagrangian = schedule->lagrangian;
  const double ratio = standing->loss[SIDE_DUAL] / standing->loss[SIDE_PRIMAL];
  if (standing->residual > schedule->last_residual / 2 &&
      ratio <= (lagrangian->steps < LONGEST_ROUND ? RAISING_RATIO : 1 / RAISING_RATIO))
    lagrangian->rho *= 2;
  else if (ratio > LOWERING_RATIO && lagrangian->steps > LONGEST_ROUND / 3)
    lagrangian->rho /= 2;
  schedule->last_residual = standing->residual;
}

/* One new column lies along the Ritz vector. The others are random, and find their own way. */
static LminCode set_width(LowRank *path, const Standing *standing, double *values, double *vectors) {
  LagrangianSchedule *schedule = path->schedule;
  DistFactor *v = &schedule->lagrangian->v;
  const int groups = path->partition->groups;
  TRY(dist_factor_spectrum(v, path->form->vertices, values, vectors));
  const double mean = standing->trace[SIDE_PRIMAL] / v->width;
  int alive = 0;
  while (alive < v->width && values[alive] > DEAD * mean) alive++;
  const bool lacks =
      standing->ritz > UNEXPLAINED * standing->explained &&
      standing->loss[SIDE_DUAL] > fmax(standing->loss[SIDE_PRIMAL], SHIFT_COST * standing->allowance);
  const int wanted = !lacks ? alive + 1
                     : alive < v->width
                         ? v->width
                         : (int)fmin(ceil((1 + GROWTH) * v->width), fmax(path->most_width, v->width));
  const int width = dist_factor_full_width(groups, false, wanted);
  if (!lacks) return width < v->width ? dist_factor_rotate(v, vectors, width, width, false) : LMIN_OK;
  if (width == alive) return LMIN_OK;
  double depth = 0;
  TRY(find_ritz(path, &depth, schedule->vector));
  TRY(dist_factor_rotate(v, vectors, alive, width, false));
  const int64_t n = schedule->share->vertices;
  const double length = SEEDLING * sqrt(mean);
  vector_scale(n,
               length / sqrt(reduce_sum(path->run->team, vector_dot(n, schedule->vector, schedule->vector))),
               schedule->vector);
  dist_factor_add_to_column(v, alive, schedule->vector);
  dist_factor_add_random(v, alive + 1, (uint64_t)++schedule->growths + 1,
                         SEEDLING * length / sqrt((double)path->form->vertices));
  return LMIN_OK;
}

static LminCode outer_update(LowRank *path, const Standing *standing) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const int64_t width = lagrangian->v.width;
  SCRATCH_POOL(pool, path->run->team);
  double *values = POOL_NEW(&pool, double, width), *vectors = POOL_NEW(&pool, double, width *width);
  TRY(team_agree(pool.team));
  TRY(set_width(path, standing, values, vectors));
  vector_add(schedule->share->rows, -lagrangian->rho, lagrangian->residual, lagrangian->y);
  set_penalty(schedule, standing);
  set_shifts(path, standing);
  trend_record(&schedule->trend, path->error);
  path->is_spent =
      broadcast_flag(pool.team, trend_idle_rounds(&schedule->trend) > MOST_IDLE_ROUNDS || isnan(path->error));
  return lagrangian_begin(lagrangian);
}

static LminCode end_round(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Run *run = path->run;
  Standing standing;
  TRY(assess(path, &standing));
  const double gap = fabs(standing.point.plain - standing.bound),
               per_value = run->settings.tol / standing.allowance;
  const double residuals[SIDE_COUNT] = {standing.loss[SIDE_PRIMAL] * per_value,
                                        standing.loss[SIDE_DUAL] * per_value};
  run->ledger->progress.error = path->error = gap * per_value + residuals[SIDE_PRIMAL] + residuals[SIDE_DUAL];
  run_report_model_values(run, (double[]){standing.point.plain, standing.bound}, residuals);

  schedule->near_rounds =
      path->error * schedule->caution <= run->settings.tol ? schedule->near_rounds + 1 : 0;
  schedule->wants_try =
      promises_a_bracket(schedule, &standing) || schedule->near_rounds > ROUNDS_FOR_A_BRACKET;
  return schedule->wants_try ? LMIN_OK : outer_update(path, &standing);
}

static LminCode try_to_end(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Radial *radial = schedule->radial;
  Run *run = path->run;
  Standing standing;
  TRY(assess(path, &standing));
  const bool is_bracket = promises_a_bracket(schedule, &standing);
  const PointValues point = radial_place_point(radial, true);
  const bool wants_feasible = is_bracket || point.feasible - standing.bound <= standing.allowance / 2;
  schedule->wants_feasible = wants_feasible;
  const double value = wants_feasible ? point.feasible : point.plain;
  radial_multipliers(radial, radial_largest_theta(radial, value - standing.allowance), path->y);
  stop_allow(run->team);
  TRY(low_rank_judge(path, INFINITY, is_bracket));
  stop_forbid(run->team);
  if (path->is_answered) return LMIN_OK;
  schedule->wants_try = false;
  schedule->near_rounds = 0;
  schedule->caution *= CAUTION_GROWTH;
  return outer_update(path, &standing);
}

static bool is_settled(Lagrangian *lagrangian) {
  if (lagrangian->steps >= LONGEST_ROUND) return true;
  if (lagrangian->steps % STEPS_BETWEEN_TESTS != 0) return false;
  const LagrangianGauge gauge = lagrangian_measure(lagrangian);
  return gauge.gradient <= SETTLED * gauge.penalty;
}

static LminCode step(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const SparseForm *form = path->form;
  if (schedule->wants_try) return try_to_end(path);
  const bool has_moved = lagrangian_step(lagrangian);
  const StepKind kind = lagrangian->has_cost ? STEP_LAGRANGIAN : STEP_INTERIOR;
  run_count_step(path->run, kind);
  low_rank_spend(path, kind,
                 lagrangian_flops((double)form->vertices, (double)form->edge_count, (double)form->term_count,
                                  lagrangian->v.width) +
                     SOLVES_PER_STEP * lagrangian->gram->facts.solve_flops);
  if (!lagrangian->has_cost)
    return !has_moved || lagrangian->steps % SEARCH_ROUND == 0 ? review_search(path, has_moved) : LMIN_OK;
  return !has_moved || is_settled(lagrangian) ? end_round(path) : LMIN_OK;
}

static LminCode restore_point(LowRank *path) {
  const LagrangianSchedule *schedule = path->schedule;
  radial_place_point(schedule->radial, true);
  return radial_restore_point(schedule->radial, schedule->wants_feasible, path->answer.solution);
}

static LminCode move_multipliers(LowRank *path, double theta) {
  radial_multipliers(((LagrangianSchedule *)path->schedule)->radial, theta, path->y);
  return LMIN_OK;
}

static LminCode conclude(LowRank *path, double flops) {
  LagrangianSchedule *schedule = path->schedule;
  Radial *radial = schedule->radial;
  Standing standing;
  TRY(assess(path, &standing));
  schedule->wants_feasible = true;
  if (radial->interior[SIDE_DUAL].is_known)
    return low_rank_close(path, SAFETY * larger(standing.ritz, standing.explained), flops);
  radial_multipliers(radial, 0, path->y);
  return low_rank_judge(path, flops, false);
}

const ScheduleOps lagrangian_schedule = {create,           begin,    visit,  step, restore_point,
                                         move_multipliers, conclude, destroy};
