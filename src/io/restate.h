/* The same problem in the form that a format needs, with the same optimal value. All functions are
 * collective. A problem that the format cannot state is refused, in the name of `path`. */
#ifndef LMIN_IO_RESTATE_H
#define LMIN_IO_RESTATE_H

#include "model/model.h"

/* Fails unless the Model's dual has one variable for each row and one constraint for each coordinate: no row
 * has a range, and scalars are bounded by zero only. */
LminCode restate_check_dual(const Model *model, const char *path, const char *refusal);

/* With scalars only, which are the user's variables. */
LminCode restate_for_mps(const Model *model, const char *path, Model **restated);

/* As an SDPA file is held. The file's variables are those of the side that minimises. */
LminCode restate_for_sdpa(const Model *model, const char *path, Model **restated);

#endif /* LMIN_IO_RESTATE_H */
