/* Sweeps, with a look now and then at whether the bound is in reach, and a review of the rank whenever the
 * sweeps have doubled. */
#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "path/low_rank/costs.h"
#include "path/low_rank/steps/sweeps.h"

/* Sweep k goes past the best place by k / (k + OVER_DELAY), as Nesterov's momentum does. */
static const double OVER_DELAY = 6;
enum {
  /* A look costs a sweep, so the next comes after this part of all so far, and after a few at least. */
  LOOK_SHARE = 12,
  FEWEST_STEPS_TO_LOOK = 4,
  FIRST_REVIEW = 48,
  SAMPLE_ROWS_PER_COLUMN = 40,
  /* The run gives up after so many reviews in a row without a gain, or a change of rank. */
  MOST_IDLE_REVIEWS = 3
};
/* Near the end the slack's least eigenvalue is about this part of the residual, on meshes and on random
 * graphs alike. A failed random test costs nearly as much as one that passes, so it waits for less than
 * Cholesky's. */
static const double CHOLESKY_DEPTH = 0.015, RANDOM_DEPTH = 0.045;
/* A try that fails by more than this part of the residual points to a missing column. */
static const double LARGEST_DEPTH = 0.06;
/* After a failed try the residual must fall to this part of itself. A review finds a gain at the second. */
static const double RETRY_FALL = 0.6, CLEAR_GAIN = 0.8;
/* Columns whose squared length is this part of the mean show that the rank is enough; at the second they are
 * dropped, if that saves the third part of the work. */
static const double SPARE_COLUMN = 1e-2, DEAD_COLUMN = 1e-4, WORTH_DROPPING = 0.2;
/* New columns come in this share of the old ones, and with this part of their length. */
static const double GROWTH = 0.3, SEEDLING = 0.05;
/* A search for a missing column may cost this part of the work so far. */
static const double PROBE_SHARE = 0.1;
/* Floats hold the residual at about this. */
static const double SINGLE_RESIDUAL = 1e-5;

typedef struct {
  Sweeps *sweeps;
  int64_t steps, next_look, next_review;
  int64_t idle_reviews, growths;
  double next_residual;     /* that the next try waits for */
  double reviewed_residual; /* the least at a review */
  bool wants_try;
} Schedule;

static LminCode create(LowRank *path) {
  Schedule *schedule = path->schedule = POOL_NEW(&path->pool, Schedule, 1);
  if (team_agree(path->run->team) != LMIN_OK || !schedule) return path->run->team->code;
  TRY(sweeps_create(path->partition, &path->balls, &schedule->sweeps));
  sparse_form_drop_edges(path->form);
  return LMIN_OK;
}

static void destroy(LowRank *path) {
  Schedule *schedule = path->schedule;
  if (schedule) sweeps_destroy(schedule->sweeps);
}

static LminCode visit(LowRank *path, StateVisitor *visitor) {
  Schedule *schedule = path->schedule;
  visitor->scope = "sweeps";
  state_count(visitor, "steps", &schedule->steps);
  state_count(visitor, "next_look", &schedule->next_look);
  state_count(visitor, "next_review", &schedule->next_review);
  state_count(visitor, "idle_reviews", &schedule->idle_reviews);
  state_count(visitor, "growths", &schedule->growths);
  state_number(visitor, "next_residual", &schedule->next_residual);
  state_number(visitor, "reviewed_residual", &schedule->reviewed_residual);
  state_flag(visitor, "wants_try", &schedule->wants_try);
  TRY(tall_visit(&schedule->sweeps->u, visitor, "u"));
  if (schedule->sweeps->u.rank == 0) visitor->refuse(visitor, "u");
  return path->run->team->code;
}

static int full_rank(const LowRank *path, int rank) {
  return tall_full_rank(path->partition->slices, true, rank);
}

static LminCode begin(LowRank *path) {
  Schedule *schedule = path->schedule;
  Tall *u = &schedule->sweeps->u;
  const Run *run = path->run;
  schedule->next_review = FIRST_REVIEW;
  schedule->next_residual = schedule->reviewed_residual = INFINITY;
  if (!run->warm || !run->warm->has[SIDE_PRIMAL]) {
    TRY(tall_resize(u, full_rank(path, path->first_rank), true));
    tall_add_random(u, 0, 1, 1 / sqrt(u->rank));
    return LMIN_OK;
  }
  TRY(low_rank_take_warm_factor(path, u));
  sweeps_divide_by_radii(schedule->sweeps);
  TRY(tall_rotate(u, NULL, u->rank, full_rank(path, u->rank), run->settings.tol >= SINGLE_PRECISION_TOL));
  tall_add_random(u, 0, 1, run->settings.tol / sqrt(u->rank)); /* a column of zeros would stay so */
  return LMIN_OK;
}

static LminCode restore_point(LowRank *path) {
  return sweeps_restore_point(((Schedule *)path->schedule)->sweeps, path->answer.solution);
}

static void move_multipliers(LowRank *path, double share) {
  sweeps_multipliers(((Schedule *)path->schedule)->sweeps, share, path->y);
}

/* How many eigenvalues of U'U are at least this part of their mean. */
static int count_alive(const double *values, int rank, double part) {
  double sum = 0;
  int alive = 0;
  for (int k = 0; k < rank; k++) sum += values[k];
  while (alive < rank && values[alive] >= part * sum / rank) alive++;
  return alive;
}

static LminCode sample_spectrum(const Tall *u, double *values) {
  return tall_spectrum(u, (int64_t)SAMPLE_ROWS_PER_COLUMN * u->rank, values, NULL);
}

static void start_afresh(Schedule *schedule) {
  schedule->idle_reviews = 0;
  schedule->next_residual = schedule->reviewed_residual = INFINITY;
}

/* The new columns are random. Sweeps turn them toward the slack's negative eigenvectors, all at once. */
static LminCode grow(LowRank *path) {
  Schedule *schedule = path->schedule;
  Tall *u = &schedule->sweeps->u;
  const int kept = u->rank, rank = full_rank(path, (int)fmin(ceil((1 + GROWTH) * kept), path->most_rank));
  if (rank <= kept) return LMIN_OK;
  TRY(tall_rotate(u, NULL, kept, rank, u->is_single));
  tall_add_random(u, kept, (uint64_t)++schedule->growths + 1, SEEDLING / sqrt(kept));
  start_afresh(schedule);
  run_note(path->run, "The factor grows to %d columns.", rank);
  return LMIN_OK;
}

static bool is_worth_dropping(const LowRank *path, const Tall *u, const double *values) {
  return full_rank(path, count_alive(values, u->rank, DEAD_COLUMN) + 1) <= (1 - WORTH_DROPPING) * u->rank;
}

/* A sample may miss a column that lives on a few rows, so all rows decide. */
static LminCode shrink(LowRank *path, double *values) {
  Tall *u = &((Schedule *)path->schedule)->sweeps->u;
  Pool pool = {.team = path->run->team};
  double *vectors = POOL_NEW(&pool, double, (int64_t)u->rank * u->rank);
  if (team_agree(pool.team) == LMIN_OK &&
      tall_spectrum(u, path->form->vertices, values, vectors) == LMIN_OK &&
      is_worth_dropping(path, u, values)) {
    const int rank = full_rank(path, count_alive(values, u->rank, DEAD_COLUMN) + 1);
    run_note(path->run, "The factor shrinks to %d columns.", rank);
    tall_rotate(u, vectors, rank, rank, u->is_single);
  }
  pool_release(&pool);
  return pool.team->code;
}

static double share_in_room(const LowRank *path, SweepGauge gauge) {
  return low_rank_room(path, gauge.value) / gauge.weight;
}

/* The residual explains a depth of the slack up to about itself. Any more shows a column that is missing. */
static LminCode review(LowRank *path, SweepGauge gauge) {
  Schedule *schedule = path->schedule;
  const Tall *u = &schedule->sweeps->u;
  double values[LARGEST_RANK];
  schedule->next_review = 2 * schedule->steps;
  schedule->idle_reviews =
      gauge.residual < CLEAR_GAIN * schedule->reviewed_residual ? 0 : schedule->idle_reviews + 1;
  schedule->reviewed_residual = fmin(schedule->reviewed_residual, gauge.residual);
  path->is_spent = schedule->idle_reviews >= MOST_IDLE_REVIEWS;
  TRY(sample_spectrum(u, values));
  if (schedule->growths == 0 && is_worth_dropping(path, u, values)) return shrink(path, values);
  if (count_alive(values, u->rank, SPARE_COLUMN) < u->rank || u->rank >= path->most_rank) return LMIN_OK;
  bool is_indefinite = false;
  move_multipliers(path, fmax(gauge.residual, share_in_room(path, gauge)));
  TRY(low_rank_probe(path, PROBE_SHARE * path->flops, &is_indefinite));
  return is_indefinite ? grow(path) : LMIN_OK;
}

static LminCode use_doubles(Schedule *schedule) {
  Tall *u = &schedule->sweeps->u;
  start_afresh(schedule);
  return tall_rotate(u, NULL, u->rank, u->rank, false);
}

static LminCode look(LowRank *path) {
  Schedule *schedule = path->schedule;
  Run *run = path->run;
  const SweepGauge gauge = sweeps_measure(schedule->sweeps);
  const double depth =
      (factored_test_is_random(path->checker) ? RANDOM_DEPTH : CHOLESKY_DEPTH) * gauge.residual;
  const double share = share_in_room(path, gauge);
  run->ledger->progress.error = path->error = run->settings.tol * depth / share;
  run_report_model_values(run, (double[]){gauge.value, NAN}, (double[]){0, NAN});
  (run->model->statement.is_dual ? &run->ledger->progress.primal_residual
                                 : &run->ledger->progress.dual_residual)[0] = gauge.residual;
  schedule->next_look = schedule->steps + FEWEST_STEPS_TO_LOOK + schedule->steps / LOOK_SHARE;
  schedule->wants_try = depth <= share && gauge.residual <= schedule->next_residual;

  if (schedule->wants_try) return LMIN_OK;
  if (schedule->sweeps->u.is_single && (gauge.residual < SINGLE_RESIDUAL || schedule->idle_reviews > 0))
    return use_doubles(schedule);
  return schedule->steps >= schedule->next_review ? review(path, gauge) : LMIN_OK;
}

static LminCode try_to_end(LowRank *path) {
  Schedule *schedule = path->schedule;
  const Tall *u = &schedule->sweeps->u;
  const SweepGauge gauge = sweeps_measure(schedule->sweeps);
  move_multipliers(path, share_in_room(path, gauge));
  stop_allow(path->run->team);
  TRY(low_rank_judge(path, INFINITY, true));
  stop_forbid(path->run->team);
  if (path->is_answered) return LMIN_OK;
  schedule->wants_try = false;
  schedule->next_residual = gauge.residual > 0 ? RETRY_FALL * gauge.residual : -1;
  if (LARGEST_DEPTH * gauge.residual > share_in_room(path, gauge)) return LMIN_OK;
  double values[LARGEST_RANK];
  TRY(sample_spectrum(u, values));
  return count_alive(values, u->rank, SPARE_COLUMN) == u->rank ? grow(path) : LMIN_OK;
}

static LminCode step(LowRank *path) {
  Schedule *schedule = path->schedule;
  const Tall *u = &schedule->sweeps->u;
  if (schedule->wants_try) return try_to_end(path);
  const double k = (double)++schedule->steps, number_bytes = u->is_single ? sizeof(float) : sizeof(double);
  sweeps_step(schedule->sweeps, k / (k + OVER_DELAY));
  run_count_step(path->run, STEP_SWEEP);
  low_rank_spend(
      path, STEP_SWEEP,
      sweep_flops((double)path->form->vertices, (double)path->form->edge_count, number_bytes * u->rank));
  return schedule->steps >= schedule->next_look ? look(path) : LMIN_OK;
}

static LminCode conclude(LowRank *path, double flops) {
  const SweepGauge gauge = sweeps_measure(((Schedule *)path->schedule)->sweeps);
  return low_rank_close(path, RANDOM_DEPTH * gauge.residual, flops);
}

const ScheduleOps sweep_schedule = {create,           begin,    visit,  step, restore_point,
                                    move_multipliers, conclude, destroy};
