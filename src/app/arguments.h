/* A command line, split into options and other words. */
#ifndef LMIN_APP_ARGUMENTS_H
#define LMIN_APP_ARGUMENTS_H

#include <stdbool.h>

#include "lmin.h"

typedef struct {
  char **rest; /* ends with NULL */
  bool options_have_ended;
} Arguments;

typedef struct {
  char name[96];     /* without its dashes; empty for a word that is no option */
  const char *value; /* NULL if an option lacks the value that it needs */
} Argument;

/* Takes `--name value`, `--name=value`, a switch, or a plain word (all, after `--`). False at the end. */
bool arguments_next(Arguments *arguments, Argument *argument);

/* The value that the last use of an option has, or NULL. */
const char *arguments_find(Arguments arguments, const char *name);

#endif /* LMIN_APP_ARGUMENTS_H */
