#include "solve/strategy.h"

#include "path/cost.h"

static const double TIGHTENING = 0.1;
/* Cliques must be this much cheaper than whole blocks, since their ties can take many more Newton steps. */
static const double CLIQUES_GAIN = 3;
static const double USEFUL_ERROR = 1e-4;  /* a start that is further from the answer saves no step */
static const double FINEST_ERROR = 1e-10; /* so near to rounding, another path would do no better */

typedef struct {
  const Mandate *mandate;
  const Estimate *estimates;
  const History *history;
  const Record *last; /* NULL at first */
} Situation;

double attempt_tolerance(const Attempt *attempt, double tol) {
  for (int64_t k = 0; k < attempt->tightenings; k++) tol *= TIGHTENING;
  return tol;
}

static bool can_run(const Situation *now, PathKind path) {
  const Estimate *estimate = &now->estimates[path];
  return now->mandate->paths >> path & 1 && estimate->applies &&
         estimate->least_bytes <= now->mandate->memory;
}

/* A trial that ran over its budget could still end, and is not spent. */
static bool is_spent(const Situation *now, PathKind path) {
  for (const Record *record = now->history->records; now->last && record <= now->last; record++)
    if (record->attempt.path == path && record->outcome != OUTCOME_GOING &&
        record->outcome != OUTCOME_OVER_BUDGET)
      return true;
  return false;
}

static double handicapped_flops(const Situation *now, PathKind path) {
  return (path == PATH_CHORDAL ? CLIQUES_GAIN : 1) * now->estimates[path].flops;
}

/* Among the paths of one kind that are left; PATH_COUNT if there is none. */
static PathKind cheapest(const Situation *now, bool is_predictable, bool must_be_likely_to_fit) {
  PathKind best = PATH_COUNT;
  for (PathKind path = 0; path < PATH_COUNT; path++) {
    const Estimate *estimate = &now->estimates[path];
    if (estimate->is_predictable != is_predictable || !can_run(now, path) || is_spent(now, path)) continue;
    if (must_be_likely_to_fit && !estimate->is_analysed && estimate->bytes > now->mandate->memory) continue;
    if (best == PATH_COUNT || handicapped_flops(now, path) < handicapped_flops(now, best)) best = path;
  }
  return best;
}

static bool has_run(const Situation *now, PathKind path) {
  for (const Record *record = now->history->records; now->last && record <= now->last; record++)
    if (record->attempt.path == path) return true;
  return false;
}

/* A path has one trial: before the first rival that is worth it. It goes on where it was suspended. */
static bool deserves_trial(const Situation *now, PathKind path, PathKind rival) {
  const double rival_flops = now->estimates[rival].flops;
  const Estimate *estimate = &now->estimates[path];
  if (now->last && has_run(now, path))
    return now->last->attempt.path == path &&
           trial_goes_on(&now->history->trial, rival_flops, now->mandate->tol);
  /* Before their analysis, cliques are taken to be the thinnest that there are. */
  const bool is_analysed = now->estimates[rival].is_analysed;
  const double likely = is_analysed ? rival_flops : handicapped_flops(now, rival);
  /* Where only the rival's analysis can be foreseen, that goes first unless the shortest trial is cheaper.
   * Its guess is the same on any ranks. */
  const bool is_of_analysis = path == PATH_PDHG && !is_analysed;
  const double share = is_of_analysis ? 1 / ANALYSES_PER_SOLVE : TRIAL_SHARE;
  const double quick = fmax(QUICK_FLOPS / (is_of_analysis ? 1 : now->mandate->ranks), LAUNCH_FLOPS);
  return !estimate->wastes_start && rival_flops > quick && estimate->flops <= share * likely;
}

/* The rows that stay on the last path. */
static bool persists(const Situation *now, Attempt *attempt) {
  const Record *last = now->last;
  *attempt = last->attempt;
  if (last->outcome == OUTCOME_GOING) return now->estimates[attempt->path].is_predictable;
  if (last->outcome == OUTCOME_INEXACT && attempt->tightenings < MOST_TIGHTENINGS) {
    attempt->reason = REASON_TIGHTER;
    attempt->tightenings++;
    return true;
  }
  *attempt =
      (Attempt){attempt->path, last->next_recipe, REASON_RECIPE, attempt->tightenings, false, INFINITY};
  return last->outcome == OUTCOME_STALLED && last->next_recipe < RECIPES && can_run(now, attempt->path);
}

/* The rows that choose a path. */
static Attempt choose(const Situation *now) {
  const PathKind rival = cheapest(now, true, true), iterative = cheapest(now, false, false);
  if (rival == PATH_COUNT && iterative == PATH_COUNT)
    return (Attempt){cheapest(now, true, false), .reason = REASON_LAST_RESORT, .rival_flops = INFINITY};
  if (rival == PATH_COUNT) return (Attempt){iterative, .reason = REASON_NO_RIVAL, .rival_flops = INFINITY};
  if (iterative != PATH_COUNT && deserves_trial(now, iterative, rival))
    return (Attempt){iterative, .reason = REASON_TRIAL, .rival_flops = now->estimates[rival].flops};
  return (Attempt){rival, .reason = REASON_CHEAPEST, .rival_flops = INFINITY};
}

/* After a predictable path has stalled, one that did not deserve a trial would only stall more slowly. */
static bool is_hopeless(const Situation *now, const Attempt *attempt) {
  const bool has_stalled = now->last->outcome == OUTCOME_STALLED || now->last->outcome == OUTCOME_INEXACT;
  if (!has_stalled || !now->estimates[now->last->attempt.path].is_predictable) return false;
  if (now->history->error > now->mandate->tol && now->history->error <= FINEST_ERROR) return true;
  return attempt->reason == REASON_NO_RIVAL && !has_run(now, attempt->path);
}

bool strategy_next(const Mandate *mandate, const Estimate estimates[PATH_COUNT], const History *history,
                   Attempt *attempt) {
  const Record *last = history->count > 0 ? &history->records[history->count - 1] : NULL;
  const Situation now = {mandate, estimates, history, last};
  if (last && last->outcome == OUTCOME_ANSWERED) return false;
  if (last && persists(&now, attempt)) return true;
  *attempt = choose(&now);
  if (attempt->path == PATH_COUNT) return false;
  attempt->is_warm = history->error <= USEFUL_ERROR || (last && !estimates[attempt->path].is_predictable);
  return !last || !is_hopeless(&now, attempt);
}
