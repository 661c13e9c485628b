#include "path/low_rank/low_rank_path.h"

#include <math.h>

#include "dist/stop.h"
#include "linalg/vector.h"
#include "model/describe.h"

static const double PROBE_RISK = 0.1;        /* a probe claims nothing when it passes, so it may end early */
static const double USABLE_TOLERANCE = 0.94; /* for the gap; the rest is for the schedule's own rounding */
static const double MORE_CAUTIOUS = 0.8;     /* shrinks that after a feasible pair that is not optimal */
static const double CLOSING_EFFORT = 0.1;    /* of the work so far: for the slack's test after a stop */
static const double LEAST_CLOSING_FLOPS = 3e9;      /* about a tenth of a second */
static const double MOST_CLOSING_FLOPS = 1e12;      /* for each rank: about half a minute */
static const double CLOSING_FLOPS_PER_NUMBER = 200; /* of the factor, to hand it over */
static const double LEAST_THETA = 1e-12;            /* doubling needs a positive start */
static const double CLOSING_LEAP = 8;  /* theta's growth after the gentle tries, which double it */
static const double BATCH_FLOPS = 1e8; /* for each rank: a few milliseconds, or some hundred reductions */
enum { GENTLE_CLOSING_TRIES = 4, MOST_CLOSING_TRIES = 24 };

static LminCode analyse(Run *run) {
  LowRank *path = run->state = POOL_OBJECT(run->team, LowRank);
  if (team_agree(run->team) != LMIN_OK || !path) return run->team->code;
  path->run = run;
  path->usable = USABLE_TOLERANCE;
  path->error = INFINITY;
  path->answer.evidence.is_cleared[SIDE_PRIMAL] = path->answer.evidence.is_cleared[SIDE_DUAL] = true;
  TRY(row_owners_create(run->model, &path->owners));
  TRY(sparse_form_create(path->owners, &path->form));
  TRY(diagonal_find(path->form, &path->constraints));
  path->ops = path->constraints ? &mixing_schedule : &lagrangian_schedule;
  TRY(stop_point(run->team, 0));
  return low_rank_plan(path);
}

static void describe(Run *run) {
  const LowRank *path = run->state;
  run_note(run, "graph       %s and %s; %s", counted(path->form->vertices, "node").text,
           counted(path->form->edge_count, "edge").text,
           path->ops == &mixing_schedule
               ? "the rows only fix or bound the diagonal, so the Mixing method serves"
               : counted(path->form->rows, "equation").text);
  run_note(run, "layout      %s; a factor of %d columns, with its rows in %s and its columns in %s",
           counted(run->request.ranks, "rank").text, path->first_width,
           counted(path->grid.parts, "part").text, counted(path->grid.groups, "group").text);
  if (path->most_width < path->useful_width && path->most_width < 4 * path->first_width)
    run_note(run, "memory      the factor can grow to %d columns and no more (see --memory)",
             path->most_width);
}

static LminCode start(Run *run) {
  LowRank *path = run->state;
  IN_PHASE(run->team, PHASE_PRESOLVE);
  TRY(partition_create(path->form->graph, path->arrangement, &path->partition));
  pool_drop(&path->pool, path->arrangement.rank);
  pool_drop(&path->pool, path->arrangement.colour);
  path->y = POOL_NEW(&path->pool, double, form_row_slice(path->form).count);
  TRY(team_agree(run->team));
  TRY(stop_point(run->team, 0));
  return path->ops->create(path);
}

double low_rank_allowed_gap(const LowRank *path, double value) {
  return path->usable * path->run->settings.tol * (factored_value_unit(path->checker) + 2 * fabs(value));
}

void low_rank_spend(LowRank *path, StepKind kind, double flops) {
  path->flops += path->run->ledger->step_flops[kind] = flops;
}

static LminCode restore_point(void *path) {
  return ((LowRank *)path)->ops->restore_point(path);
}

/* Test k takes ALLOWED_RISK / (k (k + 1)), so that all together take less than ALLOWED_RISK. */
static SlackTrial next_trial(const LowRank *path, double flops) {
  const double k = (double)path->tries + 1;
  return (SlackTrial){
      .risk = ALLOWED_RISK / (k * (k + 1)), .seed = (uint64_t)path->tries, .most_flops = flops};
}

static double risk_after(const LowRank *path, const SlackTrial *trial, const Measures *measures) {
  const double k = (double)path->tries + 1;
  return trial->was_random && isfinite(measures->side[SIDE_DUAL].violation) ? ALLOWED_RISK * k / (k + 1) : 0;
}

LminCode low_rank_judge(LowRank *path, double flops, bool must_be_feasible) {
  Run *run = path->run;
  Answer *answer = &path->answer;
  TRY(form_restore_multipliers(path->form, path->y, answer->solution->point[SIDE_DUAL]));
  answer->solution->has[SIDE_PRIMAL] = answer->solution->has[SIDE_DUAL] = true;
  SlackTrial trial = next_trial(path, flops);
  trial.must_be_feasible = must_be_feasible;
  trial.fill_point = restore_point;
  trial.context = path;
  TRY(factored_measure(path->checker, answer->solution, &trial, &answer->measures));
  answer->risk = risk_after(path, &trial, &answer->measures);
  if (isfinite(answer->measures.gap)) run_report_measures(run, &answer->measures);
  path->is_answered = measures_error(&answer->measures) <= run->settings.tol &&
                      !is_in_doubt(&answer->measures, &answer->evidence);
  path->is_unshifted = trial.is_unshifted;
  if (path->is_answered) {
    /* Nothing that is visited changes, so that a restart comes to the same answer. */
    run->ledger->progress.error = measures_error(&answer->measures);
  } else {
    path->tries++;
    if (answer->measures.side[SIDE_DUAL].feasible) path->usable *= MORE_CAUTIOUS;
    path->flops += trial.flops;
  }
  return LMIN_OK;
}

bool low_rank_is_blurred(const LowRank *path) {
  const Measures *measures = &path->answer.measures;
  return path->is_unshifted && measures->side[SIDE_PRIMAL].feasible &&
         measures->drift > fmax(path->run->settings.tol, measures->gap);
}

LminCode low_rank_close(LowRank *path, double theta, double flops) {
  theta = fmax(theta, LEAST_THETA);
  const bool is_random = factored_test_is_random(path->checker);
  while (is_random && theta < 1 && factored_test_flops(path->checker, theta) > flops) theta *= 2;
  for (int k = 0; k < MOST_CLOSING_TRIES; k++, theta *= k < GENTLE_CLOSING_TRIES ? 2 : CLOSING_LEAP) {
    TRY(path->ops->move_multipliers(path, theta));
    TRY(low_rank_judge(path, 2 * flops, true));
    if (path->answer.measures.side[SIDE_DUAL].feasible || path->is_unshifted) return LMIN_OK;
  }
  return low_rank_judge(path, flops, false);
}

LminCode low_rank_probe(LowRank *path, double flops, bool *is_indefinite) {
  *is_indefinite = false;
  if (!factored_test_is_random(path->checker) && factored_test_flops(path->checker, 1) > flops)
    return LMIN_OK;
  SlackTrial trial = {
      .risk = PROBE_RISK, .seed = ~(uint64_t)path->run->ledger->iterations, .most_flops = flops};
  double *y = path->answer.solution->point[SIDE_DUAL];
  TRY(form_restore_multipliers(path->form, path->y, y));
  TRY(factored_probe_slack(path->checker, y, &trial));
  *is_indefinite = trial.is_refuted;
  path->flops += trial.flops;
  return LMIN_OK;
}

static LminCode deal_factor(const Factors *factors, DistFactor *v) {
  const int width = (int)fmin((double)factors->width, LARGEST_WIDTH / 2.0);
  TRY(dist_factor_resize(v, width > 0 ? width : 1, false));
  return width > 0 ? dist_factor_deal(v, (WholeRows){factors->indices, factors->width, false, factors->v})
                   : LMIN_OK;
}

LminCode low_rank_take_warm_factor(LowRank *path, DistFactor *v) {
  const Solution *warm = path->run->warm;
  if (warm->factors) return deal_factor(warm->factors, v);
  Solution *factored = NULL;
  TRY(solution_factor(path->run->model, warm, (int64_t)fmin(4 * path->first_width, path->most_width),
                      &factored));
  const LminCode code = deal_factor(factored->factors, v);
  solution_destroy(factored);
  return code;
}

static LminCode visit(Run *run, StateVisitor *visitor) {
  LowRank *path = run->state;
  visitor->scope = "low_rank";
  state_flag(visitor, "has_begun", &path->has_begun);
  state_flag(visitor, "is_spent", &path->is_spent);
  state_count(visitor, "tries", &path->tries);
  state_number(visitor, "flops", &path->flops);
  state_number(visitor, "usable", &path->usable);
  state_number(visitor, "error", &path->error);
  TRY(run->team->code);
  return path->has_begun ? path->ops->visit(path, visitor) : LMIN_OK;
}

static LminCode begin(LowRank *path) {
  if (!path->has_begun) TRY(path->ops->begin(path));
  path->has_begun = true;
  return path->answer.solution ? LMIN_OK
                               : solution_create_factored(&path->owners->view, &path->answer.solution);
}

static double closing_flops(const LowRank *path) {
  return fmin(fmax(CLOSING_EFFORT * path->flops, LEAST_CLOSING_FLOPS),
              MOST_CLOSING_FLOPS * path->run->team->size);
}

/* Between two calls of `step` all ranks meet twice, so short steps go in batches. A batch ends at a check,
 * and before a try. */
static LminCode take_batch(LowRank *path) {
  const Run *run = path->run;
  const double last_flops = path->flops + BATCH_FLOPS * run->team->size;
  int64_t before = 0;
  do {
    before = run->ledger->iterations;
    TRY(path->ops->step(path));
  } while (path->flops < last_flops && run->ledger->iterations > before &&
           run->ledger->iterations < run->settings.max_iter && !run->ledger->is_fresh && !path->is_spent);
  return LMIN_OK;
}

static double steps_of(const Ledger *ledger) {
  return (double)(ledger->steps_of_kind[STEP_SWEEP] + ledger->steps_of_kind[STEP_LAGRANGIAN]);
}

static LminCode step(Run *run) {
  LowRank *path = run->state;
  TRY(begin(path));
  if (path->is_spent) {
    run->outcome = OUTCOME_STALLED;
    return LMIN_OK;
  }
  const double start = MPI_Wtime(), flops = path->flops;
  TRY(take_batch(path));
  if (path->is_answered) run->outcome = OUTCOME_ANSWERED;
  run->flops = path->flops / run->team->size + steps_of(run->ledger) * low_rank_waiting_flops(path);
  run->error = path->error;
  path->timed_seconds += MPI_Wtime() - start;
  path->timed_flops += path->flops - flops;
  const double handing_over = CLOSING_FLOPS_PER_NUMBER * (double)path->form->vertices * path->first_width;
  const double testing = factored_test_is_random(path->checker)
                             ? closing_flops(path)
                             : GENTLE_CLOSING_TRIES * factored_test_flops(path->checker, 1);
  if (path->timed_flops > 0)
    run->closing_seconds = (testing + handing_over) * path->timed_seconds / path->timed_flops;
  return LMIN_OK;
}

static void release(Run *run) {
  LowRank *path = run->state;
  if (!path) return;
  if (path->ops) path->ops->destroy(path);
  solution_destroy(path->answer.solution);
  factored_checker_destroy(path->checker);
  partition_destroy(path->partition);
  diagonal_destroy(path->constraints);
  sparse_form_destroy(path->form);
  row_owners_destroy(path->owners);
  pool_release(&path->pool);
  run->state = NULL;
}

/* Makes the answer one of the Model. */
static LminCode leave_view(LowRank *path) {
  Solution *solution = path->answer.solution;
  double *stated = POOL_NEW(&solution->pool, double, model_side_size(path->run->model, SIDE_DUAL));
  TRY(team_agree(path->run->team));
  TRY(row_owners_from_view(path->owners, solution->point[SIDE_DUAL], stated));
  pool_drop(&solution->pool, solution->point[SIDE_DUAL]);
  solution->point[SIDE_DUAL] = stated;
  return LMIN_OK;
}

/* No step follows, so the memory is freed for whatever does. */
static LminCode conclude(Run *run, Preference preference, Answer *answer) {
  (void)preference;
  LowRank *path = run->state;
  if (!path) return LMIN_OK;
  TRY(begin(path));
  if (!path->is_answered) TRY(path->ops->conclude(path, closing_flops(path)));
  TRY(leave_view(path));
  *answer = path->answer;
  path->answer.solution = NULL;
  release(run);
  return LMIN_OK;
}

const PathOps low_rank_path = {
    low_rank_estimate, analyse, low_rank_least_bytes, low_rank_time, describe, start, NULL, visit, step, NULL,
    conclude,          release};
