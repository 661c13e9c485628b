/* Free MPS, with short names in the fixed format's columns. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "dist/reduce.h"
#include "io/formats.h"
#include "io/gather.h"
#include "io/text/number.h"
#include "io/text/text_output.h"

typedef struct {
  TextOutput output;
  const Model *model;
  Token *row_names; /* NULL if the rows are numbered */
  bool names_columns, has_bounds;
  char objective[32], row_number[24], column_number[24]; /* the last two hold the names at hand */
} Writer;

/* Collective. Whether there is a name for each, and the free format can hold them. */
static bool are_usable(Team *team, const Names *names, int64_t count) {
  bool is_awkward = false;
  for (int64_t k = 0; k < names->bytes; k++)
    is_awkward |=
        names->text[k] == ' ' || names->text[k] == '$' || names->text[k] == '*' || names->text[k] == '\'';
  return !reduce_any(team, is_awkward) && reduce_count(team, names->count) == count;
}

static const char *row_name(Writer *writer, int64_t row) {
  if (row == OBJECTIVE_ROW) return writer->objective;
  if (writer->row_names) return writer->row_names[row].text;
  snprintf(writer->row_number, sizeof writer->row_number, "R%" PRId64, row + 1);
  return writer->row_number;
}

static const char *column_name(Writer *writer, const ColumnWindow *window, int64_t column) {
  if (writer->names_columns) return window->names[column - window->first_scalar].text;
  snprintf(writer->column_number, sizeof writer->column_number, "C%" PRId64, column + 1);
  return writer->column_number;
}

static void name_objective(Writer *writer) {
  int64_t clashes = 0;
  strcpy(writer->objective, "COST");
  for (int64_t row = 0; writer->row_names && row < writer->model->rows; row++)
    if (tokens_equal(writer->row_names[row], token_of(writer->objective))) {
      snprintf(writer->objective, sizeof writer->objective, "COST%" PRId64, ++clashes);
      row = -1;
    }
}

static void print_pair(Writer *writer, const char *name, int64_t row, double value) {
  text_print(&writer->output, "    %-8s  %-8s  %s\n", name, row_name(writer, row), number_text(value).text);
}

static double checked_limit(Writer *writer, double limit) {
  if (isfinite(limit) && fabs(limit) >= 1e20)
    team_fail(writer->model->team, LMIN_ERROR_ARGUMENT, "%s: MPS cannot state a finite limit of 1e20 or more",
              writer->output.place.path);
  return isinf(limit) ? copysign(1e30, limit) : limit;
}

/* The right-hand side is the smaller limit in size, so that a range loses no digits of it. */
static char row_kind(const Model *model, int64_t row) {
  const double lo = model->row_lo[row], up = model->row_up[row];
  return (char)(lo == up ? 'E' : fabs(lo) < fabs(up) ? 'G' : 'L');
}

static void print_rows(Writer *writer) {
  const Model *model = writer->model;
  name_objective(writer);
  text_print(&writer->output, "NAME          LMIN\n%sROWS\n N  %s\n",
             model->statement.sign < 0 ? "OBJSENSE\n    MAX\n" : "", writer->objective);
  for (int64_t row = 0; row < model->rows; row++)
    text_print(&writer->output, " %c  %s\n", row_kind(model, row), row_name(writer, row));
  text_print(&writer->output, "COLUMNS\n");
}

static void print_columns(Writer *writer, const ColumnWindow *window) {
  for (int64_t k = 0; k < window->entry_count; k++) {
    const Entry *entry = &window->entries[k];
    if (entry->value == 0 && k + 1 < window->entry_count && entry[1].coordinate == entry->coordinate)
      continue;
    print_pair(writer, column_name(writer, window, entry->coordinate), entry->row,
               entry->value * (entry->row == OBJECTIVE_ROW ? writer->model->statement.sign : 1));
  }
}

static void print_row_limits(Writer *writer) {
  const Model *model = writer->model;
  text_print(&writer->output, "RHS\n");
  if (model->offset != 0) print_pair(writer, "RHS", OBJECTIVE_ROW, -model->statement.sign * model->offset);
  for (int64_t row = 0; row < model->rows; row++) {
    const double side = row_kind(model, row) == 'G' ? model->row_lo[row] : model->row_up[row];
    if (side != 0) print_pair(writer, "RHS", row, checked_limit(writer, side));
  }
  for (int64_t row = 0, ranges = 0; row < model->rows; row++) {
    const double width = model->row_up[row] - model->row_lo[row];
    if (width < 0)
      team_fail(model->team, LMIN_ERROR_ARGUMENT, "%s: MPS cannot state a row whose limits cross",
                writer->output.place.path);
    if (width == 0 || isinf(width)) continue;
    if (ranges++ == 0) text_print(&writer->output, "RANGES\n");
    print_pair(writer, "RANGE", row, checked_limit(writer, width));
  }
}

static void print_bound(Writer *writer, const char *kind, const char *column, double value) {
  if (!writer->has_bounds) text_print(&writer->output, "BOUNDS\n");
  writer->has_bounds = true;
  if (isinf(value))
    text_print(&writer->output, " %s BOUND     %s\n", kind, column);
  else
    text_print(&writer->output, " %s BOUND     %-8s  %s\n", kind, column,
               number_text(checked_limit(writer, value)).text);
}

static void print_bounds(Writer *writer, const ColumnWindow *window) {
  for (int64_t k = 0; k < window->scalar_count; k++) {
    const double lo = window->bounds[k].lo, up = window->bounds[k].up;
    if (lo == 0 && isinf(up)) continue;
    const char *name = column_name(writer, window, window->bounds[k].scalar);
    if (lo != 0 || up <= 0)
      print_bound(writer, lo == up ? "FX" : isfinite(lo) ? "LO" : isinf(up) ? "FR" : "MI", name, lo);
    if (lo != up && isfinite(up)) print_bound(writer, "UP", name, up);
  }
}

static void for_windows(Writer *writer, void (*print)(Writer *writer, const ColumnWindow *window)) {
  ColumnWindow window = {.pool = {.team = writer->model->team}};
  while (gather_columns(writer->model, &window))
    if (writer->model->team->rank == 0) print(writer, &window);
}

/* Collective. A product may name any column, so rank 0 gets all names, and all of Q's lower triangle. */
static void print_quadratic(Writer *writer, Pool *pool) {
  const Model *model = writer->model;
  const Quadratic *q = &model->quadratic;
  QuadraticEntry *own = NULL;
  int64_t count = 0;
  for (int64_t k = 0, j = model->layout->first_scalar; k < q->scalars; k++, j++) {
    if (q->diagonal[k] != 0) (void)APPEND(pool, own, count, (QuadraticEntry){j, j, q->diagonal[k]});
    FOR_EACH_COUPLING (at, q, k)
      if (q->number[q->partner[at]] > j)
        (void)APPEND(pool, own, count, (QuadraticEntry){j, q->number[q->partner[at]], q->value[at]});
  }
  ColumnWindow all = {.first_scalar = 0};
  if (writer->names_columns)
    gather_names(pool, &model->statement.column_names, &(NameCursor){0}, 0, model->layout->shape.scalars,
                 &all.names);
  const QuadraticEntry *entries = gather_on_root(pool, own, count, sizeof *own, &count);
  text_print(&writer->output, "QUADOBJ\n");
  for (int64_t k = 0; entries && k < count; k++) {
    text_print(&writer->output, "    %-8s", column_name(writer, &all, entries[k].scalar));
    text_print(&writer->output, "  %-8s  %s\n", column_name(writer, &all, entries[k].partner),
               number_text(model->statement.sign * entries[k].value).text);
  }
}

LminCode mps_write(const Model *model, const char *path) {
  Team *team = model->team;
  const Statement *statement = &model->statement;
  Writer writer = {.model = model};
  writer.names_columns = are_usable(team, &statement->column_names, model->layout->shape.scalars);
  TRY(text_output_open(&writer.output, team, path));
  SCRATCH_POOL(scratch, team);
  if (are_usable(team, &statement->row_names, model->rows))
    gather_names(&scratch, &statement->row_names, &(NameCursor){0}, 0, model->rows, &writer.row_names);
  if (team->rank == 0 && team->code == LMIN_OK) print_rows(&writer);
  for_windows(&writer, print_columns);
  if (team->rank == 0 && team->code == LMIN_OK) print_row_limits(&writer);
  for_windows(&writer, print_bounds);
  if (quadratic_exists(&model->quadratic)) print_quadratic(&writer, &scratch);
  text_print(&writer.output, "ENDATA\n");
  return text_output_close(&writer.output);
}
