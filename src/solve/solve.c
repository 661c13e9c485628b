/* The whole solve. The strategy names an attempt; its path is analysed, stage by stage, and the strategy is
 * asked again after each. Once the path is planned, it starts and steps until it answers, stalls or runs over
 * its budget. What it has found goes to the best answer, and the verdict on that is the status. */
#include "solve/solve.h"

#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/vector.h"
#include "model/assembly/twin.h"
#include "path/chordal/chordal_path.h"
#include "path/conic/conic_path.h"
#include "path/cost.h"
#include "path/low_rank/low_rank_path.h"
#include "path/pdhg/pdhg_path.h"
#include "presolve/psd/term_search.h"
#include "solve/narration.h"
#include "solve/verdict.h"

/* A time limit keeps back at most this part of the time that the set-up has left, for the conclusion. */
static const double MOST_CLOSING_SHARE = 0.5;

/* For each entry of a multiplied-out term: its presolve and analysis, and its part in all steps. */
static const double TERM_ENTRY_FLOPS = 3e4;

enum { WANTS_INTERRUPT = 1, WANTS_CHECKPOINT = 2 };

static const PathOps *const PATHS[PATH_COUNT] = {&conic_path, &chordal_path, &low_rank_path, &pdhg_path};

LminCode solve_create(const SolveRequest *request, Solution *warm, Solve *previous, Solve **out) {
  Team *team = request->model->team;
  Solve *solve = *out = POOL_OBJECT(team, Solve);
  if (team_agree(team) != LMIN_OK || !solve) {
    solution_destroy(warm);
    solve_destroy(previous);
    return team->code;
  }
  const Settings *settings = &request->settings;
  const LminProgress progress = {0, 0, "start", NAN, NAN, NAN, NAN, NAN, NAN, settings->tol, 0, NAN, NAN};
  solve->team = team;
  solve->request = *request;
  solve->ledger =
      (Ledger){.interior_value = NAN, progress, false, request->hooks.context, request->hooks.say};
  solve->mandate = (Mandate){request->paths, settings->tol, settings->memory, request->plan.ranks};
  solve->history.error = warm ? 0 : INFINITY;
  solve->best = (Best){.model = request->model, .memory = settings->memory / 2};
  solve->previous = previous;
  solve->is_loaded = !request->hooks.load;
  best_replace(&solve->best, (Kept){{.solution = warm}, PATH_COUNT, false});
  return LMIN_OK;
}

static void drop_run(Solve *solve, PathKind path) {
  if (solve->runs[path] == solve->live) {
    solve->live = NULL;
    solution_destroy(solve->expanded);
    solve->expanded = NULL;
  }
  run_destroy(solve->runs[path]);
  solve->runs[path] = NULL;
}

void solve_shrink(Solve *solve) {
  if (solve->live && solve->live->path->abandon) solve->live->path->abandon(solve->live);
  if (solve->live && solve->request.is_last) drop_run(solve, solve_last_record(solve)->attempt.path);
  if (solve->estimated_bytes > 2 * program_bytes(1)) pool_trim();
}

void solve_destroy(Solve *solve) {
  if (!solve) return;
  for (PathKind path = 0; path < PATH_COUNT; path++) drop_run(solve, path);
  solve_destroy(solve->previous);
  best_release(&solve->best);
  pool_release(&solve->pool);
}

/* Whole blocks keep many terms as they are. Those fill the Gram matrix, so it has no room for Q's couplings.
 */
static TermSplit split_terms(const Run *run) {
  const Model *model = run->model;
  const GramKind gram = run->settings.gram;
  const bool may_keep = run->path == PATHS[PATH_CONIC] && run->recipe == RECIPE_USUAL &&
                        gram != GRAM_SPARSE && gram != GRAM_DIAGONAL &&
                        !quadratic_is_coupled(&model->quadratic);
  return may_keep ? whole_terms_split(&model->rank_ones, &model->layout->shape, run->team)
                  : (TermSplit){.other_entries = rank_ones_entries(&model->rank_ones)};
}

/* Adds what the terms cost a path that multiplies them out. Cliques cannot split a block that one fills. */
static void charge_for_terms(Run *run) {
  const Model *model = run->model;
  Estimate *estimate = &run->estimate;
  const double entries = run->terms.other_entries / run->request.ranks;
  const double twin = twin_bytes_for(model, run->terms.other_entries) / run->request.ranks + run->terms.bytes;
  estimate->flops += TERM_ENTRY_FLOPS * entries;
  estimate->bytes += twin + TERM_ENTRY_BYTES * entries;
  estimate->analysis_bytes += twin + TERM_ENTRY_BYTES * entries;
  estimate->least_bytes += twin;
  if (run->path == PATHS[PATH_CHORDAL] && rank_ones_fill_a_block(&model->rank_ones, &model->layout->shape))
    estimate->applies = false;
}

static LminCode create_run(Solve *solve, PathKind path, Recipe recipe) {
  const SolveRequest *request = &solve->request;
  drop_run(solve, path);
  TRY(run_create((Run){.team = solve->team,
                       request->model,
                       PATHS[path],
                       &solve->ledger,
                       request->settings,
                       recipe,
                       request->plan,
                       request->interior,
                       .inner_path = PATHS[PATH_CONIC]},
                 &solve->runs[path]));
  Run *run = solve->runs[path];
  run->request.resumes = !solve->is_loaded;
  run->warm = solve->history.count == 0 ? solve->best.kept[PREFER_ACCURATE].answer.solution : NULL;
  run->terms = split_terms(run);
  TRY(run->path->estimate(run));
  if (!run->takes_terms && run->model->rank_ones.count > 0) charge_for_terms(run);
  if (run->takes_terms && request->paths >> path & 1) TRY(twin_with_found_terms(run->model, &run->twin));
  if (!run->twin) return LMIN_OK;
  run->model = run->twin;
  return run->path->estimate(run);
}

static LminCode estimate_paths(Solve *solve) {
  for (PathKind path = 0; path < PATH_COUNT; path++) {
    TRY(create_run(solve, path, RECIPE_USUAL));
    solve->estimates[path] = solve->runs[path]->estimate;
  }
  broadcast_bytes(solve->team, solve->estimates, sizeof solve->estimates);
  return LMIN_OK;
}

LminCode solve_gather_rows(Solve *solve) {
  Solution *feasible = solve->best.kept[PREFER_FEASIBLE].answer.solution;
  Solution *accurate = solve->best.kept[PREFER_ACCURATE].answer.solution;
  const SolveHooks *hooks = &solve->request.hooks;
  return hooks->gather_rows(hooks->context, feasible, accurate == feasible ? NULL : accurate);
}

/* A resumed run owes the answers in its checkpoint, so it cannot stop before it has a place for them. */
static LminCode allow_stops_in_set_up(Solve *solve, const Run *run) {
  if (!solve->is_loaded && !run->holds_answers) return LMIN_OK;
  stop_allow(solve->team);
  solve->team->watch.allowed_since = solve->request.start_time;
  return stop_point(solve->team, 0);
}

/* One stage. A run that is made again does not unsay what the first one had found. */
static LminCode analyse(Solve *solve) {
  const PathKind path = solve->attempt.path;
  Run *run = solve->runs[path];
  if (!run || run->recipe != solve->attempt.recipe) return create_run(solve, path, solve->attempt.recipe);
  const Estimate *whole = &solve->estimates[PATH_CONIC];
  const Run *previous = solve->previous ? solve->previous->live : NULL;
  const bool is_alike = previous && previous->path == run->path &&
                        previous->settings.gram == run->settings.gram &&
                        previous->settings.grid_order == run->settings.grid_order;
  run->previous = is_alike ? solve->previous->live : NULL;
  run->most_flops =
      whole->bytes <= solve->mandate.memory && !solve->estimates[path].is_analysed ? whole->flops : INFINITY;

  TRY(allow_stops_in_set_up(solve, run));
  team_enter(solve->team, PHASE_PRESOLVE);
  if (!run->takes_terms && !run->twin)
    TRY((run->terms.bytes > 0 ? twin_with_whole_terms : twin_without_terms)(run->model, &run->twin));
  if (run->twin) run->model = run->twin;
  TRY(run->path->analyse(run));
  if (run->is_planned || !solve->estimates[path].is_analysed) solve->estimates[path] = run->estimate;
  broadcast_bytes(solve->team, &solve->estimates[path], sizeof(Estimate));
  return LMIN_OK;
}

/* A checkpoint precedes each conclusion, which the job may not live to see, and a restart must not have. */
static void save(Solve *solve) {
  const SolveHooks *hooks = &solve->request.hooks;
  if (hooks->save) hooks->save(hooks->context, solve);
  solve->saved_at = MPI_Wtime();
}

static LminStatus verdict_on(const Solve *solve, const Answer *answer, LminStatus otherwise) {
  Evidence evidence = answer->evidence;
  for (Side side = 0; side < SIDE_COUNT; side++) evidence.is_refuted[side] |= solve->best.is_refuted[side];
  return verdict(&answer->measures, &evidence, solve->mandate.tol, otherwise);
}

/* Gives the live run's answer to the best one. If it earns a status, the solve is answered. */
static LminCode collect(Solve *solve, Preference preference) {
  Run *run = solve->live;
  Record *record = solve_last_record(solve);
  if (record->outcome == OUTCOME_ANSWERED) return LMIN_OK;
  Kept found = {.path = record->attempt.path, .is_judged = true};
  const LminCode code = run->path->conclude(run, preference, &found.answer);
  run->warm = run->incumbent = NULL; /* the best answer is about to change */
  if (code != LMIN_OK) solution_destroy(found.answer.solution);
  if (code != LMIN_OK || !found.answer.solution) return code;
  if (broadcast_flag(solve->team, verdict_on(solve, &found.answer, LMIN_UNSOLVED) != LMIN_UNSOLVED)) {
    record->outcome = OUTCOME_ANSWERED;
    best_replace(&solve->best, found);
    return LMIN_OK;
  }
  if (run->outcome == OUTCOME_ANSWERED)
    record->outcome =
        measures_error(&found.answer.measures) > solve->mandate.tol ? OUTCOME_INEXACT : OUTCOME_STALLED;
  else if (run->outcome == OUTCOME_STALLED)
    record->outcome = OUTCOME_STALLED;
  record->next_recipe = run->next_recipe;
  TRY(best_offer(&solve->best, found));
  solve->history.error = measures_error(&solve->best.kept[PREFER_ACCURATE].answer.measures);
  return LMIN_OK;
}

/* The live run makes way for another, and leaves its answers. */
static LminCode retire(Solve *solve) {
  Run *run = solve->live;
  save(solve);
  if (run->path->finalise) TRY(run->path->finalise(run, false));
  for (Preference preference = 0; preference < PREFERENCE_COUNT; preference++)
    TRY(collect(solve, preference));
  if (solve_last_record(solve)->outcome == OUTCOME_ANSWERED) return LMIN_OK;
  narrate_end(solve);
  best_forget_measures(&solve->best);
  drop_run(solve, solve_last_record(solve)->attempt.path);
  return LMIN_OK;
}

static bool fits_beside(const Solve *solve, PathKind path, double bytes) {
  return solve->estimates[path].bytes + bytes <= solve->mandate.memory;
}

/* The live run stays, suspended, while another is analysed, if there is memory for both. */
static bool live_run_is_in_the_way(Solve *solve) {
  if (!solve->live) return false;
  const Attempt *next = &solve->attempt, *live = &solve_last_record(solve)->attempt;
  if (next->path == live->path) return next->recipe != live->recipe;
  const Run *run = solve->runs[next->path];
  return (run && run->is_planned) ||
         !fits_beside(solve, live->path, solve->estimates[next->path].analysis_bytes);
}

/* A trial's rival keeps its analysis, if there is memory for both. */
static void drop_idle_runs(Solve *solve) {
  const PathKind started = solve->attempt.path;
  for (PathKind path = 0; path < PATH_COUNT; path++)
    if (path != started && !(solve->estimates[path].flops == solve->attempt.rival_flops &&
                             fits_beside(solve, started, solve->estimates[path].analysis_bytes)))
      drop_run(solve, path);
  solve_destroy(solve->previous);
  solve->previous = NULL;
}

static LminCode load(Solve *solve) {
  solve->live = solve->runs[solve->attempt.path];
  TRY(solve->request.hooks.load(solve->request.hooks.context, solve));
  solve->is_loaded = true;
  solve->live->outcome =
      solve_last_record(solve)->outcome == OUTCOME_STALLED ? OUTCOME_STALLED : OUTCOME_GOING;
  return LMIN_OK;
}

static LminCode start(Solve *solve) {
  const Attempt *attempt = &solve->attempt;
  Run *run = solve->runs[attempt->path];
  const Solution *best = solve->best.kept[PREFER_ACCURATE].answer.solution;
  drop_idle_runs(solve);
  narrate_start(solve);

  run->settings.tol = attempt_tolerance(attempt, solve->mandate.tol);
  run->warm = attempt->is_warm ? best : NULL;
  run->incumbent = attempt->is_warm ? NULL : best;
  if (run->warm && best->factors && !run->takes_factors) {
    TRY(solution_expand(run->model, best, &solve->expanded));
    run->warm = solve->expanded;
  }
  vector_zero(STEP_KINDS, solve->ledger.step_flops);
  if (run->estimate.bytes > 2 * program_bytes(1)) pool_trim();
  TRY(allow_stops_in_set_up(solve, run));
  TRY(run->path->start(run));
  TRY(stop_point(solve->team, 0));
  stop_forbid(solve->team);
  if (solve->stepping_since == 0) solve->stepping_since = solve->saved_at = MPI_Wtime();
  if (!solve->is_loaded) {
    solve->owes_step = solve->team->watch.has_deadline;
    solve->team->watch.has_deadline = false;
    return load(solve);
  }
  solve->live = run;
  if (solve->history.count < MOST_RECORDS) solve->history.count++;
  *solve_last_record(solve) = (Record){*attempt, OUTCOME_GOING, 0, run->next_recipe};
  solve->history.trial = (Trial){0};
  return LMIN_OK;
}

/* Shows the progress, and sets solve->stop if a limit or a wish says so. The next step is taken to last as
 * long as the last. The clock is rank 0's alone. Returns whether a checkpoint is due. */
static bool look_up(Solve *solve, bool has_stepped, double step_seconds) {
  const SolveRequest *request = &solve->request;
  LminProgress *progress = &solve->ledger.progress;
  const double now = MPI_Wtime();
  progress->iteration = solve->ledger.iterations;
  progress->level = solve->ledger.levels;
  progress->seconds = now - request->start_time;
  int wishes =
      has_stepped && request->hooks.progress(request->hooks.context, &solve->ledger) ? WANTS_INTERRUPT : 0;
  solve->ledger.is_fresh = false;
  if (solve->team->rank == 0 && has_stepped && now - solve->saved_at >= request->settings.checkpoint_every)
    wishes |= WANTS_CHECKPOINT;
  reduce_array(solve->team, &wishes, 1, MPI_INT, MPI_BOR);
  const double most_closing =
      MOST_CLOSING_SHARE * fmax(0, solve->team->watch.deadline - solve->stepping_since);
  solve->stop = stop_reason(solve->team, step_seconds + fmin(solve->live->closing_seconds, most_closing));
  if (wishes & WANTS_INTERRUPT) solve->stop = LMIN_INTERRUPTED;
  if (solve->stop != LMIN_INTERRUPTED && solve->ledger.iterations >= request->settings.max_iter)
    solve->stop = LMIN_ITERATION_LIMIT;
  return wishes & WANTS_CHECKPOINT;
}

/* A chain of pieces always makes progress: the time limit waits for a resumed solve's first iteration. */
static void note_step(Solve *solve, Record *record, int64_t iterations) {
  Run *run = solve->live;
  record->iterations += iterations;
  if (solve->owes_step && iterations > 0) solve->team->watch.has_deadline = true;
  record->next_recipe = run->next_recipe;
  if (run->outcome == OUTCOME_STALLED) record->outcome = OUTCOME_STALLED;
  if (run->outcome != OUTCOME_GOING || !solve->ledger.is_fresh ||
      solve->estimates[record->attempt.path].is_predictable)
    return;
  trial_record(&solve->history.trial, run->flops, run->error);
  if (isfinite(record->attempt.rival_flops) &&
      !broadcast_flag(solve->team,
                      trial_goes_on(&solve->history.trial, record->attempt.rival_flops, solve->mandate.tol)))
    record->outcome = OUTCOME_OVER_BUDGET;
}

/* Steps the live run until it has an outcome, or there is a reason to stop. */
static LminCode pursue(Solve *solve) {
  Run *run = solve->live;
  Record *record = solve_last_record(solve);
  if (record->outcome != OUTCOME_GOING) narrate_sequel(solve);
  solve->attempt.is_warm = record->attempt.is_warm;
  record->attempt = solve->attempt;
  record->outcome = run->outcome = OUTCOME_GOING;
  run->settings.tol = attempt_tolerance(&solve->attempt, solve->mandate.tol);
  double step_seconds = 0;
  for (bool has_stepped = false;; has_stepped = true) {
    const bool wants_checkpoint = look_up(solve, has_stepped, step_seconds);
    if (solve->stop != LMIN_UNSOLVED || run->outcome != OUTCOME_GOING || record->outcome != OUTCOME_GOING)
      break;
    if (wants_checkpoint) save(solve);
    const int64_t before = solve->ledger.iterations;
    const double start_time = MPI_Wtime();
    const LminCode code = run->path->step(run);
    stop_forbid(solve->team);
    if (solve->ledger.iterations > before) step_seconds = MPI_Wtime() - start_time;
    if (code != LMIN_OK) record->iterations += solve->ledger.iterations - before;
    TRY(code);
    note_step(solve, record, solve->ledger.iterations - before);
  }
  if (run->outcome != OUTCOME_ANSWERED) return LMIN_OK;
  save(solve);
  TRY(collect(solve, PREFER_ACCURATE));
  if (record->outcome != OUTCOME_ANSWERED) best_forget_measures(&solve->best);
  return LMIN_OK;
}

/* Once there is something to lose, a failure costs only the path that it struck. */
static LminCode survive_failure(Solve *solve, Run *failed) {
  const bool has_begun = solve->history.count > 1 || (solve->history.count == 1 && failed != solve->live) ||
                         (solve->team->code == LMIN_ERROR_MEMORY && solve->ledger.iterations > 0);
  if (!has_begun || !solve->is_loaded) return solve->team->code;
  const PathKind path =
      failed && failed == solve->live ? solve_last_record(solve)->attempt.path : solve->attempt.path;
  narrate_failure(solve, path);
  team_forget_error(solve->team);
  if (failed && failed == solve->live) {
    if (failed->path->abandon) failed->path->abandon(failed);
    solve_last_record(solve)->outcome = OUTCOME_FAILED;
    failed->outcome = OUTCOME_FAILED;
    for (Preference preference = 0; preference < PREFERENCE_COUNT; preference++)
      if (collect(solve, preference) != LMIN_OK) team_forget_error(solve->team);
  }
  solve->estimates[path].applies = false;
  drop_run(solve, path);
  return LMIN_OK;
}

/* Does a piece of work, which a stop may cut short. */
static LminCode work(Solve *solve, LminCode (*piece)(Solve *solve)) {
  const bool is_of_live_run = piece != analyse && piece != start;
  const LminCode code = piece(solve);
  const LminStatus reason = stop_catch(solve->team);
  team_enter(solve->team, PHASE_OTHER);
  if (solve->stop == LMIN_UNSOLVED) solve->stop = reason;
  if (code == LMIN_OK || reason != LMIN_UNSOLVED) return LMIN_OK;
  team_agree(solve->team);
  return survive_failure(solve, is_of_live_run ? solve->live : NULL);
}

/* Until the checkpoint's run has been loaded, there is nothing to choose. */
static bool choose_attempt(Solve *solve) {
  if (solve->is_loaded)
    return strategy_next(&solve->mandate, solve->estimates, &solve->history, &solve->attempt);
  solve->attempt = solve_last_record(solve)->attempt;
  return solve->estimates[solve->attempt.path].least_bytes <= solve->mandate.memory;
}

static bool is_planned(const Solve *solve) {
  const Run *run = solve->runs[solve->attempt.path];
  return run && run->is_planned && run->recipe == solve->attempt.recipe;
}

/* Once, when the first attempt is planned. Only the conic path can tell its time before that. */
static bool asks_for_fewer_ranks(Solve *solve) {
  if (!solve->request.may_ask_for_fewer || !is_planned(solve)) return false;
  solve->request.may_ask_for_fewer = false;
  Run *rival = NULL;
  for (PathKind path = 0; path < PATH_COUNT && isfinite(solve->attempt.rival_flops); path++)
    if (solve->estimates[path].flops == solve->attempt.rival_flops) rival = solve->runs[path];
  if (rival && !rival->is_planned &&
      (rival->path != PATHS[PATH_CONIC] || (rival->reduction && !rival->estimate.is_analysed)))
    return false;
  const int ranks = advise_fewer_ranks(solve->runs[solve->attempt.path], rival, solve->mandate.memory);
  solve->fewer_ranks = ranks < solve->team->size ? ranks : 0;
  return solve->fewer_ranks > 0;
}

static LminCode finalise(Solve *solve) {
  stop_allow(solve->team);
  return solve->live->path->finalise ? solve->live->path->finalise(solve->live, true) : LMIN_OK;
}

static LminCode collect_for_stop(Solve *solve) {
  return collect(solve, PREFER_FEASIBLE);
}

static LminCode collect_for_stall(Solve *solve) {
  return collect(solve, PREFER_ACCURATE);
}

/* A solve that is stopped before its first answer has one of zeros, for which whole blocks may not fit. */
static LminCode make_empty_answer(Solve *solve) {
  const Model *model = solve->request.model;
  const Shape *shape = &model->layout->shape;
  const bool is_factored =
      shape_has_psd_block(shape) && (solve->attempt.path != PATH_CONIC || solve_is_beyond_whole(solve));
  Kept empty = {{.measures = no_measures()}, PATH_COUNT, true};
  TRY((is_factored ? solution_create_factored : solution_create)(model, &empty.answer.solution));
  best_replace(&solve->best, empty);
  return LMIN_OK;
}

static LminCode conclude(Solve *solve, bool is_cut_short) {
  const Record *record = solve_last_record(solve);
  const bool is_answered = record && record->outcome == OUTCOME_ANSWERED;
  if (!solve->live && is_cut_short) narrate_stop_in_set_up(solve);
  if (!solve->is_loaded) {
    Run *run = solve->runs[solve->attempt.path];
    run->path->abandon(run);
    TRY(load(solve));
  } else if (solve->live && !is_answered) {
    save(solve);
  }
  for (PathKind path = 0; path < PATH_COUNT; path++)
    if (solve->runs[path] != solve->live) drop_run(solve, path);
  if (solve->live && !is_answered && is_cut_short) TRY(work(solve, finalise));
  if (solve->live && !is_answered) TRY(work(solve, is_cut_short ? collect_for_stop : collect_for_stall));
  if (!solve->best.kept[PREFER_FEASIBLE].answer.solution) TRY(make_empty_answer(solve));

  Kept *chosen = NULL;
  TRY(best_choose(&solve->best, is_cut_short ? PREFER_FEASIBLE : PREFER_ACCURATE, &chosen));
  best_replace(&solve->best, *chosen);
  solve->answer = chosen->answer;
  solve->answer_path = chosen->path < PATH_COUNT ? chosen->path
                       : record                  ? record->attempt.path
                                                 : solve->attempt.path;
  /* Nothing is claimed for a start that no path has seen. */
  solve->answer.solution->status =
      record ? verdict_on(solve, &solve->answer, is_cut_short ? solve->stop : LMIN_STALLED) : solve->stop;
  broadcast_bytes(solve->team, &solve->answer.solution->status, sizeof(LminStatus));
  solve->estimated_bytes = solve->estimates[solve->answer_path].bytes;
  solve->ledger.progress.iteration = solve->ledger.iterations;
  solve->ledger.progress.level = solve->ledger.levels;
  narrate_answer(solve);
  return team_agree(solve->team);
}

LminCode solve_run(Solve *solve) {
  const SolveHooks *hooks = &solve->request.hooks;
  TRY(estimate_paths(solve));
  if (hooks->load) TRY(hooks->load(hooks->context, solve));
  bool has_attempt = choose_attempt(solve);
  for (; has_attempt && solve->stop == LMIN_UNSOLVED; has_attempt = choose_attempt(solve)) {
    if (solve->request.plan.is_dry && is_planned(solve)) return foretell(solve);
    if (asks_for_fewer_ranks(solve)) return team_agree(solve->team);
    TRY(work(solve, live_run_is_in_the_way(solve) ? retire
                    : !is_planned(solve)          ? analyse
                    : solve->live                 ? pursue
                                                  : start));
  }
  const bool has_begun = solve->is_loaded && solve->history.count > 0;
  return has_attempt || has_begun ? conclude(solve, has_attempt) : refuse_for_memory(solve);
}
