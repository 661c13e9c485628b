#include "solve/narration.h"

#include <stdio.h>

#include "dist/reduce.h"
#include "model/describe.h"
#include "path/cost.h"

static const double SHORT_TRIALS = 200; /* a rival that costs more of the shortest trials seldom takes over */

const char *method_name(Method method) {
  static const char *const names[] = {"auto", "splitting", "smoothed", "subgradient", "pdhg", "low-rank"};
  return names[method];
}

Method method_of(PathKind path, const Settings *settings) {
  if (path == PATH_PDHG || path == PATH_LOW_RANK) return path == PATH_PDHG ? METHOD_PDHG : METHOD_LOW_RANK;
  return method_is_renegars(settings->method) ? settings->method : METHOD_SPLITTING;
}

unsigned paths_of(const Settings *settings) {
  unsigned paths = 0;
  for (PathKind path = 0; path < PATH_COUNT; path++)
    if (settings->method == METHOD_AUTO || settings->method == method_of(path, settings)) paths |= 1U << path;
  const bool keeps_blocks =
      settings->no_chordal || settings->no_presolve || method_is_renegars(settings->method);
  return keeps_blocks ? paths & ~(1U << PATH_CHORDAL) : paths;
}

bool solve_is_beyond_whole(const Solve *solve) {
  return whole_blocks_bytes(&solve->request.model->layout->shape, solve->request.plan.ranks) >
         solve->mandate.memory;
}

#define NOTE(...) ledger_say(&solve->ledger, LMIN_LOG_INFO, __VA_ARGS__)
#define WARN(...) ledger_say(&solve->ledger, LMIN_LOG_WARNING, __VA_ARGS__)

static const char *name_of(const Solve *solve, PathKind path) {
  return path == PATH_CHORDAL ? "splitting on cliques"
                              : method_name(method_of(path, &solve->request.settings));
}

static const char *algorithm_of(const Solve *solve, PathKind path) {
  const Settings *settings = &solve->request.settings;
  const Method method = method_of(path, settings);
  if (method == METHOD_PDHG) return "restarted PDHG, with no factorisation";
  if (method == METHOD_LOW_RANK) return "Burer-Monteiro, with each block as V V'";
  if (method == METHOD_SMOOTHED) return "Renegar's scheme with Nesterov's steps";
  if (method == METHOD_SUBGRADIENT) return "Renegar's scheme with subgradient steps";
  return settings->no_newton ? "ADMM alone" : "ADMM, then the interior-point method where that costs less";
}

static Words reason_of(const Solve *solve) {
  static const char *const recipes[RECIPES] = {
      [RECIPE_USUAL] = "this release's presolve",
      [RECIPE_NO_FACES] = "no facial reduction, and no limit taken to be loose",
      [RECIPE_SCALE_DATA] = "the right sides and costs in the scaling",
      [RECIPE_PLAIN] = "equations that tie the cliques"};
  const Attempt *attempt = &solve->attempt;
  Words why = {"it is the cheapest path that fits and has not stalled"};
  if (attempt->reason == REASON_TIGHTER)
    snprintf(why.text, sizeof why.text,
             "its answer misses the tolerance on the problem as stated, so it aims at %.0e",
             attempt_tolerance(attempt, solve->mandate.tol));
  else if (attempt->reason == REASON_RECIPE)
    snprintf(why.text, sizeof why.text, "starting again, with %s",
             attempt->recipe == RECIPE_PLAIN && attempt->path == PATH_CONIC
                 ? "the rank-one terms multiplied out"
                 : recipes[attempt->recipe]);
  else if (attempt->reason == REASON_TRIAL)
    snprintf(why.text, sizeof why.text,
             "on trial, while its trend promises to beat the %.1e flops of a factorising path",
             attempt->rival_flops);
  else if (solve->mandate.paths == 1U << attempt->path)
    snprintf(why.text, sizeof why.text, "the options ask for it");
  else if (attempt->reason != REASON_CHEAPEST)
    snprintf(why.text, sizeof why.text, "no other path is left that is likely to fit in memory");
  return why;
}

void narrate_start(Solve *solve) {
  const PathKind path = solve->attempt.path;
  Run *run = solve->runs[path];
  NOTE("method      %s: %s", name_of(solve, path), algorithm_of(solve, path));
  NOTE("reason      %s", solve->is_loaded ? reason_of(solve).text : "the checkpoint is of this path");
  for (PathKind other = 0; other < PATH_COUNT; other++) {
    const Estimate *estimate = &solve->estimates[other];
    const double need = estimate->is_analysed ? estimate->least_bytes : estimate->bytes;
    if (solve->mandate.paths >> other & 1 && other != path && estimate->applies &&
        need > solve->mandate.memory && estimate->flops < solve->estimates[path].flops)
      NOTE("memory      %s may be faster, but needs about %.0f MB", name_of(solve, other), need / MEGABYTE);
  }
  run->path->describe(run);
  if (run->estimate.is_predictable && !method_is_renegars(run->settings.method))
    NOTE("cost        about %.1e flops on a rank, for a typical solve", run->estimate.flops);
  if (run->takes_factors && !solve_is_beyond_whole(solve))
    solve->request.hooks.expect_factors(solve->ledger.context);
  Words most = {""};
  if (run->most_bytes > 1.1 * run->estimate.bytes)
    snprintf(most.text, sizeof most.text, "; up to %.0f MB if ADMM does not end the solve",
             run->most_bytes / MEGABYTE);
  NOTE("memory      about %.0f MB on the largest rank, of %.0f MB allowed%s", run->estimate.bytes / MEGABYTE,
       solve->mandate.memory / MEGABYTE, most.text);
}

void narrate_sequel(Solve *solve) {
  NOTE("going on    %s: %s", name_of(solve, solve->attempt.path), reason_of(solve).text);
}

void narrate_end(Solve *solve) {
  const Record *record = solve_last_record(solve);
  static const char *const whys[OUTCOME_COUNT] = {
      [OUTCOME_GOING] = "another path costs less",
      [OUTCOME_STALLED] = "it has stalled",
      [OUTCOME_OVER_BUDGET] = "its trend is too slow for its budget",
      [OUTCOME_INEXACT] = "its answers miss the tolerance on the problem as stated"};
  NOTE("ended       %s, after %s: %s. The best answer so far, with an error of %.1e, is kept",
       name_of(solve, record->attempt.path), counted(record->iterations, "iteration").text,
       whys[record->outcome], solve->history.error);
}

void narrate_failure(Solve *solve, PathKind path) {
  WARN("%s is given up, and the best answer so far is kept: %s", name_of(solve, path), solve->team->message);
}

void narrate_stop_in_set_up(Solve *solve) {
  NOTE("Stopped during the set-up%s.", solve->request.hooks.save ? ", with nothing new to save" : "");
  if (solve->request.hooks.save && solve->stop == LMIN_TIME_LIMIT && solve->stepping_since == 0)
    WARN("reading and the set-up take longer than --time-limit, so no piece this short can make progress");
}

void narrate_answer(Solve *solve) {
  if (solve->answer.solution->status != LMIN_STALLED) return;
  const Measures *measures = &solve->answer.measures;
  const Side user = model_user_side(solve->request.model);
  if (measures_error(measures) > solve->mandate.tol) {
    if (solve->live && solve->live->cause[0]) WARN("%s", solve->live->cause);
    return;
  }
  for (Side side = 0; side < SIDE_COUNT; side++) {
    if (measures->side[side].feasible || !solve->best.is_refuted[side]) continue;
    WARN("the problem is probably %s: the answer is within the tolerance, but no %s of its size are "
         "feasible. Subtract large offsets from the data, and drop loose bounds",
         side == user ? "infeasible" : "unbounded", side == user ? "variables" : "multipliers");
    return;
  }
  WARN("the answer is within the tolerance, but the problem may be infeasible or unbounded by less "
       "than that; --method splitting looks for a ray that would show it");
}

static LminCode narrate_ranks(Solve *solve) {
  const RankAdvice advice = solve->advice =
      advise_ranks(solve->runs[solve->attempt.path], solve->mandate.memory);
  Words gain = {""};
  if (advice.advised > advice.least)
    snprintf(gain.text, sizeof gain.text, ", which the cost model makes %.1f times as fast", advice.gain);
  NOTE("ranks       at least %d for the memory; more gain little beyond %d%s", advice.least, advice.advised,
       gain.text);
  return team_agree(solve->team);
}

/* A trial that is short beside its rival may well hand over. */
LminCode foretell(Solve *solve) {
  narrate_start(solve);
  const Estimate *first = &solve->estimates[solve->answer_path = solve->attempt.path];
  solve->estimated_bytes = first->bytes;
  Words most = {""};
  for (PathKind path = 0; path < PATH_COUNT; path++) {
    const Estimate *rival = &solve->estimates[path];
    if (rival->flops != solve->attempt.rival_flops || !solve->runs[path]->is_planned) continue;
    if (rival->flops <= SHORT_TRIALS * first->flops)
      solve->estimated_bytes = fmax(first->bytes, rival->bytes);
    else if (rival->bytes > first->bytes)
      snprintf(most.text, sizeof most.text, "; %.0f MB if the trial fails", rival->bytes / MEGABYTE);
  }
  /* The dry run has read, presolved and ordered as the solve will. */
  if (solve->request.plan.ranks == solve->team->size && solve->request.is_last)
    solve->estimated_bytes = fmax(solve->estimated_bytes, reduce_max(solve->team, machine_peak_bytes()));
  NOTE("peak        about %.0f MB on the largest rank%s", solve->estimated_bytes / MEGABYTE, most.text);
  return narrate_ranks(solve);
}

static PathKind leanest_path(Solve *solve) {
  if (!solve->is_loaded) return solve->attempt.path;
  PathKind leanest = PATH_COUNT;
  for (PathKind path = 0; path < PATH_COUNT; path++)
    if (solve->mandate.paths >> path & 1 && solve->estimates[path].applies &&
        (leanest == PATH_COUNT || solve->estimates[path].least_bytes < solve->estimates[leanest].least_bytes))
      leanest = path;
  return leanest;
}

LminCode refuse_for_memory(Solve *solve) {
  const PathKind path = solve->answer_path = leanest_path(solve);
  solve->advice = advise_more_ranks(solve->runs[path], solve->mandate.memory);
  const int ranks = solve->advice.least;
  TRY(team_agree(solve->team));
  Words remedy = {"no number of ranks would fit in that"};
  if (ranks > 0) snprintf(remedy.text, sizeof remedy.text, "%d ranks with that much each would do", ranks);
  solve->estimated_bytes = solve->estimates[path].least_bytes;
  team_fail(solve->team, LMIN_ERROR_INPUT,
            "the run needs about %.0f MB of memory on a rank, which has %.0f MB (see --memory); %s",
            solve->estimated_bytes / MEGABYTE, solve->mandate.memory / MEGABYTE, remedy.text);
  if (!solve->request.plan.is_dry) return solve->team->code;
  WARN("%s", solve->team->message);
  team_forget_error(solve->team);
  return LMIN_OK;
}

const char *record_ending(const Solve *solve, int64_t number) {
  static const char *const words[OUTCOME_COUNT] = {"over_budget", NULL,      "stalled",
                                                   "over_budget", "inexact", "failed"};
  const Outcome outcome = solve->history.records[number].outcome;
  const bool is_last = number + 1 == solve->history.count;
  return is_last && (outcome == OUTCOME_GOING || outcome == OUTCOME_ANSWERED)
             ? lmin_status_name(solve->answer.solution->status)
             : words[outcome];
}
