#include "api/options/restart.h"

#include <stdio.h>
#include <string.h>

#include "io/checkpoint/checkpoint.h"

typedef enum {
  RULE_FIXED,           /* the state means nothing under another value */
  RULE_FIXED_WITH_DIAM, /* it sets the published constants, and otherwise only says when to stop */
  RULE_INHERITED,       /* it may change, and stays if it is not given */
  RULE_NOTED            /* it has its default if it is not given, so `optimal` always means what was asked */
} Rule;

static const struct {
  const char *name;
  Rule rule;
} carried[] = {{"method", RULE_FIXED},        {"no-newton", RULE_FIXED},   {"no-presolve", RULE_FIXED},
               {"form", RULE_FIXED},          {"line-search", RULE_FIXED}, {"diam", RULE_FIXED},
               {"eps", RULE_FIXED_WITH_DIAM}, {"gram", RULE_INHERITED},    {"grid-order", RULE_INHERITED},
               {"central", RULE_INHERITED},   {"no-chordal", RULE_FIXED},  {"tol", RULE_NOTED}};
enum { CARRIED_COUNT = sizeof carried / sizeof *carried };

void restart_describe(const Options *options, PathKind path, char *text, size_t size) {
  text[0] = '\0';
  for (int k = 0; k < CARRIED_COUNT; k++) {
    const char *value = options_text(options, option_index(carried[k].name));
    if (strcmp(carried[k].name, "method") == 0) value = method_name(method_of(path, &options->settings));
    if (strcmp(carried[k].name, "no-chordal") == 0) value = path == PATH_CHORDAL ? "false" : "true";
    const size_t length = strlen(text);
    if (value) snprintf(text + length, size - length, "%s = %s\n", carried[k].name, value);
  }
}

PathKind restart_path(const Options *options) {
  const Settings *settings = &options->settings;
  if (settings->method == METHOD_PDHG || settings->method == METHOD_LOW_RANK)
    return settings->method == METHOD_PDHG ? PATH_PDHG : PATH_LOW_RANK;
  return settings->no_chordal ? PATH_CONIC : PATH_CHORDAL;
}

static LminCode adopt_one(Options *options, const Options *saved, int k, const char *path) {
  const char *name = carried[k].name;
  const Rule rule = carried[k].rule;
  const int index = option_index(name);
  const char *value = options_text(saved, index);
  if (rule == RULE_NOTED || options_agree_on(options, saved, index)) return LMIN_OK;
  if (!options_has(options, name)) return options_set(options, name, value, "");
  if (rule == RULE_INHERITED || (rule == RULE_FIXED_WITH_DIAM && saved->settings.diam == 0)) return LMIN_OK;
  return REFUSE(options->pool.team, "%s: the checkpoint was made with %s = %s, and cannot go on with %s",
                path, name, value ? value : "none", options_text(options, index));
}

LminCode restart_adopt(Options *options, const char *lines, const char *path, double *tol) {
  Options saved;
  options_init(&saved, options->pool.team);
  char text[CHECKPOINT_SETTINGS_SIZE];
  snprintf(text, sizeof text, "%s", lines);
  options_set(&saved, "no-chordal", "true", ""); /* for checkpoints from before that option */
  LminCode code = options_set_lines(&saved, text, path);
  /* A checkpoint names the method that was chosen. */
  if (code == LMIN_OK && options->settings.method == METHOD_AUTO)
    code = options_set(options, "method", NULL, "");
  for (int k = 0; code == LMIN_OK && k < CARRIED_COUNT; k++) code = adopt_one(options, &saved, k, path);
  *tol = saved.settings.tol;
  pool_release(&saved.pool);
  return code;
}
