#include "api/report/log.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/describe.h"

#define INFO(solver, ...) log_line((solver), LMIN_LOG_INFO, __VA_ARGS__)

enum { LINES_PER_HEADING = 50 };

void make_printable(char *text) {
  for (unsigned char *at = (unsigned char *)text; *at; at++) {
    if (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0) at[0] = at[1] = '?'; /* C1 controls, in UTF-8 */
    if (*at < ' ' || *at == 0x7F) *at = '?';
  }
}

void log_line(LminSolver *solver, LminLogLevel level, const char *format, ...) {
  if (solver->team.rank != 0 || !solver->log) return;
  char line[2 * MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  make_printable(line);
  uselocale(solver->caller_locale);
  solver->log(solver->log_context, level, line);
  uselocale(solver->c_locale);
}

void log_lines(LminSolver *solver, LminLogLevel level, const char *text) {
  while (*text) {
    const size_t length = strcspn(text, "\n");
    log_line(solver, level, "%.*s", (int)length, text);
    text += length + (text[length] != '\0');
  }
}

static Words number(double value, int decimals) {
  Words words = {"-"};
  if (isfinite(value)) snprintf(words.text, sizeof words.text, "%.*e", decimals, value + 0.0);
  return words;
}

void log_heading(LminSolver *solver, const Settings *settings) {
  const bool has_eps = settings->eps > 0;
  INFO(solver, "lmin %s: %s, to %s %g", lmin_version(), solver->source, has_eps ? "eps" : "a tolerance of",
       has_eps ? settings->eps : settings->tol);
}

void log_sizes(LminSolver *solver, const char *label, const Model *model) {
  INFO(solver, "%-11s %s", label, describe_sizes(model).text);
}

static const struct {
  const char *name;
  size_t offset; /* in LminProgress */
  int width, decimals;
} COLUMNS[] = {{"val", offsetof(LminProgress, val), 14, 6},
               {"objective", offsetof(LminProgress, objective), 15, 7},
               {"bound", offsetof(LminProgress, bound), 15, 7},
               {"primal res", offsetof(LminProgress, primal_residual), 10, 1},
               {"dual res", offsetof(LminProgress, dual_residual), 8, 1},
               {"gap", offsetof(LminProgress, gap), 8, 1},
               {"error", offsetof(LminProgress, error), 8, 1}};
enum { COLUMN_COUNT = sizeof COLUMNS / sizeof *COLUMNS };

static double column_value(const LminProgress *progress, int column) {
  return *(const double *)((const char *)progress + COLUMNS[column].offset);
}

static unsigned filled_columns(const LminProgress *progress) {
  unsigned columns = 0;
  for (int k = 0; k < COLUMN_COUNT; k++) columns |= isfinite(column_value(progress, k)) ? 1U << k : 0;
  return columns;
}

/* The names of these columns if `progress` is NULL. */
static void write_cells(char *text, size_t size, unsigned columns, const LminProgress *progress) {
  text[0] = '\0';
  for (int k = 0; k < COLUMN_COUNT; k++)
    if (columns >> k & 1)
      snprintf(text + strlen(text), size - strlen(text), " %*.30s", COLUMNS[k].width,
               progress ? number(column_value(progress, k), COLUMNS[k].decimals).text : COLUMNS[k].name);
}

/* A column comes with its first value, and stays for the rest of the phase. */
static void add_table_line(LminSolver *solver, LogTable *table, const LminProgress *progress) {
  const unsigned columns = filled_columns(progress) | (progress->phase == table->phase ? table->columns : 0);
  char cells[256];
  if (table->lines++ % LINES_PER_HEADING == 0 || columns != table->columns) {
    write_cells(cells, sizeof cells, columns, NULL);
    INFO(solver, "%s", "");
    INFO(solver, "%9s  %-10s%s %9s", "iteration", "phase", cells, "seconds");
  }
  write_cells(cells, sizeof cells, columns, progress);
  INFO(solver, "%9" PRId64 "  %-10s%s %9.2f", progress->iteration, progress->phase, cells, progress->seconds);
  table->columns = columns;
  table->phase = progress->phase;
  table->iteration = progress->iteration;
  table->seconds = progress->seconds;
  if (table->lines == 1 || !(progress->error > table->error)) table->error = progress->error;
}

void log_progress(LminSolver *solver, LogTable *table, const LminProgress *progress, bool is_fresh) {
  /* A run of days would fill its log with a line a second. */
  const double interval = fmin(fmax(1, progress->seconds / 300), 60);
  const bool has_fallen = is_fresh && progress->error < INFINITY && !(10 * progress->error >= table->error);
  const bool is_first = table->lines == 0 && isfinite(progress->objective);
  if (is_first || has_fallen || progress->seconds >= table->seconds + interval)
    add_table_line(solver, table, progress);
}

void log_last_progress(LminSolver *solver, LogTable *table, const LminProgress *progress) {
  if (progress->iteration > table->iteration && filled_columns(progress))
    add_table_line(solver, table, progress);
}

static void log_side(LminSolver *solver, const char *label, double value, double violation,
                     bool is_feasible) {
  if (isnan(value))
    INFO(solver, "%-11s none", label);
  else
    INFO(solver, "%-11s %-18.12g violation %s%s", label, value, number(violation, 1).text,
         is_feasible ? ", feasible to rounding" : "");
}

/* A decimal number that lies strictly `outward` (1 or -1) of a double reads back as another double or as the
 * same one. So only the former is trusted, and a small integer, which is exact. */
static Words rounded_outward(double value, double outward) {
  Words words;
  const bool is_exact = value == round(value) && fabs(value) < 1e12;
  for (double shown = value;; shown += outward * fmax(4e-13 * fabs(value), DBL_MIN)) {
    snprintf(words.text, sizeof words.text, "%.12g", shown);
    if (is_exact || outward * strtod(words.text, NULL) > outward * value) return words;
  }
}

static void log_proof(LminSolver *solver) {
  const double lower = solver->result.proved_lower, upper = solver->result.proved_upper;
  const bool may_cost_more = solver->proof_was_cut_short && !solver->options.settings.prove;
  const char *hint = may_cost_more ? "; --prove would try harder" : "";
  if (!isnan(lower) && !isnan(upper))
    INFO(solver, "proved      the optimum lies between %s and %s", rounded_outward(lower, -1).text,
         rounded_outward(upper, 1).text);
  else if (!isnan(lower))
    INFO(solver, "proved      the optimum is at least %s%s", rounded_outward(lower, -1).text, hint);
  else if (!isnan(upper))
    INFO(solver, "proved      the optimum is at most %s%s", rounded_outward(upper, 1).text, hint);
  else if (may_cost_more || solver->options.settings.prove)
    INFO(solver, "proved      no bound%s", hint);
}

void log_answer(LminSolver *solver) {
  const LminResult *result = &solver->result;
  INFO(solver, "%s", "");
  INFO(solver, "status      %s", lmin_status_name(result->status));
  if (result->status == LMIN_INFEASIBLE) return;
  log_side(solver, "objective", result->objective, result->objective_violation, result->objective_feasible);
  log_side(solver, "bound", result->bound, result->bound_violation, result->bound_feasible);
  if (!isnan(result->gap)) INFO(solver, "gap         %s", number(result->gap, 1).text);
  if (result->risk > 0)
    INFO(solver, "risk        %s, that the random test of the slack has misled",
         number(result->risk, 1).text);
  log_proof(solver);
}

void log_effort(LminSolver *solver, const Timers *timers) {
  const LminResult *result = &solver->result;
  char phases[512] = "";
  for (StepKind kind = 0; kind < STEP_KINDS; kind++)
    if (solver->steps_of_kind[kind] > 0)
      snprintf(phases + strlen(phases), sizeof phases - strlen(phases), "%s %" PRId64 " %s",
               *phases ? "," : ":", solver->steps_of_kind[kind], step_kind_name(kind));
  INFO(solver, "iterations  %" PRId64 "%s%s%s", result->iterations, phases, result->levels > 0 ? "; " : "",
       result->levels > 0 ? counted(result->levels, "level").text : "");
  INFO(solver, "memory      %.0f MB on the largest rank", result->peak_rss_mb);
  INFO(solver, "seconds     %.3f", result->seconds);
  for (Phase step = 1; step <= PHASE_COUNT; step++) {
    const Phase phase = step % PHASE_COUNT; /* "other" comes last */
    if (timers->largest[phase] < 0.0005) continue;
    Words slowest = {""};
    if (solver->team.size > 1)
      snprintf(slowest.text, sizeof slowest.text, "   slowest rank %.3f", timers->largest[phase]);
    INFO(solver, "  %-13s %10.3f %3.0f %%%s", phase_name(phase), timers->mean[phase],
         100 * timers->mean[phase] / result->seconds, slowest.text);
  }
}
