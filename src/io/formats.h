/* The reader and the writer of each format of problem. All are collective. A reader fills a draft that has
 * just begun, and names its source. Only rank 0 has the text open. */
#ifndef LMIN_IO_FORMATS_H
#define LMIN_IO_FORMATS_H

#include "io/text/text_input.h"
#include "model/assembly/draft.h"

LminCode sdpa_read(TextInput *input, Draft *draft);
LminCode mps_read(TextInput *input, Draft *draft);
LminCode lp_read(TextInput *input, Draft *draft);
LminCode cbf_read(TextInput *input, Draft *draft);
LminCode problem_hdf5_read(Draft *draft);

/* The same problem in the form that a format needs, with the same optimal value; *restated is left alone if
 * the Model has that form. A problem that the format cannot state is refused, in the name of `path`. For MPS
 * it has scalars only, which are the user's variables. An SDPA file's variables are those of the side that
 * minimises. */
LminCode restate_for_mps(const Model *model, const char *path, Model **restated);
LminCode restate_for_sdpa(const Model *model, const char *path, Model **restated);
/* Fails unless the Model's dual has one variable for each row and one constraint for each coordinate: no row
 * has a range, and scalars are bounded by zero only. */
LminCode restate_check_dual(const Model *model, const char *path, const char *refusal);

LminCode sdpa_write(const Model *model, const char *path);
LminCode mps_write(const Model *model, const char *path);
LminCode cbf_write(const Model *model, const char *path);
LminCode problem_hdf5_write(const Model *model, const char *path);

/* Of lmin's own format. A problem is written in the first version that can hold it. */
enum { PLAIN_PROBLEM_VERSION = 1, PROBLEM_VERSION = 2 };

#endif /* LMIN_IO_FORMATS_H */
