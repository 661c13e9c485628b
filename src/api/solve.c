/* lmin_solve: from the options to a Run, and from its answer to the result and the output files. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/options/option_rules.h"
#include "api/options/restart.h"
#include "api/report/log.h"
#include "api/report/trace.h"
#include "dist/machine.h"
#include "dist/stop.h"
#include "io/atomic_file.h"
#include "io/checkpoint/checkpoint.h"
#include "io/solution/solution_file.h"

typedef struct {
  LminSolver *solver;
  Team *team;
  Options options; /* the solver's, with what a checkpoint supplies */
  Solution *interior, *warm;
  double start_time; /* MPI_Wtime at which this run's seconds began */
  Run *run;
  Checkpoints checkpoints;
  LogTable table;
  Trace trace;
} Solve;

static const char *method_name(const Solve *solve) {
  static const char *const names[] = {
      [METHOD_SPLITTING] = "splitting", [METHOD_SMOOTHED] = "smoothed", [METHOD_SUBGRADIENT] = "subgradient"};
  return names[solve->options.settings.method];
}

static int planned_ranks(const Solve *solve) {
  return solve->options.ranks > 0 ? (int)solve->options.ranks : solve->team->size;
}

static void on_note(void *context, const char *text) {
  log_lines(((Solve *)context)->solver, LMIN_LOG_INFO, text);
}

static void on_warning(void *context, const char *text) {
  log_line(((Solve *)context)->solver, LMIN_LOG_WARNING, "%s", text);
}

static bool on_progress(void *context, const Progress *progress) {
  Solve *solve = context;
  LminSolver *solver = solve->solver;
  log_progress(solver, &solve->table, progress);
  trace_add(&solve->trace, progress, false);
  if (!solver->progress) return false;
  const LminProgress shown = {.iteration = progress->iteration,
                              .level = progress->level,
                              .phase = progress->phase ? progress->phase : "",
                              .val = progress->val,
                              .lambda_min = progress->lambda_min,
                              .objective = progress->objective,
                              .bound = progress->bound,
                              .gap = progress->gap,
                              .error = progress->error,
                              .goal = progress->goal,
                              .seconds = progress->seconds,
                              .primal_residual = progress->primal_residual,
                              .dual_residual = progress->dual_residual};
  uselocale(solver->caller_locale);
  const bool stops = solver->progress(solver->progress_context, &shown) != 0;
  uselocale(solver->c_locale);
  return stops;
}

static bool wishes_to_stop(void *context) {
  LminSolver *solver = context;
  if (!solver->stop) return false;
  uselocale(solver->caller_locale);
  const bool stops = solver->stop(solver->stop_context) != 0;
  uselocale(solver->c_locale);
  return stops;
}

/* Reading the problem counts against the time limit, and as part of the set-up. */
static void start_watch(Solve *solve) {
  const double elapsed = solver_seconds(solve->solver);
  solve->start_time = MPI_Wtime() - elapsed;
  solve->team->watch = (StopWatch){.is_wished = wishes_to_stop,
                                   .context = solve->solver,
                                   .has_deadline = true,
                                   .deadline = solve->start_time + solve->options.settings.time_limit};
}

static void allow_stops(Solve *solve) {
  stop_allow(solve->team);
  solve->team->watch.allowed_since = solve->start_time;
}

static void on_checkpoint(void *context, Run *run) {
  Solve *solve = context;
  const Phase before = team_enter(solve->team, PHASE_CHECKPOINT);
  char settings[CHECKPOINT_SETTINGS_SIZE];
  restart_describe(&solve->options, settings, sizeof settings);
  const double start = MPI_Wtime();
  if (checkpoints_save(&solve->checkpoints, run, settings) == LMIN_OK) {
    log_line(solve->solver, LMIN_LOG_INFO, "checkpoint  iteration %" PRId64 " saved to %s in %.2f s",
             run->iterations, solve->options.checkpoint, MPI_Wtime() - start);
    /* A kill then costs no more of the trace than of the solve. The last write reports a failure. */
    if (solve->trace.path && !solve->trace.is_stream) trace_write(&solve->trace);
  } else {
    log_line(solve->solver, LMIN_LOG_WARNING,
             "iteration %" PRId64 " was not saved, and any earlier checkpoint stands: %s", run->iterations,
             solve->team->message);
  }
  team_forget_error(solve->team);
  team_enter(solve->team, before);
}

static LminCode open_checkpoints(Solve *solve) {
  Options *options = &solve->options;
  if (options->dry_run || (!options->checkpoint && !options->restart)) return LMIN_OK;
  const Phase before = team_enter(solve->team, PHASE_CHECKPOINT);
  Checkpoints *checkpoints = &solve->checkpoints;
  const CheckpointRequest request = {options->checkpoint, options->restart, options->resume, on_warning,
                                     solve};
  TRY(checkpoints_open(checkpoints, solve->solver->model, request));
  team_enter(solve->team, before);
  if (!checkpoints->has_source) return LMIN_OK;
  double tol = 0;
  if (restart_adopt(options, checkpoints->header.settings, checkpoints->source, &tol) == LMIN_OK &&
      tol != options->settings.tol)
    log_line(solve->solver, LMIN_LOG_INFO, "the tolerance was %g before the restart, and is %g now", tol,
             options->settings.tol);
  return team_agree(solve->team);
}

/* The last solve's answer as a start, where that is a point and the method can take one. */
static LminCode copy_last_answer(Solve *solve) {
  const Model *model = solve->solver->model;
  const Solution *last = solve->solver->run ? solve->solver->run->answer : NULL;
  if (!last || last->status == LMIN_INFEASIBLE || last->status == LMIN_UNBOUNDED ||
      (!last->has[SIDE_PRIMAL] && !last->has[SIDE_DUAL]) || solve->options.settings.diam > 0)
    return LMIN_OK;
  TRY(solution_create(model, &solve->warm));
  for (Side side = 0; side < SIDE_COUNT; side++) {
    solve->warm->has[side] = last->has[side];
    vector_copy(model_side_size(model, side), last->point[side], solve->warm->point[side]);
  }
  return LMIN_OK;
}

static LminCode read_starts(Solve *solve) {
  Options *options = &solve->options;
  const Model *model = solve->solver->model;
  const Phase before = team_enter(solve->team, PHASE_READ);
  if (options->interior) TRY(solution_read(model, options->interior, &solve->interior));
  team_enter(solve->team, before);
  /* A checkpoint from before the first iteration has not taken in the warm start yet. */
  const bool has_source = solve->checkpoints.has_source;
  if (has_source && (solve->checkpoints.header.iteration > 0 || !options->warm_start)) return LMIN_OK;
  /* The paper's schemes measure everything from the given E, which presolve would move. */
  if (options->interior && options->settings.method != METHOD_SPLITTING)
    TRY(options_set(options, "no-presolve", "true", ""));
  if (!options->warm_start) return copy_last_answer(solve);
  TRY(solution_read(model, options->warm_start, &solve->warm));
  if (solve->warm->status != LMIN_INFEASIBLE) return LMIN_OK;
  return team_fail(solve->team, LMIN_ERROR_INPUT,
                   "%s: holds a proof of infeasibility, and no point to start from", options->warm_start);
}

static LminCode create_run(Solve *solve) {
  LminSolver *solver = solve->solver;
  Options *options = &solve->options;
  options->settings.memory =
      options->memory_mb > 0 ? MEGABYTE * options->memory_mb : machine_bytes_per_rank(solve->team);
  log_heading(solver, &options->settings, method_name(solve));
  log_sizes(solver, "problem", solver->model);
  const RunHooks hooks = {solve, on_note, on_progress, options->checkpoint ? on_checkpoint : NULL};
  TRY(run_create(solver->model, &options->settings, hooks, &solve->run));
  solve->run->start_time = solve->start_time;
  log_sizes(solver, "presolved", solve->run->reduction->standard);
  return LMIN_OK;
}

/* A dry run may plan for a problem that is far too large for the ranks that it runs on. */
static LminCode forecast_memory(Solve *solve, const Plan *plan) {
  LminSolver *solver = solve->solver;
  solver->result.estimated_rss_mb = plan->bytes / MEGABYTE;
  if (plan_check(plan, solve->team) != LMIN_OK) {
    on_warning(solve, solve->team->message);
    team_forget_error(solve->team);
    return LMIN_OK;
  }
  if (plan->need.first_order * plan->ranks / solve->team->size > machine_bytes_per_rank(solve->team)) {
    log_line(solver, LMIN_LOG_INFO, "peak        unknown: the factors' sizes take a dry run on more ranks");
    return LMIN_OK;
  }
  Forecast forecast;
  TRY(plan_forecast(plan, solve->run, &forecast));
  log_forecast(solver, &forecast);
  solver->result.estimated_rss_mb = forecast.likely_bytes / MEGABYTE;
  return LMIN_OK;
}

static LminCode make_plan(Solve *solve) {
  const Options *options = &solve->options;
  const PlanRequest request = {.ranks = planned_ranks(solve),
                               .saves = options->checkpoint || options->restart};
  Plan plan;
  TRY(plan_create(solve->run, request, &plan));
  log_plan(solve->solver, &plan);
  return options->dry_run ? forecast_memory(solve, &plan) : plan_apply(&plan, solve->run);
}

static void forget_last_run(LminSolver *solver) {
  run_destroy(solver->run);
  solver->run = NULL;
}

static LminCode start_run(Solve *solve) {
  LminSolver *solver = solve->solver;
  const Settings *now = &solve->options.settings, *then = solver->run ? &solver->run->settings : NULL;
  const bool may_keep_factor = then && then->gram == now->gram && then->grid_order == now->grid_order;
  const LminCode code =
      run_start(solve->run, solve->interior, solve->warm, may_keep_factor ? solver->run : NULL);
  forget_last_run(solver);
  return code;
}

static LminCode load_checkpoint(Solve *solve) {
  if (!solve->checkpoints.has_source) return LMIN_OK;
  const Phase before = team_enter(solve->team, PHASE_CHECKPOINT);
  TRY(checkpoints_load(&solve->checkpoints, solve->run));
  team_enter(solve->team, before);
  return LMIN_OK;
}

/* A run that goes on from a checkpoint owes the best answer in it, so it cannot stop before it has a place
 * for that. */
static LminCode set_up(Solve *solve) {
  const Checkpoints *checkpoints = &solve->checkpoints;
  if (!checkpoints->has_source) allow_stops(solve);
  TRY(create_run(solve));
  TRY(make_plan(solve));
  TRY(start_run(solve));
  allow_stops(solve);
  TRY(run_create_scheme(solve->run));
  TRY(load_checkpoint(solve));
  if (checkpoints->has_source)
    log_line(solve->solver, LMIN_LOG_INFO, "checkpoint  going on from iteration %" PRId64 " of %s",
             solve->run->resumed_at, checkpoints->source);
  return LMIN_OK;
}

static LminCode end_in_set_up(Solve *solve, LminStatus status) {
  team_enter(solve->team, PHASE_OTHER);
  log_line(solve->solver, LMIN_LOG_INFO, "Stopped during the set-up%s.",
           solve->options.checkpoint ? ", with nothing new to save" : "");
  run_drop_scheme(solve->run);
  TRY(load_checkpoint(solve));
  solve->run->progress.iteration = solve->run->iterations;
  solve->run->progress.level = solve->run->levels;
  solve->run->progress.seconds = MPI_Wtime() - solve->start_time;
  return run_end_unstarted(solve->run, status, solve->warm);
}

static LminCode find_answer(Solve *solve) {
  LminSolver *solver = solve->solver;
  const LminCode code = set_up(solve);
  const LminStatus stopped = stop_catch(solve->team);
  if (stopped == LMIN_UNSOLVED) TRY(code);
  forget_last_run(solver);
  if (stopped != LMIN_UNSOLVED) TRY(end_in_set_up(solve, stopped));
  Run *run = solve->run;
  solve->trace = trace_begin(solve->team, solve->options.trace, run->resumed_at);
  if (stopped == LMIN_UNSOLVED) TRY(run_solve(run));
  log_last_progress(solver, &solve->table, &run->progress);
  trace_add(&solve->trace, &run->progress, true);
  summary_set_answer(solver, run->answer, &run->measures);
  solver->result.interior_objective = run->interior_value;
  solver->result.iterations = run->iterations;
  solver->result.levels = run->levels;
  solver->result.newton_steps = run->newton_steps;
  solver->result.resumed_at = run->resumed_at;
  memcpy(solver->steps_of_kind, run->steps_of_kind, sizeof run->steps_of_kind);
  solver->run = run;
  solve->run = NULL;
  return LMIN_OK;
}

/* Moves a failure out of the team, so that one output that fails does not cost the others. */
static void set_failure_aside(Team *team, Team *failures) {
  if (team_agree(team) != LMIN_OK) team_fail(failures, team->code, "%s", team->message);
  team_forget_error(team);
}

static LminCode report(Solve *solve) {
  LminSolver *solver = solve->solver;
  const Options *options = &solve->options;
  const LminResult *result = &solver->result;
  Team *team = solve->team, failures = {.code = LMIN_OK};
  team_enter(team, PHASE_WRITE);
  if (solver->answer) {
    log_answer(solver);
    if (options->output)
      solution_write(solver->model, solver->answer, result->objective, result->bound, options->output);
    set_failure_aside(team, &failures);
    trace_write(&solve->trace);
    set_failure_aside(team, &failures);
  }
  const Timers timers = summary_finish(solver, method_name(solve), planned_ranks(solve));
  if (solver->answer) log_effort(solver, &timers);
  if (options_name_json_file(options))
    atomic_file_put(team, options->json, solver->summary, strlen(solver->summary));
  set_failure_aside(team, &failures);
  return failures.code == LMIN_OK ? LMIN_OK : team_fail(team, failures.code, "%s", failures.message);
}

static LminCode solve_in_steps(Solve *solve) {
  TRY(team_agree(solve->team));
  TRY(options_check(&solve->options));
  TRY(open_checkpoints(solve));
  TRY(options_check_method(&solve->options));
  TRY(read_starts(solve));
  solver_forget_answer(solve->solver);
  start_watch(solve);
  if (solve->options.dry_run) {
    TRY(create_run(solve));
    TRY(make_plan(solve));
  } else {
    TRY(find_answer(solve));
  }
  return report(solve);
}

static LminCode solve_problem(LminSolver *solver) {
  TRY(solver_need_problem(solver));
  Solve solve = {.solver = solver, .team = &solver->team};
  options_copy(&solver->options, &solve.options);
  const LminCode code = solve_in_steps(&solve);
  solver->team.watch = (StopWatch){0};
  if (solver->run) solver->run->hooks = (RunHooks){0}; /* their context ends here */
  run_destroy(solve.run);
  trace_release(&solve.trace);
  solution_destroy(solve.interior);
  solution_destroy(solve.warm);
  pool_release(&solve.options.pool);
  return code;
}

LminCode lmin_solve(LminSolver *solver) {
  return SOLVER_CALL(solver, solve_problem(solver));
}
