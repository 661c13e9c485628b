/* lmin_solve: from the options to a Solve, and from its answer to the result and the output files. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/options/option_rules.h"
#include "api/options/restart.h"
#include "api/report/log.h"
#include "api/report/trace.h"
#include "dist/machine.h"
#include "io/atomic_file.h"
#include "io/checkpoint/checkpoint.h"
#include "io/solution/solution_file.h"

typedef struct {
  LminSolver *solver;
  Team *team;
  Options options; /* the solver's, with what a checkpoint supplies */
  Solution *interior, *warm;
  Solve *solve;
  Checkpoints checkpoints;
  LogTable table;
  Trace trace;
  int *ranks; /* of lmin_solve_or_advise; or NULL */
} Call;

static void on_say(void *context, LminLogLevel level, const char *text) {
  log_line(((Call *)context)->solver, level, "%s", text);
}

static void on_warning(void *context, const char *text) {
  log_line(((Call *)context)->solver, LMIN_LOG_WARNING, "%s", text);
}

static void on_factors(void *context) {
  solver_warn_of_whole_blocks(((Call *)context)->solver);
}

static bool on_progress(void *context, const Ledger *ledger) {
  Call *call = context;
  LminSolver *solver = call->solver;
  log_progress(solver, &call->table, &ledger->progress, ledger->is_fresh);
  if (ledger->is_fresh) trace_add(&call->trace, &ledger->progress, false);
  if (!solver->progress) return false;
  uselocale(solver->caller_locale);
  const bool stops = solver->progress(solver->progress_context, &ledger->progress) != 0;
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

static void on_save(void *context, Solve *solve) {
  Call *call = context;
  const Phase before = team_enter(call->team, PHASE_CHECKPOINT);
  char settings[CHECKPOINT_SETTINGS_SIZE];
  restart_describe(&call->options, solve_last_record(solve)->attempt.path, settings, sizeof settings);
  const double start = MPI_Wtime();
  if (checkpoints_save(&call->checkpoints, solve, settings) == LMIN_OK) {
    log_line(call->solver, LMIN_LOG_INFO, "checkpoint  iteration %" PRId64 " saved to %s in %.2f s",
             solve->ledger.iterations, call->options.checkpoint, MPI_Wtime() - start);
    /* A kill then costs no more of the trace than of the solve. The last write reports a failure. */
    if (call->trace.path && !call->trace.is_stream) trace_write(&call->trace);
  } else {
    log_line(call->solver, LMIN_LOG_WARNING,
             "iteration %" PRId64 " was not saved, and any earlier checkpoint stands: %s",
             solve->ledger.iterations, call->team->message);
  }
  team_forget_error(call->team);
  team_enter(call->team, before);
}

static LminCode on_load(void *context, Solve *solve) {
  Call *call = context;
  const Phase before = team_enter(call->team, PHASE_CHECKPOINT);
  TRY(checkpoints_load(&call->checkpoints, solve));
  team_enter(call->team, before);
  if (solve->live)
    log_line(call->solver, LMIN_LOG_INFO, "checkpoint  going on from iteration %" PRId64 " of %s",
             solve->resumed_at, call->checkpoints.source);
  return LMIN_OK;
}

static LminCode on_gather_rows(void *context, Solution *one, Solution *other) {
  return solver_need_all_rows(((Call *)context)->solver, one, other);
}

static LminCode open_checkpoints(Call *call) {
  Options *options = &call->options;
  if (options->dry_run || (!options->checkpoint && !options->restart)) return LMIN_OK;
  const Phase before = team_enter(call->team, PHASE_CHECKPOINT);
  Checkpoints *checkpoints = &call->checkpoints;
  const CheckpointRequest request = {options->checkpoint, options->restart, options->resume, on_warning,
                                     call};
  TRY(checkpoints_open(checkpoints, call->solver->model, request));
  team_enter(call->team, before);
  if (!checkpoints->has_source) return LMIN_OK;
  double tol = 0;
  if (restart_adopt(options, checkpoints->header.settings, checkpoints->source, &tol) == LMIN_OK &&
      tol != options->settings.tol)
    log_line(call->solver, LMIN_LOG_INFO, "the tolerance was %g before the restart, and is %g now", tol,
             options->settings.tol);
  return team_agree(call->team);
}

/* The last solve's answer as a start, where that is a point and the method can take one. */
static LminCode copy_last_answer(Call *call) {
  const Model *model = call->solver->model;
  const Solution *last = call->solver->solve ? call->solver->solve->answer.solution : NULL;
  if (!last || last->status == LMIN_INFEASIBLE || last->status == LMIN_UNBOUNDED ||
      (!last->has[SIDE_PRIMAL] && !last->has[SIDE_DUAL]) || call->options.settings.diam > 0)
    return LMIN_OK;
  return solution_copy(model, last, &call->warm);
}

static LminCode take_given_start(Call *call) {
  LminSolver *solver = call->solver;
  call->warm = solver->start;
  solver->start = NULL;
  if (!call->warm->has[SIDE_PRIMAL]) return LMIN_OK;
  return solution_fill_slacks(solver->model, call->warm->point[SIDE_PRIMAL], NULL, false);
}

static unsigned allowed_paths(const Options *options) {
  const Method method = options->settings.method;
  const bool is_open = method == METHOD_AUTO || method == METHOD_SPLITTING;
  return is_open && options_imply_splitting(options) ? 1U << PATH_CONIC : paths_of(&options->settings);
}

static LminCode read_starts(Call *call) {
  Options *options = &call->options;
  const Model *model = call->solver->model;
  const Phase before = team_enter(call->team, PHASE_READ);
  /* The slacks of a start are filled in from all rows. */
  if ((options->interior || options->warm_start || call->solver->start) && model->statement.slack_blocks > 0)
    TRY(solver_need_all_rows(call->solver, NULL, NULL));
  if (options->interior) TRY(solution_read(model, options->interior, READ_WHOLE, &call->interior));
  team_enter(call->team, before);
  /* A checkpoint from before the first iteration has not taken in the warm start yet. */
  const bool has_source = call->checkpoints.has_source;
  if (has_source && (call->checkpoints.header.iteration > 0 || !options->warm_start)) return LMIN_OK;
  /* Renegar's schemes measure everything from the given E, which presolve would move. */
  if (options->interior && method_is_renegars(options->settings.method))
    TRY(options_set(options, "no-presolve", "true", ""));
  if (call->solver->start) return take_given_start(call);
  if (!options->warm_start) return copy_last_answer(call);

  const bool may_stay_factored = allowed_paths(options) & (1U << PATH_CHORDAL | 1U << PATH_LOW_RANK);
  TRY(solution_read(model, options->warm_start, may_stay_factored ? READ_FACTORED : READ_WHOLE, &call->warm));
  if (call->warm->status != LMIN_INFEASIBLE) return LMIN_OK;
  return team_fail(call->team, LMIN_ERROR_INPUT,
                   "%s: holds a proof of infeasibility, and no point to start from", options->warm_start);
}

/* A restart is exact only on the same ranks, and a forced grid is meant for these. */
static bool may_ask_for_fewer(const Call *call) {
  const Options *options = &call->options;
  return call->ranks && !options->all_ranks && !options->dry_run && !options->checkpoint &&
         !options->restart && options->settings.grid_order == 0;
}

static Attempt resumed_attempt(const Call *call) {
  Attempt attempt = {restart_path(&call->options), .recipe = (Recipe)call->checkpoints.header.recipe};
  if (attempt.path == PATH_CHORDAL && attempt.recipe == RECIPE_USUAL && call->checkpoints.header.version < 3)
    attempt.recipe = RECIPE_PLAIN;
  return attempt;
}

/* Reading the problem counts against the time limit, and as part of the set-up. */
static LminCode run_solve(Call *call) {
  LminSolver *solver = call->solver;
  Options *options = &call->options;
  const Checkpoints *checkpoints = &call->checkpoints;
  options->settings.memory = options_memory(options);
  const SolveRequest request = {.model = solver->model,
                                .settings = options->settings,
                                .paths = allowed_paths(checkpoints->has_source ? &solver->options : options),
                                .plan = {options->ranks > 0 ? (int)options->ranks : call->team->size,
                                         options->checkpoint || options->restart, .is_dry = options->dry_run},
                                .interior = call->interior,
                                .resumed = resumed_attempt(call),
                                .is_last = options->problem != NULL,
                                .may_ask_for_fewer = may_ask_for_fewer(call),
                                .start_time = MPI_Wtime() - solver_seconds(solver),
                                .hooks = {call, on_say, on_factors, on_progress,
                                          options->checkpoint && !options->dry_run ? on_save : NULL,
                                          checkpoints->has_source ? on_load : NULL, on_gather_rows}};
  call->team->watch = (StopWatch){.is_wished = wishes_to_stop,
                                  .context = solver,
                                  .has_deadline = true,
                                  .deadline = request.start_time + options->settings.time_limit};
  log_heading(solver, &options->settings);
  log_sizes(solver, "problem", solver->model);
  if (!options->dry_run)
    call->trace =
        trace_begin(call->team, options->trace, checkpoints->has_source ? checkpoints->header.iteration : 0);
  /* A dry run leaves the last solve alone. Otherwise its answer has been copied, if it is wanted. */
  Solve *previous = options->dry_run ? NULL : solver->solve;
  if (previous) solver->solve = NULL;
  const LminCode code = solve_create(&request, call->warm, previous, &call->solve);
  call->warm = NULL;
  return code == LMIN_OK ? solve_run(call->solve) : code;
}

static LminCode take_answer(Call *call) {
  LminSolver *solver = call->solver;
  Solve *solve = solver->solve = call->solve;
  const Ledger *ledger = &solve->ledger;
  log_last_progress(solver, &call->table, &ledger->progress);
  if (solve->answer.solution->status == LMIN_TIME_LIMIT && MPI_Wtime() + 1 < call->team->watch.deadline)
    log_line(solver, LMIN_LOG_INFO, "The next step would not have ended within the time limit.");
  trace_add(&call->trace, &ledger->progress, true);

  const Proof proof = solve_prove(solve);
  summary_set_answer(solver, solve->answer.solution, &solve->answer.measures);
  summary_set_proof(solver, &proof);
  solver->result.interior_objective = ledger->interior_value;
  solver->result.risk = solve->answer.risk;
  solver->result.iterations = ledger->iterations;
  solver->result.levels = ledger->levels;
  solver->result.newton_steps = ledger->newton_steps;
  solver->result.resumed_at = solve->resumed_at;
  memcpy(solver->steps_of_kind, ledger->steps_of_kind, sizeof ledger->steps_of_kind);
  return LMIN_OK;
}

/* Moves a failure out of the team, so that one output that fails does not cost the others. */
static void set_failure_aside(Team *team, Team *failures) {
  if (team_agree(team) != LMIN_OK) team_fail(failures, team->code, "%s", team->message);
  team_forget_error(team);
}

static LminCode report(Call *call) {
  LminSolver *solver = call->solver;
  const Options *options = &call->options;
  Team *team = call->team, failures = {.code = LMIN_OK};
  team_enter(team, PHASE_WRITE);
  if (solver->answer) {
    log_answer(solver);
    if (options->output) solver_write_answer(solver, options->output);
    set_failure_aside(team, &failures);
    trace_write(&call->trace);
    set_failure_aside(team, &failures);
  }
  const Timers timers = summary_finish(solver, call->solve);
  if (solver->answer) log_effort(solver, &timers);
  if (options_name_json_file(options))
    atomic_file_put(team, options->json, solver->summary, strlen(solver->summary));
  set_failure_aside(team, &failures);
  return failures.code == LMIN_OK ? LMIN_OK : team_fail(team, failures.code, "%s", failures.message);
}

static LminCode solve_in_steps(Call *call) {
  TRY(team_agree(call->team));
  TRY(options_check(&call->options));
  options_warn_of_unshared_text(&call->options, on_warning, call);
  TRY(open_checkpoints(call));
  TRY(options_check_method(&call->options));
  TRY(read_starts(call));
  solver_forget_answer(call->solver);
  TRY(run_solve(call));
  if (call->ranks && call->solve->fewer_ranks > 0) {
    *call->ranks = call->solve->fewer_ranks;
    return LMIN_OK;
  }
  if (call->options.dry_run)
    call->solver->result.estimated_rss_mb = call->solve->estimated_bytes / MEGABYTE;
  else
    TRY(take_answer(call));
  return report(call);
}

static LminCode solve_problem(LminSolver *solver, int *ranks) {
  TRY(solver_need_problem(solver));
  Call call = {.solver = solver, .team = &solver->team};
  call.ranks = ranks;
  options_copy(&solver->options, &call.options);
  const LminCode code = solve_in_steps(&call);
  solver->team.watch = (StopWatch){0};
  if (call.solve != solver->solve) solve_destroy(call.solve);
  trace_release(&call.trace);
  solution_destroy(call.interior);
  solution_destroy(call.warm);
  pool_release(&call.options.pool);
  return code;
}

LminCode lmin_solve(LminSolver *solver) {
  return SOLVER_CALL(solver, solve_problem(solver, NULL));
}

static LminCode solve_or_advise(LminSolver *solver, int *ranks) {
  if (ranks)
    *ranks = solver->team.size;
  else
    REFUSE(&solver->team, "there is no place for the rank count");
  TRY(team_agree(&solver->team));
  return solve_problem(solver, ranks);
}

LminCode lmin_solve_or_advise(LminSolver *solver, int *ranks) {
  return SOLVER_CALL(solver, solve_or_advise(solver, ranks));
}
