/* Finds the data matrices of a plain Model that are a rank-one term and little else. */
#ifndef LMIN_PRESOLVE_PSD_TERM_SEARCH_H
#define LMIN_PRESOLVE_PSD_TERM_SEARCH_H

#include "model/model.h"

/* Collective. Gives a twin (model/assembly/twin.h) with exactly the same numbers, or NULL. It finds a
 * constant on a set of indices beside any sparse entries; and w v v' alone on its indices, for any v. It
 * looks only at matrices that would make the graph of a large block dense. */
LminCode twin_with_found_terms(const Model *model, Model **twin);

#endif /* LMIN_PRESOLVE_PSD_TERM_SEARCH_H */
