/* Sweeps of the Mixing method, with a check now and then of whether the dual bound is in reach, and a review
 * of the width whenever the sweeps have doubled. */
#include <math.h>

#include "dist/stop.h"
#include "path/low_rank/low_rank_path.h"
#include "path/low_rank/steps/kernels.h"
#include "path/low_rank/steps/mixing.h"

enum {
  CHECK_DIVISOR = 12,          /* a check costs a sweep, so the next comes after steps / CHECK_DIVISOR more */
  FEWEST_STEPS_TO_CHECK = 4,   /* on top of those */
  FIRST_REVIEW = 48,           /* sweeps */
  SAMPLE_ROWS_PER_COLUMN = 40, /* from which U'U is estimated */
  MOST_IDLE_REVIEWS = 3        /* in a row with no gain and no new width, before the run has stalled */
};
static const double OVER_DELAY = 6; /* sweep k over-relaxes by k / (k + OVER_DELAY), as Nesterov's momentum */
/* The same, until the sweeps have crossed a red-black mesh. There over-relaxation is a damped wave equation,
 * whose long waves want little damping. With more colours, less damping only slows the sweeps.
 * Couplings take it too, since their majorants damp the sweeps already. */
static const double CROSSING_DELAY = 2.5;
/* A depth is -lambda_min(S) / residual. Near the end it is about 0.01, on meshes and on random graphs. */
static const double EXPECTED_DEPTH = 0.015; /* at which a try is made */
static const double SAFE_DEPTH =
    0.045; /* the same, where sweeps are cheap beside a random test on a thin margin */
static const double COUPLED_DEPTH = 0.15; /* with couplings, whose forces lag; measured on bisection */
/* During that crossing, an eigenvalue -lambda grows into a wide enough V within about 1 / sqrt(lambda)
 * sweeps, whatever the residual: k^2 lambda_min(S) stays between -1.3 and -2.3 on tori. */
static const double LASTING_DEPTH = 3;
static const double LARGEST_DEPTH =
    0.25; /* of the first sweeps: a try that fails by more points to a missing column */
static const double RETRY_FALL = 0.6;    /* of a failed try's residual: what the next try waits for */
static const double CLEAR_GAIN = 0.8;    /* of the least residual at a review: what counts as a gain */
static const double SPARE_COLUMN = 1e-2; /* of the mean eigenvalue of U'U: one below shows U is wide enough */
static const double DEAD_COLUMN = 1e-4;  /* of that mean: a column below it may be dropped */
static const double WORTH_DROPPING = 0.2;   /* of the width: the least that is dropped at once */
static const double GROWTH = 0.3;           /* new columns for each old one */
static const double SEEDLING = 0.05;        /* a new column's length over an old one's */
static const double PROBE_EFFORT = 0.1;     /* of the work so far: for a search for a missing column */
static const double SINGLE_RESIDUAL = 1e-5; /* about the least that floats reach */

typedef struct {
  Mixing *mixing;
  int64_t steps, next_check, next_review;
  int64_t idle_reviews, growths;
  double next_residual;     /* that the next try waits for */
  double reviewed_residual; /* the least at a review */
  bool wants_try;
} MixingSchedule;

static LminCode create(LowRank *path) {
  MixingSchedule *schedule = path->schedule = POOL_NEW(&path->pool, MixingSchedule, 1);
  if (team_agree(path->run->team) != LMIN_OK || !schedule) return path->run->team->code;
  sparse_form_drop_matrices(path->form);
  return mixing_create(path->partition, path->constraints, &schedule->mixing);
}

static void destroy(LowRank *path) {
  MixingSchedule *schedule = path->schedule;
  if (schedule) mixing_destroy(schedule->mixing);
}

static LminCode visit(LowRank *path, StateVisitor *visitor) {
  MixingSchedule *schedule = path->schedule;
  visitor->scope = "sweeps";
  state_count(visitor, "steps", &schedule->steps);
  state_count(visitor, "next_look", &schedule->next_check);
  state_count(visitor, "next_review", &schedule->next_review);
  state_count(visitor, "idle_reviews", &schedule->idle_reviews);
  state_count(visitor, "growths", &schedule->growths);
  state_number(visitor, "next_residual", &schedule->next_residual);
  state_number(visitor, "reviewed_residual", &schedule->reviewed_residual);
  state_flag(visitor, "wants_try", &schedule->wants_try);
  TRY(dist_factor_visit(&schedule->mixing->u, visitor, "u"));
  if (schedule->mixing->u.width == 0) visitor->refuse(visitor, "u");
  couplings_visit(&schedule->mixing->couplings, visitor);
  return path->run->team->code;
}

static int full_width(const LowRank *path, int width) {
  return dist_factor_full_width(path->partition->groups, true, width);
}

static LminCode begin(LowRank *path) {
  MixingSchedule *schedule = path->schedule;
  DistFactor *u = &schedule->mixing->u;
  const Run *run = path->run;
  schedule->next_review = FIRST_REVIEW;
  schedule->next_residual = schedule->reviewed_residual = INFINITY;
  if (!run->warm || !run->warm->has[SIDE_PRIMAL]) {
    TRY(dist_factor_resize(u, full_width(path, path->first_width), true));
    dist_factor_add_random(u, 0, 1, 1 / sqrt(u->width));
    return LMIN_OK;
  }
  TRY(low_rank_take_warm_factor(path, u));
  mixing_divide_by_radii(schedule->mixing);
  TRY(dist_factor_rotate(u, NULL, u->width, full_width(path, u->width),
                         run->settings.tol >= SINGLE_PRECISION_TOL));
  dist_factor_add_random(u, 0, 1, run->settings.tol / sqrt(u->width)); /* a column of zeros would stay so */
  return LMIN_OK;
}

static LminCode restore_point(LowRank *path) {
  return mixing_restore_point(((MixingSchedule *)path->schedule)->mixing, path->answer.solution);
}

static LminCode move_multipliers(LowRank *path, double theta) {
  return mixing_multipliers(((MixingSchedule *)path->schedule)->mixing, theta, path->y);
}

/* How many eigenvalues of U'U are at least `fraction` times their mean. */
static int count_alive(const double *values, int width, double fraction) {
  double sum = 0;
  int alive = 0;
  for (int k = 0; k < width; k++) sum += values[k];
  while (alive < width && values[alive] >= fraction * sum / width) alive++;
  return alive;
}

static LminCode sample_spectrum(const DistFactor *u, double *values) {
  return dist_factor_spectrum(u, (int64_t)SAMPLE_ROWS_PER_COLUMN * u->width, values, NULL);
}

static void start_afresh(MixingSchedule *schedule) {
  schedule->idle_reviews = 0;
  schedule->next_residual = schedule->reviewed_residual = INFINITY;
}

/* The new columns are random. Sweeps turn them toward the slack's negative eigenvectors, all at once. */
static LminCode grow(LowRank *path) {
  MixingSchedule *schedule = path->schedule;
  DistFactor *u = &schedule->mixing->u;
  const int kept = u->width, width = full_width(path, (int)fmin(ceil((1 + GROWTH) * kept), path->most_width));
  if (width <= kept) return LMIN_OK;
  TRY(dist_factor_rotate(u, NULL, kept, width, u->is_single));
  couplings_rotate(&schedule->mixing->couplings, NULL, kept);
  dist_factor_add_random(u, kept, (uint64_t)++schedule->growths + 1, SEEDLING / sqrt(kept));
  start_afresh(schedule);
  run_note(path->run, "The factor grows to %d columns.", width);
  return LMIN_OK;
}

static bool is_worth_dropping(const LowRank *path, const DistFactor *u, const double *values) {
  return full_width(path, count_alive(values, u->width, DEAD_COLUMN) + 1) <= (1 - WORTH_DROPPING) * u->width;
}

/* A sample may overlook a column that lives on a few rows, so all rows decide. */
static LminCode shrink(LowRank *path, double *values) {
  DistFactor *u = &((MixingSchedule *)path->schedule)->mixing->u;
  SCRATCH_POOL(pool, path->run->team);
  double *vectors = POOL_NEW(&pool, double, (int64_t)u->width * u->width);
  TRY(team_agree(pool.team));
  TRY(dist_factor_spectrum(u, path->form->vertices, values, vectors));
  if (!is_worth_dropping(path, u, values)) return LMIN_OK;
  const int width = full_width(path, count_alive(values, u->width, DEAD_COLUMN) + 1);
  run_note(path->run, "The factor shrinks to %d columns.", width);
  const int before = u->width;
  TRY(dist_factor_rotate(u, vectors, width, width, u->is_single));
  couplings_rotate(&((MixingSchedule *)path->schedule)->mixing->couplings, vectors, before);
  return LMIN_OK;
}

static double allowed_theta(const LowRank *path, MixingGauge gauge) {
  return low_rank_allowed_gap(path, gauge.value) / gauge.weight;
}

/* The residual explains a -lambda_min(S) up to about itself. Any more shows a column that is missing. */
static LminCode review(LowRank *path, MixingGauge gauge) {
  MixingSchedule *schedule = path->schedule;
  const DistFactor *u = &schedule->mixing->u;
  double values[LARGEST_WIDTH];
  schedule->next_review = 2 * schedule->steps;
  schedule->idle_reviews =
      gauge.residual < CLEAR_GAIN * schedule->reviewed_residual ? 0 : schedule->idle_reviews + 1;
  schedule->reviewed_residual = fmin(schedule->reviewed_residual, gauge.residual);
  path->is_spent = schedule->idle_reviews >= MOST_IDLE_REVIEWS;
  TRY(sample_spectrum(u, values));
  if (schedule->growths == 0 && is_worth_dropping(path, u, values)) return shrink(path, values);
  if (count_alive(values, u->width, SPARE_COLUMN) < u->width || u->width >= path->most_width) return LMIN_OK;
  bool is_indefinite = false;
  TRY(move_multipliers(path, fmax(gauge.residual, allowed_theta(path, gauge))));
  TRY(low_rank_probe(path, PROBE_EFFORT * path->flops, &is_indefinite));
  return is_indefinite ? grow(path) : LMIN_OK;
}

static LminCode use_doubles(MixingSchedule *schedule) {
  DistFactor *u = &schedule->mixing->u;
  start_afresh(schedule);
  return dist_factor_rotate(u, NULL, u->width, u->width, false);
}

static bool is_crossing(const LowRank *path) {
  return path->is_red_black &&
         (double)((const MixingSchedule *)path->schedule)->steps < path->crossing_sweeps;
}

static bool is_coupled(const LowRank *path) {
  return ((const MixingSchedule *)path->schedule)->mixing->couplings.count > 0;
}

static double over_relaxation(const LowRank *path) {
  const double k = (double)((const MixingSchedule *)path->schedule)->steps;
  return k / (k + (is_crossing(path) || is_coupled(path) ? CROSSING_DELAY : OVER_DELAY));
}

static LminCode check_progress(LowRank *path) {
  MixingSchedule *schedule = path->schedule;
  Run *run = path->run;
  const MixingGauge gauge = mixing_measure(schedule->mixing);
  const double theta = allowed_theta(path, gauge);
  const bool is_dear =
      factored_test_is_random(path->checker) && factored_test_flops(path->checker, theta) > path->flops;
  const double k = (double)schedule->steps;
  const double depth = fmin((is_coupled(path) ? COUPLED_DEPTH
                             : is_dear        ? SAFE_DEPTH
                                              : EXPECTED_DEPTH) *
                                gauge.residual,
                            is_crossing(path) ? LASTING_DEPTH / (k * k) : INFINITY);
  run->ledger->progress.error = path->error = run->settings.tol * depth / theta;
  run_report_model_values(run, (double[]){gauge.value, NAN}, (double[]){0, NAN});
  (run->model->statement.is_dual ? &run->ledger->progress.primal_residual
                                 : &run->ledger->progress.dual_residual)[0] = gauge.residual;
  schedule->next_check = schedule->steps + FEWEST_STEPS_TO_CHECK + schedule->steps / CHECK_DIVISOR;
  schedule->wants_try = depth <= theta && gauge.residual <= schedule->next_residual;

  if (schedule->wants_try) return LMIN_OK;
  couplings_review(&schedule->mixing->couplings, schedule->mixing->pull, 1 - over_relaxation(path));
  if (schedule->mixing->u.is_single && (gauge.residual < SINGLE_RESIDUAL || schedule->idle_reviews > 0))
    return use_doubles(schedule);
  return schedule->steps >= schedule->next_review ? review(path, gauge) : LMIN_OK;
}

static LminCode try_to_end(LowRank *path) {
  MixingSchedule *schedule = path->schedule;
  const DistFactor *u = &schedule->mixing->u;
  const MixingGauge gauge = mixing_measure(schedule->mixing);
  TRY(move_multipliers(path, allowed_theta(path, gauge)));
  stop_allow(path->run->team);
  TRY(low_rank_judge(path, INFINITY, true));
  stop_forbid(path->run->team);
  if (path->is_answered) return LMIN_OK;
  schedule->wants_try = false;
  schedule->next_residual = gauge.residual > 0 ? RETRY_FALL * gauge.residual : -1;
  if (LARGEST_DEPTH * gauge.residual > allowed_theta(path, gauge)) return LMIN_OK;
  double values[LARGEST_WIDTH];
  TRY(sample_spectrum(u, values));
  return count_alive(values, u->width, SPARE_COLUMN) == u->width ? grow(path) : LMIN_OK;
}

static LminCode step(LowRank *path) {
  MixingSchedule *schedule = path->schedule;
  const DistFactor *u = &schedule->mixing->u;
  if (schedule->wants_try) return try_to_end(path);
  const double number_bytes = u->is_single ? sizeof(float) : sizeof(double);
  schedule->steps++;
  mixing_step(schedule->mixing, over_relaxation(path));
  run_count_step(path->run, STEP_SWEEP);
  low_rank_spend(
      path, STEP_SWEEP,
      sweep_flops((double)path->form->vertices, (double)path->form->edge_count, number_bytes * u->width));
  return schedule->steps >= schedule->next_check ? check_progress(path) : LMIN_OK;
}

static LminCode conclude(LowRank *path, double flops) {
  const MixingGauge gauge = mixing_measure(((MixingSchedule *)path->schedule)->mixing);
  return low_rank_close(path, SAFE_DEPTH * gauge.residual, flops);
}

const ScheduleOps mixing_schedule = {create,           begin,    visit,  step, restore_point,
                                     move_multipliers, conclude, destroy};
