/* The functions of lmin.h that show, set and read options. */
#include <string.h>

#include "api/options/option_rules.h"
#include "api/solver.h"
#include "dist/reduce.h"
#include "io/text/text_input.h"

enum { OPTIONS_FILE_SIZE = 1 << 16 };

const LminOption *lmin_option_at(int index) {
  return index >= 0 && index < OPTION_COUNT ? &option_table[index].about : NULL;
}

const LminOption *lmin_option_named(const char *name) {
  return lmin_option_at(option_index(name));
}

const char *lmin_get_option(const LminSolver *solver, const char *name) {
  const int index = option_index(name);
  return solver && index >= 0 ? options_text(&solver->options, index) : NULL;
}

/* Keeps the changed copy if all ranks could make it, and else the options as they were. */
static LminCode keep_or_drop(LminSolver *solver, Options *changed) {
  const LminCode code = team_agree(&solver->team);
  pool_release(code == LMIN_OK ? &solver->options.pool : &changed->pool);
  if (code == LMIN_OK) solver->options = *changed;
  return code;
}

static LminCode set_option(LminSolver *solver, const char *name, const char *value) {
  TRY(require_same_text(&solver->team, name, "the option's name"));
  TRY(require_same_bytes(&solver->team, value, value ? strlen(value) + 1 : 0, "the option's value"));
  Options changed;
  options_copy(&solver->options, &changed);
  options_set(&changed, name, value, "");
  return keep_or_drop(solver, &changed);
}

LminCode lmin_set_option(LminSolver *solver, const char *name, const char *value) {
  return SOLVER_CALL(solver, set_option(solver, name, value));
}

static void read_text(Team *team, const char *path, char *text) {
  TextInput input;
  text_open_any(&input, team, path);
  size_t length = 0;
  for (Token line; text_next_line(&input, &line); length += line.length + 1) {
    if (length + line.length + 1 >= OPTIONS_FILE_SIZE) {
      team_fail(team, LMIN_ERROR_INPUT, "%s: is too long for a file of options", path);
    } else {
      memcpy(text + length, line.text, line.length);
      text[length + line.length] = '\n';
    }
  }
  text_close(&input);
}

static LminCode read_options(LminSolver *solver, const char *path) {
  Team *team = &solver->team;
  TRY(require_same_text(team, path, "the path"));
  Options changed;
  options_copy(&solver->options, &changed);
  char *text = POOL_NEW(&changed.pool, char, OPTIONS_FILE_SIZE);
  if (text && team->rank == 0) read_text(team, path, text);
  if (team_agree(team) == LMIN_OK) {
    broadcast_bytes(team, text, OPTIONS_FILE_SIZE);
    options_set_lines(&changed, text, path);
  }
  pool_drop(&changed.pool, text);
  return keep_or_drop(solver, &changed);
}

LminCode lmin_read_options(LminSolver *solver, const char *path) {
  return SOLVER_CALL(solver, read_options(solver, path));
}

LminCode lmin_check_options(LminSolver *solver) {
  return SOLVER_CALL(solver, options_check(&solver->options));
}
