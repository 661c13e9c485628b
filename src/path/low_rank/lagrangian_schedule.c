/* The course of the augmented Lagrangian. Where no interior point is at hand, a first phase without the cost
 * looks for one. */
#include "path/low_rank/lagrangian_schedule.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "model/interval.h"

enum {
  LONGEST_ROUND = 600,     /* products with the Hessian, after which a round ends with its Newton step */
  MOST_MOVES = 40,         /* Newton steps in a round */
  SEARCH_ROUND = 20,       /* products between reviews of the search for an interior point */
  MOST_SEARCH_DEPTHS = 3,  /* shifts that the search tries */
  ROUNDS_FOR_A_BRACKET = 8 /* that an optimal answer waits to become exactly feasible */
};
static const double SEARCH_DEPTH = 0.05; /* of a typical entry: the search's first shift */
static const double SEARCH_GAIN = 0.8;   /* a shift is kept while residual <= SEARCH_GAIN * the last one */
static const double SEARCH_RETREAT = 16; /* otherwise it is divided by this */
static const double NEAR_END = 30;       /* tolerances */
static const double SAFETY = 2;          /* a try waits until the allowed gap pays for SAFETY * -lambda_min */
static const double CAUTION_GROWTH = 2;  /* each failed try multiplies the estimate of -lambda_min by this */

static LminCode create(LowRank *path) {
  const Settings *settings = &path->run->settings;
  LagrangianSchedule *schedule = path->schedule = POOL_NEW(&path->pool, LagrangianSchedule, 1);
  if (team_agree(path->run->team) != LMIN_OK || !schedule) return path->run->team->code;
  TRY(form_share_create(path->form, path->roles, path->partition, &schedule->share));
  pool_drop(&path->pool, path->roles);
  sparse_form_drop_matrices(path->form);
  schedule->metric = share_new_vertices(schedule->share, &path->pool);
  schedule->vector = share_new_vertices(schedule->share, &path->pool);
  const double spare = (settings->memory - path->run->estimate.bytes) / 2;
  TRY(lagrangian_create(schedule->share, &schedule->lagrangian));
  TRY(trust_region_create(schedule->lagrangian, path->separator, spare, &schedule->region));
  TRY(radial_create(schedule->lagrangian, (GramOptions){settings->gram, spare, settings->grid_order},
                    &schedule->radial));
  schedule->lagrangian->typical_entry = schedule->radial->point_size;
  const ShareGram *gram = schedule->radial->gram;
  run_describe_gram(path->run, &gram->facts);
  path->flops = gram->facts.factor_flops;
  path->is_spent = gram->is_contradictory;
  return LMIN_OK;
}

static void destroy(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  if (!schedule) return;
  radial_destroy(schedule->radial);
  trust_region_destroy(schedule->region);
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
  if (visitor->version >= 5) state_number(visitor, "looseness", &schedule->looseness);
  if (visitor->version < 5) schedule->looseness = LOOSEST_ROUND;
  state_flag(visitor, "wants_try", &schedule->wants_try);
  TRY(lagrangian_visit(schedule->lagrangian, visitor));
  TRY(trust_region_visit(schedule->region, visitor));
  return radial_visit(schedule->radial, visitor);
}

static double first_rho(const LagrangianSchedule *schedule) {
  const FormShare *share = schedule->share;
  double squares = share_cost(share, share->cost);
  for (int64_t t = 0; t < share->vectors.count; t++) {
    const double length = share->rank_ones[t].weight * share->vectors.squares[t];
    if (share->rank_ones[t].row == OBJECTIVE_ROW) squares += length * length;
  }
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
                         dist_factor_full_width(1, false, (int)fmax(width, lagrangian->frames.order)),
                         false));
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
  if (warm && warm->has[SIDE_PRIMAL] && warm->has[SIDE_DUAL])
    trust_region_expect_long_solves(schedule->region);
  return trust_region_begin(schedule->region);
}

static LminCode begin(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  const double size = schedule->radial->point_size;
  TRY(dist_factor_resize(&lagrangian->v, dist_factor_full_width(1, false, path->first_width), false));
  dist_factor_add_random(&lagrangian->v, 0, 1, sqrt(size / lagrangian->v.width));
  lagrangian->rho = first_rho(schedule);
  schedule->caution = 1;
  schedule->looseness = LOOSEST_ROUND;
  schedule->last_residual = INFINITY;
  if (schedule->radial->interior[SIDE_PRIMAL].is_known || schedule->share->has_dense_rows)
    return begin_on_cost(path);
  lagrangian->shift[SIDE_PRIMAL] = SEARCH_DEPTH * size;
  return trust_region_begin(schedule->region);
}

static LminCode review_search(LowRank *path, bool has_moved) {
  LagrangianSchedule *schedule = path->schedule;
  Lagrangian *lagrangian = schedule->lagrangian;
  radial_place_point(schedule->radial, true);
  const double residual = schedule->radial->distance, before = schedule->last_residual;
  schedule->last_residual = residual;
  TRY(radial_try_as_interior(schedule->radial));
  if (schedule->radial->interior[SIDE_PRIMAL].is_known) {
    path->run->ledger->interior_value = path->run->model->statement.sign *
                                        (path->form->offset + schedule->radial->interior[SIDE_PRIMAL].value);
    return begin_on_cost(path);
  }
  if (has_moved && residual <= SEARCH_GAIN * before) return trust_region_begin(schedule->region);
  if (++schedule->search_depths >= MOST_SEARCH_DEPTHS) return begin_on_cost(path);
  lagrangian->shift[SIDE_PRIMAL] /= SEARCH_RETREAT;
  schedule->last_residual = INFINITY;
  return trust_region_begin(schedule->region);
}

static bool promises_a_bracket(const LagrangianSchedule *schedule, const Standing *standing) {
  const double depth = schedule->caution * standing->depth;
  const double least = standing->point.feasible - standing->allowance;
  if (standing->bound < least) return false;
  if (!schedule->radial->interior[SIDE_DUAL].is_known) return depth <= schedule->lagrangian->shift[SIDE_DUAL];
  return SAFETY * depth <= radial_largest_theta(schedule->radial, least);
}

static bool is_on_frames_alone(const LagrangianSchedule *schedule) {
  return schedule->lagrangian->has_cost && schedule->lagrangian->penalised == 0 &&
         !schedule->share->has_dense_rows;
}

/* There the point is feasible, and its value converges long before the slack does. So until the end is near,
 * the trend goes by the part of that value which the steps have left to gain. */
static double descent_error(const LowRank *path) {
  const LagrangianSchedule *schedule = path->schedule;
  const double value = radial_multipliers(schedule->radial, 0, NULL), tol = path->run->settings.tol;
  return fmax(tol * schedule->region->numbers.left / low_rank_allowed_gap(path, value), NEAR_END * tol);
}

static LminCode end_round(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Run *run = path->run;
  Standing standing;
  TRY(round_assess(path, &standing));
  const double gap = fabs(standing.point.plain - standing.bound),
               per_value = run->settings.tol / standing.allowance;
  const double residuals[SIDE_COUNT] = {standing.loss[SIDE_PRIMAL] * per_value,
                                        standing.loss[SIDE_DUAL] * per_value};
  run->ledger->progress.error = path->error = gap * per_value + residuals[SIDE_PRIMAL] + residuals[SIDE_DUAL];
  run_report_model_values(run, (double[]){standing.point.plain, standing.bound}, residuals);

  if (is_on_frames_alone(schedule)) path->error = smaller(descent_error(path), path->error);
  schedule->near_rounds =
      path->error * schedule->caution <= run->settings.tol ? schedule->near_rounds + 1 : 0;
  schedule->wants_try =
      promises_a_bracket(schedule, &standing) || schedule->near_rounds > ROUNDS_FOR_A_BRACKET;
  return schedule->wants_try ? LMIN_OK : round_update(path, &standing);
}

static LminCode try_to_end(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  Radial *radial = schedule->radial;
  Run *run = path->run;
  Standing standing;
  TRY(round_assess(path, &standing));
  const bool is_bracket = promises_a_bracket(schedule, &standing);
  const PointValues point = radial_place_point(radial, true);
  const bool wants_feasible = is_bracket || point.feasible - standing.bound <= standing.allowance / 2;
  schedule->wants_feasible = wants_feasible;
  const double value = wants_feasible ? point.feasible : point.plain;
  radial_multipliers(radial, radial_largest_theta(radial, value - standing.allowance), path->y);
  stop_allow(run->team);
  /* A flat direction leaves no room for the rounding of a long Cholesky factor, so the judge must look
   * closer. */
  TRY(low_rank_judge(path, INFINITY, is_bracket && !radial->interior[SIDE_DUAL].is_flat));
  stop_forbid(run->team);
  path->is_spent = !path->is_answered && broadcast_flag(run->team, low_rank_is_blurred(path));
  if (path->is_spent)
    run_note(run,
             "The value is a small difference of large terms, and rounding blurs it by %.1e (see --tol).",
             path->answer.measures.drift);
  if (path->is_answered || path->is_spent) return LMIN_OK;
  schedule->wants_try = false;
  schedule->near_rounds = 0;
  schedule->caution *= CAUTION_GROWTH;
  return round_update(path, &standing);
}

static void note_preconditioner(LowRank *path, PreconditionerKind kind) {
  static const char *const NAMES[] = {[BY_DIAGONAL] = "a diagonal",
                                      [BY_COST] = "a sparse factor of the cost",
                                      [BY_HESSIAN] = "a sparse factor of the Hessian"};
  run_note(path->run, "Newton steps are preconditioned by %s.", NAMES[kind]);
}

static LminCode step(LowRank *path) {
  LagrangianSchedule *schedule = path->schedule;
  TrustRegion *region = schedule->region;
  if (schedule->wants_try) return try_to_end(path);
  RegionOutcome outcome = REGION_STUCK;
  double flops = 0;
  const PreconditionerKind before = region->preconditioner->kind;
  TRY(trust_region_advance(region, &outcome, &flops));
  if (region->preconditioner->kind != before) note_preconditioner(path, region->preconditioner->kind);
  const StepKind kind = schedule->lagrangian->has_cost ? STEP_LAGRANGIAN : STEP_INTERIOR;
  run_count_step(path->run, kind);
  low_rank_spend(path, kind, lagrangian_product_flops(schedule->lagrangian));
  path->flops += flops;
  if (outcome == REGION_SOLVING) return LMIN_OK;
  if (is_on_frames_alone(schedule)) {
    path->error = descent_error(path);
    path->run->ledger->is_fresh = true;
  }
  if (kind == STEP_INTERIOR)
    return outcome == REGION_STUCK || region->products >= SEARCH_ROUND || round_is_settled(schedule)
               ? review_search(path, outcome == REGION_MOVED)
               : LMIN_OK;
  const bool is_long = region->products >= LONGEST_ROUND || region->moves >= MOST_MOVES;
  if (outcome == REGION_MOVED && !is_long && !round_is_settled(schedule)) return LMIN_OK;
  return outcome == REGION_MOVED && trust_region_begin_smoothing(region) ? LMIN_OK : end_round(path);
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

/* Within a round the estimate may be far off, so a stop takes the multipliers of the last. */
static LminCode conclude(LowRank *path, double flops) {
  LagrangianSchedule *schedule = path->schedule;
  Radial *radial = schedule->radial;
  if (schedule->trend.rounds > 0 && !schedule->wants_try && schedule->lagrangian->penalised > 0)
    lagrangian_fall_back(schedule->lagrangian);
  Standing standing;
  TRY(round_assess(path, &standing));
  schedule->wants_feasible = true;
  if (radial->interior[SIDE_DUAL].is_known) return low_rank_close(path, SAFETY * standing.depth, flops);
  radial_multipliers(radial, 0, path->y);
  return low_rank_judge(path, flops, false);
}

const ScheduleOps lagrangian_schedule = {create,           begin,    visit,  step, restore_point,
                                         move_multipliers, conclude, destroy};
