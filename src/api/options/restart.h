/* The options that a checkpoint carries. Neither function is collective. */
#ifndef LMIN_API_OPTIONS_RESTART_H
#define LMIN_API_OPTIONS_RESTART_H

#include "api/options/options.h"
#include "path/path.h"

/* Writes them as `name = value` lines. */
void restart_describe(const Options *options, PathKind path, char *text, size_t size);

/* Of the options that shape the state, takes from the checkpoint's lines those that were not given, and
 * refuses those that were given otherwise. *tol is the tolerance that the checkpoint's run had. */
LminCode restart_adopt(Options *options, const char *lines, const char *path, double *tol);

/* After that: the path of the checkpoint's run. */
PathKind restart_path(const Options *options);

#endif /* LMIN_API_OPTIONS_RESTART_H */
