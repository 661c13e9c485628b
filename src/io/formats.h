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

LminCode sdpa_write(const Model *model, const char *path);
LminCode mps_write(const Model *model, const char *path);
LminCode cbf_write(const Model *model, const char *path);
LminCode problem_hdf5_write(const Model *model, const char *path);

enum { PROBLEM_VERSION = 1 }; /* of lmin's own format */

#endif /* LMIN_IO_FORMATS_H */
