#include "path/run.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "check/measure.h"
#include "dist/machine.h"
#include "dist/reduce.h"
#include "dist/stop.h"
#include "path/chordal/chordal_path.h"
#include "solve/paths.h"

/* What the ranks agree on after each iteration. The clock is rank 0's alone. */
enum { WANT_INTERRUPT = 1, WANT_CHECKPOINT = 2 };

LminCode run_create(const Model *model, const Settings *settings, RunHooks hooks, Run **out) {
  Team *team = model->team;
  Run *run = *out = POOL_OBJECT(team, Run);
  if (team_agree(team) != LMIN_OK || !run) return team->code;
  *run = (Run){
      run->pool, team, model, *settings, hooks, MPI_Wtime(), .estimated_bytes = NAN, .interior_value = NAN};
  run->progress = (Progress){.phase = "start",
                             .val = NAN,
                             .lambda_min = NAN,
                             .objective = NAN,
                             .bound = NAN,
                             .gap = NAN,
                             .primal_residual = NAN,
                             .dual_residual = NAN,
                             .error = NAN,
                             .goal = settings->tol};
  run->proof = no_proof();
  run->path = settings->decomposes ? &chordal_path : path_of(settings->method);
  /* A run that is stopped in its set-up has an answer too, for which whole blocks may not fit. */
  run->is_factored = settings->decomposes ? !shape_has_second_order_block(&model->layout->shape)
                                          : settings->method == METHOD_LOW_RANK;
  TRY(stop_point(team, 0));
  const Phase before = team_enter(team, PHASE_PRESOLVE);
  const LminCode code = run->path->prepare(run);
  team_enter(team, before);
  return code;
}

LminCode run_plan(Run *run, PlanRequest request) {
  const LminCode code = run->path->plan(run, request);
  if (code != LMIN_ERROR_INPUT || !request.is_dry) return code;
  if (run->hooks.warn) run->hooks.warn(run->hooks.context, run->team->message);
  team_forget_error(run->team);
  return LMIN_OK;
}

LminCode refuse_for_memory(Team *team, double bytes, double allowed_bytes, int ranks_that_fit) {
  char remedy[64] = "no number of ranks would fit in that";
  if (ranks_that_fit > 0)
    snprintf(remedy, sizeof remedy, "%d ranks with that much each would do", ranks_that_fit);
  return team_fail(team, LMIN_ERROR_INPUT,
                   "the run needs about %.0f MB of memory on a rank, which has %.0f MB (see --memory); %s",
                   bytes / MEGABYTE, allowed_bytes / MEGABYTE, remedy);
}

LminCode run_start(Run *run, const Solution *interior, const Solution *warm, Run *previous) {
  run->interior = interior;
  run->warm = warm;
  TRY(stop_point(run->team, 0));
  return run->path->start(run, previous && previous->path == run->path ? previous : NULL);
}

LminCode run_finish_set_up(Run *run) {
  TRY(stop_point(run->team, 0));
  if (run->path->finish_set_up) TRY(run->path->finish_set_up(run));
  return stop_point(run->team, 0);
}

void run_abandon_set_up(Run *run) {
  if (run->path->abandon) run->path->abandon(run);
}

void run_take_counts(Run *run, const Run *earlier) {
  run->iterations = earlier->iterations;
  run->levels = earlier->levels;
  run->newton_steps = earlier->newton_steps;
  run->resumed_at = earlier->resumed_at;
  memcpy(run->steps_of_kind, earlier->steps_of_kind, sizeof run->steps_of_kind);
}

LminCode run_end_unstarted(Run *run, LminStatus status, const Solution *warm) {
  const Model *model = run->model;
  if (run->has_loaded && run->resumed_at > 0) return run->path->conclude(run, status);
  run->status = status;
  solution_destroy(run->answer);
  run->answer = NULL;
  TRY(warm               ? solution_copy(model, warm, &run->answer)
      : run->is_factored ? solution_create_factored(model, &run->answer)
                         : solution_create(model, &run->answer));
  run->answer->status = status;
  run->measures = no_measures();
  if (!warm) return LMIN_OK;
  return solution_measure(model, run->answer, (MeasureOptions){run->settings.memory / 2, .is_hurried = true},
                          &run->measures, &run->risk);
}

LminCode run_visit(Run *run, StateVisitor *visitor) {
  visitor->scope = "run";
  state_count(visitor, "iterations", &run->iterations);
  state_count(visitor, "levels", &run->levels);
  state_count(visitor, "newton_steps", &run->newton_steps);
  state_number(visitor, "interior_value", &run->interior_value);
  if (visitor->version > 1)
    state_counts(visitor, "steps_of_kind", run->steps_of_kind, STEP_KINDS);
  else
    run->steps_of_kind[STEP_EARLIER] = run->iterations;
  if (visitor->loading) run->resumed_at = run->iterations;
  run->has_loaded |= visitor->loading;
  TRY(run->team->code);
  TRY(run->path->visit(run, visitor));
  return run->team->code;
}

static int agree_on_wishes(Run *run, double last_checkpoint, bool has_stepped) {
  Progress *progress = &run->progress;
  const double now = MPI_Wtime();
  progress->iteration = run->iterations;
  progress->level = run->levels;
  progress->seconds = now - run->start_time;
  int wishes = 0;
  if (has_stepped && run->hooks.progress && run->hooks.progress(run->hooks.context, progress))
    wishes |= WANT_INTERRUPT;
  if (has_stepped) progress->is_fresh = false;
  if (run->team->rank == 0 && has_stepped && now - last_checkpoint >= run->settings.checkpoint_every)
    wishes |= WANT_CHECKPOINT;
  reduce_array(run->team, &wishes, 1, MPI_INT, MPI_BOR);
  return wishes;
}

static void save(Run *run) {
  if (!run->hooks.checkpoint) return;
  const Phase before = team_enter(run->team, PHASE_CHECKPOINT);
  run->hooks.checkpoint(run->hooks.context, run);
  team_enter(run->team, before);
}

/* The status that a limit or a wish imposes, if any. The next step is taken to last as long as the last. */
static LminStatus imposed_status(const Run *run, int wishes, double step_seconds) {
  const LminStatus reason = stop_reason(run->team, step_seconds + run->closing_seconds);
  if (wishes & WANT_INTERRUPT || reason == LMIN_INTERRUPTED) return LMIN_INTERRUPTED;
  return run->iterations >= run->settings.max_iter ? LMIN_ITERATION_LIMIT : reason;
}

/* Leaves *imposed alone unless the work was stopped. */
static LminCode finish_or_stop(Run *run, LminCode (*work)(Run *run), LminStatus *imposed) {
  const Phase phase = run->team->phase;
  const LminCode code = work(run);
  const LminStatus reason = stop_catch(run->team);
  if (reason == LMIN_UNSOLVED) return code == LMIN_OK ? run->team->code : code;
  team_enter(run->team, phase);
  if (*imposed == LMIN_UNSOLVED) *imposed = reason;
  return LMIN_OK;
}

static LminCode iterate(Run *run, LminStatus *imposed) {
  double last_checkpoint = MPI_Wtime(), step_seconds = 0;
  for (bool has_stepped = false; *imposed == LMIN_UNSOLVED; has_stepped = true) {
    const int wishes = agree_on_wishes(run, last_checkpoint, has_stepped);
    *imposed = imposed_status(run, wishes, step_seconds);
    if (run->status != LMIN_UNSOLVED || *imposed != LMIN_UNSOLVED || run->successor != METHOD_AUTO) break;
    if (wishes & WANT_CHECKPOINT) {
      save(run);
      last_checkpoint = MPI_Wtime();
    }
    const int64_t iterations = run->iterations;
    const double start = MPI_Wtime();
    TRY(finish_or_stop(run, run->path->step, imposed));
    if (run->iterations > iterations) step_seconds = MPI_Wtime() - start;
  }
  return LMIN_OK;
}

LminCode run_solve(Run *run) {
  LminStatus imposed = LMIN_UNSOLVED;
  TRY(iterate(run, &imposed));
  if (imposed != LMIN_UNSOLVED) run->successor = METHOD_AUTO;
  /* The checkpoint comes first: the job may not live to see the harvest, and a restart must not have. */
  save(run);
  if (run->status == LMIN_UNSOLVED && run->path->harvest) {
    stop_allow(run->team);
    TRY(finish_or_stop(run, run->path->harvest, &imposed));
  }
  TRY(run->path->conclude(run, imposed));
  return team_agree(run->team);
}

void run_destroy(Run *run) {
  if (!run) return;
  if (run->path) run->path->release(run);
  solution_destroy(run->answer);
  pool_release(&run->pool);
}

__attribute__((format(printf, 3, 0))) static void
tell(const Run *run, void (*hook)(void *context, const char *text), const char *format, va_list arguments) {
  if (!hook) return;
  char text[MESSAGE_SIZE];
  vsnprintf(text, sizeof text, format, arguments);
  hook(run->hooks.context, text);
}

void run_note(Run *run, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  tell(run, run->hooks.note, format, arguments);
  va_end(arguments);
}

void run_warn(Run *run, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  tell(run, run->hooks.warn, format, arguments);
  va_end(arguments);
}

void run_settle_optimal(Run *run, const Candidates *candidates) {
  if (run->status != LMIN_OPTIMAL) return;
  bool stands = measures_error(&run->measures) <= run->settings.tol;
  for (Side side = 0; side < SIDE_COUNT && stands; side++) {
    stands = !candidates_is_refuted(candidates, side);
    if (!stands)
      run_warn(run,
               "the problem is probably %s: the answer is within the tolerance, but no %s of its size are "
               "feasible. Subtract large offsets from the data, and drop loose bounds",
               side == model_user_side(run->model) ? "infeasible" : "unbounded",
               side == model_user_side(run->model) ? "variables" : "multipliers");
  }
  if (!stands) run->answer->status = run->status = LMIN_STALLED;
}

const char *step_kind_name(StepKind kind) {
  static const char *const names[STEP_KINDS] = {"interior", "splitting", "recentred", "newton",
                                                "level",    "last",      "sweep",     "lagrangian",
                                                "pdhg",     "polishing", "earlier"};
  return names[kind];
}

void run_count_step(Run *run, StepKind kind) {
  run->progress.phase = step_kind_name(kind);
  run->iterations++;
  run->steps_of_kind[kind]++;
}

static void append_count(char *text, size_t size, int64_t count, const char *what) {
  const size_t length = strlen(text);
  if (count > 0) snprintf(text + length, size - length, "; %s: %lld", what, (long long)count);
}

void run_describe_gram(Run *run, const GramFacts *facts) {
  char text[256] = "none needed";
  if (facts->order > 0)
    snprintf(text, sizeof text, "%s%s, of order %lld", gram_kind_name(facts->kind),
             facts->on_grid ? " on a grid" : "", (long long)facts->order);
  append_count(text, sizeof text, facts->masks, "rows that only fix an entry");
  append_count(text, sizeof text, facts->dependent_rows, "dependent rows dropped");
  append_count(text, sizeof text, facts->dense_columns, "dense columns set aside");
  run_note(run, "Gram matrix: %s", text);
}

static double model_value(const Run *run, double conic_value) {
  return run->reduction->value_offset + run->reduction->value_scale * conic_value;
}

double run_user_value(const Run *run, double conic_value) {
  return run->model->statement.sign * model_value(run, conic_value);
}

void run_report_model_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]) {
  Progress *progress = &run->progress;
  const Side user = model_user_side(run->model), other = other_side(user);
  progress->objective = run->model->statement.sign * value[user];
  progress->bound = run->model->statement.sign * value[other];
  progress->gap = relative_gap(progress->objective, progress->bound);
  progress->primal_residual = residual[user];
  progress->dual_residual = residual[other];
  progress->is_fresh = true;
}

void run_report_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]) {
  run_report_model_values(
      run, (double[]){model_value(run, value[SIDE_PRIMAL]), model_value(run, value[SIDE_DUAL])}, residual);
}

void run_report_measures(Run *run, const Measures *measures) {
  const SideMeasure *primal = &measures->side[SIDE_PRIMAL], *dual = &measures->side[SIDE_DUAL];
  run_report_model_values(run, (double[]){primal->value, dual->value},
                          (double[]){primal->violation, dual->violation});
}
