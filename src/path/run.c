#include "path/run.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

LminCode run_create(Run like, Run **out) {
  Run *run = *out = POOL_OBJECT(like.team, Run);
  if (run) {
    like.pool = run->pool;
    like.next_recipe = RECIPES;
    *run = like;
  }
  return team_agree(like.team);
}

void run_destroy(Run *run) {
  if (!run) return;
  run->path->release(run);
  model_destroy(run->twin);
  pool_release(&run->pool);
}

void ledger_say(const Ledger *ledger, LminLogLevel level, const char *format, ...) {
  char text[2 * MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  ledger->say(ledger->context, level, text);
}

const char *step_kind_name(StepKind kind) {
  static const char *const names[STEP_KINDS] = {"interior", "splitting", "recentred", "newton",
                                                "level",    "last",      "sweep",     "lagrangian",
                                                "pdhg",     "polishing", "earlier"};
  return names[kind];
}

void run_count_step(Run *run, StepKind kind) {
  run->ledger->progress.phase = step_kind_name(kind);
  run->ledger->iterations++;
  run->ledger->steps_of_kind[kind]++;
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
  append_count(text, sizeof text, facts->singletons, "rows that only fix an entry");
  append_count(text, sizeof text, facts->dependent_rows, "dependent rows dropped");
  append_count(text, sizeof text, facts->kept_columns, "columns kept as unknowns");
  if (run->conic) append_count(text, sizeof text, run->conic->linking.count, "linking columns cut by rows");
  run_note(run, "Gram matrix: %s%s", text,
           run->conic && run->conic->home ? "; columns placed by their graph" : "");
}

static double model_value(const Run *run, double conic_value) {
  return run->reduction->value_offset + run->reduction->value_scale * conic_value;
}

double run_user_value(const Run *run, double conic_value) {
  return run->model->statement.sign * model_value(run, conic_value);
}

void run_report_model_values(Run *run, const double value[SIDE_COUNT], const double residual[SIDE_COUNT]) {
  LminProgress *progress = &run->ledger->progress;
  const Side user = model_user_side(run->model), other = other_side(user);
  progress->objective = run->model->statement.sign * value[user];
  progress->bound = run->model->statement.sign * value[other];
  progress->gap = relative_gap(progress->objective, progress->bound);
  progress->primal_residual = residual[user];
  progress->dual_residual = residual[other];
  run->ledger->is_fresh = true;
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
