/* The options of a solver, and the one table that gives their names, defaults, ranges and help. Nothing here
 * is collective; failures are recorded in the team. */
#ifndef LMIN_API_OPTIONS_OPTIONS_H
#define LMIN_API_OPTIONS_OPTIONS_H

#include "dist/pool.h"
#include "path/settings.h"

#define REFUSE(team, ...) team_fail((team), LMIN_ERROR_ARGUMENT, __VA_ARGS__)

enum { OPTION_COUNT = 34 };

typedef struct {
  Pool pool;
  char *given[OPTION_COUNT]; /* by place in the table: the text that was set, or NULL */

  /* What those texts mean. */
  Settings settings; /* its `memory` is left to the solve */
  double memory_mb;  /* 0 if it was not given */
  const char *problem, *interior, *warm_start, *output, *json, *trace, *checkpoint, *restart, *options_file;
  bool compact, resume, dry_run, all_ranks, quiet, help, version;
  int64_t ranks; /* 0 if it was not given */
} Options;

typedef enum {
  VALUE_SWITCH,  /* bool */
  VALUE_NUMBER,  /* double */
  VALUE_INTEGER, /* int64_t */
  VALUE_CHOICE,  /* an enum, numbered as the words of the option's argument, "a|b|c" */
  VALUE_PATH     /* const char * */
} ValueKind;

typedef struct {
  LminOption about;
  ValueKind kind;
  size_t offset;      /* of its value in Options */
  double least, most; /* of a number or an integer */
  bool is_open;       /* the range leaves out both its ends */
  bool is_unlimited;  /* it may be "none", for no limit */
} OptionSpec;

extern const OptionSpec option_table[OPTION_COUNT];

/* The place in the table, or -1. An underscore counts as a dash. */
int option_index(const char *name);
/* The name that a mistyped one was meant to be, or NULL if none is near. */
const char *option_suggestion(const char *typed);

/* All defaults. pool_release(&options->pool) ends them. */
void options_init(Options *options, Team *team);
/* `to` needs no options_init before. */
void options_copy(const Options *from, Options *to);
/* A NULL value restores the default. `place` starts a message, and may be empty. */
LminCode options_set(Options *options, const char *name, const char *value, const char *place);
/* Sets the options of `name = value` lines; `source` names them in messages. Changes the text. */
LminCode options_set_lines(Options *options, char *text, const char *source);

bool options_has(const Options *options, const char *name);
/* The text that was set, else the default, else NULL. */
const char *options_text(const Options *options, int index);
/* Whether an option has the same meaning in both. */
bool options_agree_on(const Options *left, const Options *right, int index);

#endif /* LMIN_API_OPTIONS_OPTIONS_H */
