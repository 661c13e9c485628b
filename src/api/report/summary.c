#include "api/report/summary.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dist/machine.h"
#include "dist/reduce.h"
#include "solve/narration.h"

enum { SUMMARY_VERSION = 1 };

static double finite_or_nan(double value) {
  return isfinite(value) ? value + 0.0 : NAN; /* -0 becomes 0 */
}

void summary_set_answer(LminSolver *solver, const Solution *answer, const Measures *measures) {
  static const SideMeasure none = {.value = NAN, .violation = NAN};
  const Side user = model_user_side(solver->model);
  const bool is_infeasible = answer->status == LMIN_INFEASIBLE;
  const bool has_bound = !is_infeasible && answer->status != LMIN_UNBOUNDED;
  const SideMeasure objective = is_infeasible ? none : measures->side[user];
  const SideMeasure bound = has_bound ? measures->side[other_side(user)] : none;
  const double sign = solver->model->statement.sign;
  LminResult *result = &solver->result;
  solver->answer = answer;
  solver_forget_arrays(solver);
  if (answer->factors) factor_arrays_create(answer->factors, &solver->arrays);
  if (answer->ray_factors && answer->status == LMIN_UNBOUNDED)
    factor_arrays_create(answer->ray_factors, &solver->ray_arrays);
  result->status = answer->status;
  result->objective = finite_or_nan(sign * objective.value);
  result->bound = finite_or_nan(sign * bound.value);
  result->gap = has_bound ? finite_or_nan(measures->gap) : NAN;
  result->objective_violation = finite_or_nan(objective.violation);
  result->bound_violation = finite_or_nan(bound.violation);
  result->objective_feasible = objective.feasible;
  result->bound_feasible = bound.feasible;
}

void summary_set_proof(LminSolver *solver, const Proof *proof) {
  const double sign = solver->model->statement.sign;
  solver->result.proved_lower = finite_or_nan(sign * proof->bound[sign > 0 ? SIDE_DUAL : SIDE_PRIMAL]);
  solver->result.proved_upper = finite_or_nan(sign * proof->bound[sign > 0 ? SIDE_PRIMAL : SIDE_DUAL]);
  solver->proof_was_cut_short = proof->was_cut_short;
}

__attribute__((format(printf, 2, 3))) static void append(char *json, const char *format, ...) {
  const size_t length = strlen(json);
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(json + length, SUMMARY_SIZE - length, format, arguments);
  va_end(arguments);
}

/* With no more digits than it takes to read the same number back. */
static void append_number(char *json, const char *key, double value) {
  char text[32] = "null";
  for (int digits = 15; isfinite(value) && digits <= 17; digits++) {
    snprintf(text, sizeof text, "%.*g", digits, value);
    if (strtod(text, NULL) == value) break;
  }
  append(json, "  \"%s\": %s,\n", key, text);
}

static void append_count(char *json, const char *key, int64_t count) {
  append(json, "  \"%s\": %" PRId64 ",\n", key, count);
}

static void append_word(char *json, const char *key, const char *word) {
  if (word)
    append(json, "  \"%s\": \"%s\",\n", key, word);
  else
    append_number(json, key, NAN);
}

static void append_flag(char *json, const char *key, bool flag) {
  append(json, "  \"%s\": %s,\n", key, flag ? "true" : "false");
}

static void append_phases(char *json, const int64_t *steps_of_kind) {
  const char *separator = "";
  append(json, "  \"phases\": {");
  for (StepKind kind = 0; kind < STEP_KINDS; kind++) {
    if (steps_of_kind[kind] == 0) continue;
    append(json, "%s\"%s\": %" PRId64, separator, step_kind_name(kind), steps_of_kind[kind]);
    separator = ", ";
  }
  append(json, "},\n");
}

static void append_attempts(char *json, const Solve *solve) {
  static const char *const presolves[RECIPES] = {"usual", "no_facial_reduction", "scaled_data", "format_1"};
  append(json, "  \"attempts\": [");
  for (int64_t k = 0; solve && k < solve->history.count; k++) {
    const Record *record = &solve->history.records[k];
    append(
        json,
        "%s\n    {\"method\": \"%s\", \"cliques\": %s, \"presolve\": \"%s\", \"iterations\": %" PRId64
        ", \"ended\": \"%s\"}",
        k > 0 ? "," : "", method_name(method_of(record->attempt.path, &solve->request.settings)),
        record->attempt.path == PATH_CHORDAL ? "true" : "false",
        record->attempt.path != PATH_LOW_RANK && !solve->request.settings.no_presolve
            ? presolves[record->attempt.recipe == RECIPE_PLAIN && (record->attempt.path == PATH_CHORDAL ||
                                                                   solve->request.model->rank_ones.count > 0)
                            ? RECIPE_USUAL
                            : record->attempt.recipe]
            : "none",
        record->iterations, record_ending(solve, k));
  }
  append(json, "],\n");
}

static void write_json(LminSolver *solver, const Solve *solve, const Timers *timers) {
  char *json = solver->summary;
  const LminResult *result = &solver->result;
  json[0] = '\0';
  append(json, "{\n");
  append_count(json, "format_version", SUMMARY_VERSION);
  append_word(json, "lmin_version", lmin_version());
  append_word(json, "status", lmin_status_name(result->status));
  append_word(json, "method",
              solve ? method_name(method_of(solve->answer_path, &solve->request.settings)) : NULL);
  append_count(json, "ranks", solve ? solve->request.plan.ranks : solver->team.size);
  append_number(json, "least_ranks", solve && solve->advice.least > 0 ? solve->advice.least : (double)NAN);
  append_number(json, "advised_ranks",
                solve && solve->advice.advised > 0 ? solve->advice.advised : (double)NAN);
  append_number(json, "objective", result->objective);
  append_number(json, "bound", result->bound);
  append_number(json, "gap", result->gap);
  append_number(json, "objective_violation", result->objective_violation);
  append_number(json, "bound_violation", result->bound_violation);
  append_flag(json, "objective_feasible", result->objective_feasible);
  append_flag(json, "bound_feasible", result->bound_feasible);
  append_number(json, "risk", result->risk);
  append_number(json, "proved_lower", result->proved_lower);
  append_number(json, "proved_upper", result->proved_upper);
  append_number(json, "interior_objective", result->interior_objective);
  append_count(json, "iterations", result->iterations);
  append_count(json, "levels", result->levels);
  append_count(json, "newton_steps", result->newton_steps);
  append_phases(json, solver->steps_of_kind);
  append_attempts(json, solve);
  append_count(json, "resumed_at", result->resumed_at);
  append_number(json, "seconds", round(result->seconds * 1e6) / 1e6);
  append_number(json, "peak_rss_mb", round(result->peak_rss_mb * 10) / 10);
  append_number(json, "estimated_rss_mb", round(result->estimated_rss_mb * 10) / 10);
  append(json, "  \"timers\": {");
  for (Phase phase = 0; phase < PHASE_COUNT; phase++)
    append(json, "%s\n    \"%s\": %.6f", phase ? "," : "", phase_name(phase), timers->mean[phase]);
  append(json, "\n  }\n}\n");
}

Timers summary_finish(LminSolver *solver, const Solve *solve) {
  Team *team = &solver->team;
  const double seconds = solver_seconds(solver);
  Timers timers;
  for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
    timers.mean[phase] = team->seconds[phase] / team->size;
    timers.largest[phase] = team->seconds[phase];
  }
  reduce_sums(team, timers.mean, PHASE_COUNT);
  reduce_maxima(team, timers.largest, PHASE_COUNT);
  broadcast_bytes(team, &timers, sizeof timers);
  solver->result.seconds = reduce_max(team, seconds);
  solver->result.peak_rss_mb = reduce_max(team, machine_peak_bytes()) / MEGABYTE;
  solver->clock_is_read = true;
  write_json(solver, solve, &timers);
  return timers;
}
