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
#include "path/chordal/chordal_path.h"
#include "solve/paths.h"
#include "solve/proof/answer_proof.h"

typedef struct {
  LminSolver *solver;
  Team *team;
  Options options; /* the solver's, with what a checkpoint supplies */
  Solution *interior, *warm;
  double start_time; /* MPI_Wtime at which this run's seconds began */
  Run *run;
  const Run *earlier; /* the counts of a run that has handed over to this one */
  Checkpoints checkpoints;
  LogTable table;
  Trace trace;
} Solve;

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
  options->settings.recipe = (Recipe)checkpoints->header.recipe;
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
  return solution_copy(model, last, &solve->warm);
}

static LminCode take_given_start(Solve *solve) {
  LminSolver *solver = solve->solver;
  solve->warm = solver->start;
  solver->start = NULL;
  if (!solve->warm->has[SIDE_PRIMAL]) return LMIN_OK;
  return solution_fill_slacks(solver->model, solve->warm->point[SIDE_PRIMAL], false);
}

static LminCode read_starts(Solve *solve) {
  Options *options = &solve->options;
  const Model *model = solve->solver->model;
  const Phase before = team_enter(solve->team, PHASE_READ);
  /* The slacks of a start are filled in from all rows. */
  if (options->interior ||
      ((options->warm_start || solve->solver->start) && model->statement.slack_blocks > 0))
    TRY(solver_need_all_rows(solve->solver, NULL, NULL));
  if (options->interior) TRY(solution_read(model, options->interior, READ_WHOLE, &solve->interior));
  team_enter(solve->team, before);
  /* A checkpoint from before the first iteration has not taken in the warm start yet. */
  const bool has_source = solve->checkpoints.has_source;
  if (has_source && (solve->checkpoints.header.iteration > 0 || !options->warm_start)) return LMIN_OK;
  /* The paper's schemes measure everything from the given E, which presolve would move. */
  if (options->interior && method_is_renegars(options->settings.method))
    TRY(options_set(options, "no-presolve", "true", ""));
  if (solve->solver->start) return take_given_start(solve);
  if (!options->warm_start) return copy_last_answer(solve);
  const Method method = options->settings.method;
  const bool may_stay_factored =
      method == METHOD_AUTO ? !options_imply_splitting(options) : method == METHOD_LOW_RANK;
  TRY(solution_read(model, options->warm_start, may_stay_factored ? READ_FACTORED : READ_WHOLE,
                    &solve->warm));
  if (solve->warm->status != LMIN_INFEASIBLE) return LMIN_OK;
  return team_fail(solve->team, LMIN_ERROR_INPUT,
                   "%s: holds a proof of infeasibility, and no point to start from", options->warm_start);
}

static LminCode settle_method(Solve *solve) {
  Options *options = &solve->options;
  Settings *settings = &options->settings;
  settings->memory = options_memory(options);
  if (settings->method == METHOD_AUTO && options_imply_splitting(options))
    settings->method = METHOD_SPLITTING;
  TRY(choose_method(solve->solver->model, solve->warm, planned_ranks(solve), settings));
  if (solve->checkpoints.has_source)
    settings->decomposes = settings->method == METHOD_SPLITTING && !settings->no_chordal;
  else if (!options_imply_splitting(options))
    TRY(consider_decomposing(solve->solver->model, solve->warm, planned_ranks(solve), settings));
  log_heading(solve->solver, settings, method_name(settings->method));
  log_sizes(solve->solver, "problem", solve->solver->model);
  return LMIN_OK;
}

static LminCode create_run(Solve *solve) {
  Options *options = &solve->options;
  TRY(options_set(options, "method", method_name(options->settings.method), "")); /* for checkpoints */
  TRY(options_set(options, "no-chordal", options->settings.decomposes ? "false" : "true", ""));
  if (options->settings.method != METHOD_PDHG) TRY(solver_need_all_rows(solve->solver, solve->warm, NULL));
  const RunHooks hooks = {.context = solve,
                          .note = on_note,
                          .warn = on_warning,
                          .progress = on_progress,
                          .checkpoint = options->checkpoint ? on_checkpoint : NULL};
  const LminCode code = run_create(solve->solver->model, &options->settings, hooks, &solve->run);
  if (solve->run) solve->run->start_time = solve->start_time;
  if (solve->run && solve->earlier) run_take_counts(solve->run, solve->earlier);
  return code;
}

static LminCode make_plan(Solve *solve) {
  const Options *options = &solve->options;
  TRY(run_plan(solve->run, (PlanRequest){planned_ranks(solve), options->checkpoint || options->restart,
                                         options->dry_run}));
  if (solve->run->is_factored && !solve->run->is_beyond_whole) solver_warn_of_whole_blocks(solve->solver);
  /* A path on trial may hand back to the one before it. */
  double *estimate = &solve->solver->result.estimated_rss_mb;
  if (options->dry_run) *estimate = fmax(*estimate, solve->run->estimated_bytes / MEGABYTE);
  return LMIN_OK;
}

static void forget_last_run(LminSolver *solver) {
  run_destroy(solver->run);
  solver->run = NULL;
}

static LminCode expand_warm_start(Solve *solve) {
  Solution *whole = NULL;
  TRY(solution_expand(solve->solver->model, solve->warm, &whole));
  solution_destroy(solve->warm);
  solve->warm = whole;
  return LMIN_OK;
}

static LminCode start_run(Solve *solve) {
  LminSolver *solver = solve->solver;
  if (solve->warm && solve->warm->factors && !solve->run->is_factored) TRY(expand_warm_start(solve));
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
  if (solve->run->successor != METHOD_AUTO) return LMIN_OK;
  TRY(start_run(solve));
  allow_stops(solve);
  TRY(run_finish_set_up(solve->run));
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
  solve->run->successor = METHOD_AUTO;
  run_abandon_set_up(solve->run);
  TRY(load_checkpoint(solve));
  solve->run->progress.iteration = solve->run->iterations;
  solve->run->progress.level = solve->run->levels;
  solve->run->progress.seconds = MPI_Wtime() - solve->start_time;
  if (solve->warm) TRY(solver_need_all_rows(solve->solver, solve->warm, solve->run->answer));
  return run_end_unstarted(solve->run, status, solve->warm);
}

static LminCode run_method(Solve *solve) {
  LminSolver *solver = solve->solver;
  const LminCode code = set_up(solve);
  const LminStatus stopped = stop_catch(solve->team);
  if (stopped == LMIN_UNSOLVED) TRY(code);
  forget_last_run(solver);
  if (stopped != LMIN_UNSOLVED) TRY(end_in_set_up(solve, stopped));
  if (!solve->earlier) solve->trace = trace_begin(solve->team, solve->options.trace, solve->run->resumed_at);
  if (solve->run->successor == METHOD_AUTO) return stopped == LMIN_UNSOLVED ? run_solve(solve->run) : LMIN_OK;
  /* A run that hands over in its set-up has no answer. */
  solution_destroy(solve->run->answer);
  solve->run->answer = NULL;
  return LMIN_OK;
}

static void adopt_successor(Solve *solve, const Run *earlier) {
  solve->options.settings = earlier->settings;
  solve->options.settings.method = earlier->successor;
  solve->options.settings.recipe = earlier->next_recipe;
  solve->options.settings.starts_over = earlier->successor == earlier->settings.method;
}

/* The successor starts from the run's answer, if it has one. */
static LminCode hand_over(Solve *solve) {
  const Run earlier = *solve->run;
  if (earlier.answer) {
    solution_destroy(solve->warm);
    solve->warm = earlier.answer;
    solve->run->answer = NULL;
  }
  run_destroy(solve->run);
  solve->run = NULL;
  solve->checkpoints.has_source = false;
  adopt_successor(solve, &earlier);
  solve->earlier = &earlier;
  const LminCode code = run_method(solve);
  solve->earlier = NULL;
  return code;
}

static LminCode find_answer(Solve *solve) {
  LminSolver *solver = solve->solver;
  TRY(run_method(solve));
  while (solve->run->successor != METHOD_AUTO) TRY(hand_over(solve));
  Run *run = solve->run;
  log_last_progress(solver, &solve->table, &run->progress);
  if (run->status == LMIN_TIME_LIMIT && MPI_Wtime() + 1 < solve->team->watch.deadline)
    log_line(solver, LMIN_LOG_INFO, "The next step would not have ended within the time limit.");
  trace_add(&solve->trace, &run->progress, true);
  if (run_deserves_all_rows(run)) TRY(solver_need_all_rows(solver, solve->warm, run->answer));
  run_prove(run);
  summary_set_answer(solver, run->answer, &run->measures);
  summary_set_proof(solver, &run->proof);
  solver->result.interior_objective = run->interior_value;
  solver->result.risk = run->risk;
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
  Team *team = solve->team, failures = {.code = LMIN_OK};
  team_enter(team, PHASE_WRITE);
  if (solver->answer) {
    log_answer(solver);
    if (options->output) solver_write_answer(solver, options->output);
    set_failure_aside(team, &failures);
    trace_write(&solve->trace);
    set_failure_aside(team, &failures);
  }
  const Timers timers =
      summary_finish(solver, method_name(solve->options.settings.method), planned_ranks(solve));
  if (solver->answer) log_effort(solver, &timers);
  if (options_name_json_file(options))
    atomic_file_put(team, options->json, solver->summary, strlen(solver->summary));
  set_failure_aside(team, &failures);
  return failures.code == LMIN_OK ? LMIN_OK : team_fail(team, failures.code, "%s", failures.message);
}

static LminCode plan_only(Solve *solve) {
  for (;;) {
    TRY(create_run(solve));
    TRY(make_plan(solve));
    if (solve->run->successor == METHOD_AUTO) return LMIN_OK;
    adopt_successor(solve, solve->run);
    run_destroy(solve->run);
    solve->run = NULL;
  }
}

static LminCode solve_in_steps(Solve *solve) {
  TRY(team_agree(solve->team));
  TRY(options_check(&solve->options));
  options_warn_of_unshared_text(&solve->options, on_warning, solve);
  TRY(open_checkpoints(solve));
  TRY(options_check_method(&solve->options));
  TRY(read_starts(solve));
  solver_forget_answer(solve->solver);
  start_watch(solve);
  TRY(settle_method(solve));
  TRY(solve->options.dry_run ? plan_only(solve) : find_answer(solve));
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
