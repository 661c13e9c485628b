#include "api/report/trace.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dist/reduce.h"
#include "io/atomic_file.h"

/* After DENSE_LINES lines, one at iteration k is followed by one at k + k / THINNING. */
enum { LINE_SIZE = 256, DENSE_LINES = 20000, THINNING = 2000 };

static const char heading[] = "iteration,level,val,lambda_min,objective,bound,seconds\n";

/* Not from a pool: a trace that finds no memory must not end the solve. */
static void append(Trace *trace, const char *line) {
  const size_t length = strlen(line);
  if (trace->length + length > trace->capacity) {
    const size_t capacity = 2 * trace->capacity + LINE_SIZE;
    char *text = realloc(trace->text, capacity);
    if (!text) {
      trace->is_short_of_memory = true;
      return;
    }
    trace->text = text;
    trace->capacity = capacity;
  }
  memcpy(trace->text + trace->length, line, length);
  trace->length += length;
}

static void keep_earlier_lines(Trace *trace, int64_t resumed_at) {
  FILE *file = trace->is_stream ? NULL : fopen(trace->path, "r");
  if (!file) return;
  char line[LINE_SIZE];
  const bool is_trace = fgets(line, sizeof line, file) && strcmp(line, heading) == 0;
  while (is_trace && fgets(line, sizeof line, file)) {
    const int64_t iteration = strtoll(line, NULL, 10);
    if (iteration > resumed_at || !strchr(line, ',') || !strchr(line, '\n')) break;
    append(trace, line);
    trace->lines++;
    trace->iteration = iteration;
    trace->earlier_seconds = strtod(strrchr(line, ',') + 1, NULL);
  }
  fclose(file);
}

Trace trace_begin(Team *team, const char *path, int64_t resumed_at) {
  Trace trace = {.team = team, .path = path, .iteration = -1};
  if (!path) return trace;
  trace.is_stream = broadcast_flag(team, path_is_stream(path));
  if (team->rank != 0) return trace;
  append(&trace, heading);
  if (resumed_at > 0) keep_earlier_lines(&trace, resumed_at);
  return trace;
}

void trace_add(Trace *trace, const LminProgress *progress, bool is_last) {
  if (!trace->path || trace->team->rank != 0 || progress->iteration <= trace->iteration) return;
  const bool is_due =
      trace->lines < DENSE_LINES || progress->iteration > trace->iteration + trace->iteration / THINNING;
  if (!is_last && !is_due) return;
  const double values[] = {progress->val, progress->lambda_min, progress->objective, progress->bound};
  char line[LINE_SIZE];
  size_t length =
      (size_t)snprintf(line, sizeof line, "%" PRId64 ",%" PRId64, progress->iteration, progress->level);
  for (size_t k = 0; k < sizeof values / sizeof *values; k++) {
    line[length++] = ',';
    if (isfinite(values[k]))
      length += (size_t)snprintf(line + length, sizeof line - length, "%.17g", values[k]);
  }
  snprintf(line + length, sizeof line - length, ",%.9g\n", trace->earlier_seconds + progress->seconds);
  append(trace, line);
  trace->lines++;
  trace->iteration = progress->iteration;
}

void trace_release(Trace *trace) {
  free(trace->text);
  *trace = (Trace){0};
}

LminCode trace_write(const Trace *trace) {
  if (!trace->path) return LMIN_OK;
  if (trace->is_short_of_memory)
    team_fail(trace->team, LMIN_ERROR_OUTPUT, "%s: there was no memory for the trace", trace->path);
  TRY(team_agree(trace->team));
  return atomic_file_put(trace->team, trace->path, trace->text, trace->length);
}
