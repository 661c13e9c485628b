/* Checks of the arrays that a caller hands over. Failures are LMIN_ERROR_ARGUMENT. */
#ifndef LMIN_API_ARRAYS_H
#define LMIN_API_ARRAYS_H

#include "model/draft.h"

/* Collective. Both arrays are there, hold limits, and are the same on all ranks. */
LminCode arrays_check_row_limits(Team *team, int64_t rows, const double *lower, const double *upper);
/* Not collective; a failure is recorded in the team. The draft has its rows, its sign and a numbered shape.
 */
void arrays_add_entries(Draft *draft, int64_t count, const LminEntry *entries);
/* Assembly blames the input, which here is the caller's arguments. Changes the team's code to say so. */
LminCode arrays_blame_caller(Team *team, LminCode code);

#endif /* LMIN_API_ARRAYS_H */
