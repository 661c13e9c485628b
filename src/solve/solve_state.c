/* What a checkpoint holds of a solve, and what is made of one from before there was a history. */
#include "solve/solve.h"

#define STATE_ENUM(visitor, name, value, count)                                                              \
  do {                                                                                                       \
    int64_t number = (value);                                                                                \
    state_integer((visitor), (name), &number, 0, (count)-1);                                                 \
    (value) = (unsigned)number;                                                                              \
  } while (0)

static void visit_ledger(Ledger *ledger, StateVisitor *visitor) {
  visitor->scope = "run";
  state_count(visitor, "iterations", &ledger->iterations);
  state_count(visitor, "levels", &ledger->levels);
  state_count(visitor, "newton_steps", &ledger->newton_steps);
  state_number(visitor, "interior_value", &ledger->interior_value);
  if (visitor->version > 1)
    state_counts(visitor, "steps_of_kind", ledger->steps_of_kind, STEP_KINDS);
  else
    ledger->steps_of_kind[STEP_EARLIER] = ledger->iterations;
}

/* A checkpoint comes before the verdict, so none has an answered record. */
static void visit_record(Record *record, StateVisitor *visitor) {
  Attempt *attempt = &record->attempt;
  STATE_ENUM(visitor, "path", attempt->path, PATH_COUNT);
  STATE_ENUM(visitor, "recipe", attempt->recipe, RECIPES);
  STATE_ENUM(visitor, "reason", attempt->reason, REASON_COUNT);
  state_integer(visitor, "tightenings", &attempt->tightenings, 0, MOST_TIGHTENINGS);
  state_flag(visitor, "is_warm", &attempt->is_warm);
  STATE_ENUM(visitor, "outcome", record->outcome, OUTCOME_COUNT);
  if (visitor->loading && record->outcome == OUTCOME_ANSWERED) visitor->refuse(visitor, "outcome");
  state_count(visitor, "iterations", &record->iterations);
  STATE_ENUM(visitor, "next_recipe", record->next_recipe, RECIPES + 1);
}

/* What the analyses have found spares a restart on the same ranks and memory from making them again. */
static void visit_estimates(Solve *solve, StateVisitor *visitor) {
  double machine[] = {solve->team->size, solve->mandate.memory};
  state_numbers(visitor, "machine", machine, 2);
  for (PathKind path = 0; path < PATH_COUNT; path++) {
    Estimate estimate = solve->estimates[path];
    state_flag(visitor, "applies", &estimate.applies);
    state_flag(visitor, "is_analysed", &estimate.is_analysed);
    state_number(visitor, "flops", &estimate.flops);
    state_number(visitor, "bytes", &estimate.bytes);
    state_number(visitor, "least_bytes", &estimate.least_bytes);
    state_number(visitor, "analysis_bytes", &estimate.analysis_bytes);
    estimate.applies &= solve->estimates[path].applies;
    if (machine[0] == solve->team->size && machine[1] == solve->mandate.memory)
      solve->estimates[path] = estimate;
  }
}

static void visit_history(Solve *solve, StateVisitor *visitor) {
  History *history = &solve->history;
  Trial *trial = &history->trial;
  unsigned paths = solve->mandate.paths;
  visitor->scope = "history";
  STATE_ENUM(visitor, "paths", paths, 1 << PATH_COUNT);
  solve->mandate.paths &= paths;
  state_integer(visitor, "count", &history->count, 1, MOST_RECORDS);
  for (int64_t k = 0; k < history->count; k++) visit_record(&history->records[k], visitor);
  state_number(visitor, "error", &history->error);
  visit_estimates(solve, visitor);
  visitor->scope = "trial";
  state_number(visitor, "flops", &trial->flops);
  state_number(visitor, "error", &trial->error);
  state_count(visitor, "marks", &trial->marks);
  state_numbers(visitor, "mark_flops", trial->mark_flops, TRIAL_MARKS);
  state_numbers(visitor, "mark_error", trial->mark_error, TRIAL_MARKS);
}

/* Formats 1 and 2 hold one run. Each path kept its own note of whether another might take over. */
static void migrate_history(Solve *solve, StateVisitor *visitor) {
  Attempt attempt = solve->request.resumed;
  int64_t trial_steps = 0;
  double budget = INFINITY;
  visitor->scope = attempt.path == PATH_CHORDAL ? "chordal"
                   : attempt.path == PATH_PDHG  ? "schedule"
                                                : "low_rank";
  if (attempt.path == PATH_CHORDAL)
    state_integer(visitor, "tightenings", &attempt.tightenings, 0, MOST_TIGHTENINGS);
  if (attempt.path == PATH_PDHG) state_count(visitor, "trial_steps", &trial_steps);
  if (attempt.path == PATH_LOW_RANK) state_number(visitor, "budget", &budget);
  if (trial_steps == 0 && isinf(budget))
    solve->mandate.paths &= attempt.path == PATH_CHORDAL ? 1U << PATH_CONIC : 0;
  solve->history.count = 1;
  solve->history.records[0] = (Record){attempt, OUTCOME_GOING, solve->ledger.iterations, RECIPES};
}

static LminCode load_history(Solve *solve, StateVisitor *visitor) {
  const Kept start = solve->best.kept[PREFER_ACCURATE];
  solve->resumed_at = solve->ledger.iterations;
  if (visitor->version < 3) {
    migrate_history(solve, visitor);
  } else {
    visit_history(solve, visitor);
    /* A start is given only beside a checkpoint from before the first iteration, and replaces that one's. */
    if (!start.answer.solution) TRY(best_visit(&solve->best, visitor));
  }
  TRY(solve->team->code);
  Attempt *attempt = &solve_last_record(solve)->attempt;
  if (attempt->path != solve->request.resumed.path || attempt->recipe != solve->request.resumed.recipe)
    visitor->refuse(visitor, "path");
  attempt->is_warm |= start.answer.solution != NULL;
  solve->mandate.paths |= 1U << attempt->path;
  return solve->team->code;
}

LminCode solve_visit(Solve *solve, StateVisitor *visitor) {
  visit_ledger(&solve->ledger, visitor);
  TRY(solve->team->code);
  if (!solve->live) return load_history(solve, visitor);
  if (!visitor->loading) {
    visit_history(solve, visitor);
    TRY(best_visit(&solve->best, visitor));
  }
  visitor->scope = "run";
  if (visitor->version > 2) state_number(visitor, "flops", &solve->live->flops);
  TRY(solve->live->path->visit(solve->live, visitor));
  return solve->team->code;
}
