/* Checks of the arrays that a caller hands over. Failures are LMIN_ERROR_ARGUMENT. */
#ifndef LMIN_API_ARRAYS_H
#define LMIN_API_ARRAYS_H

#include "api/solver.h"
#include "model/interval.h"

/* Keeps all counts of coordinates and bytes far from overflow. */
#define MOST_ITEMS (INT64_C(1) << 48)

/* Collective. Both arrays are there, hold limits, and are the same on all ranks. */
LminCode arrays_check_row_limits(Team *team, int64_t rows, const double *lower, const double *upper);
/* Collective. Checks the limits of this rank's `count` rows, and sets those that the draft holds. */
LminCode arrays_take_row_shares(Draft *draft, int64_t count, const double *lower, const double *upper);
/* Not collective; a failure is recorded. The draft has its rows, its sign and a numbered shape. */
void arrays_add_entries(Draft *draft, int64_t count, const LminEntry *entries);
/* Not collective; a failure is recorded in the team. `what` is the array's name in the message. */
void arrays_check_finite(Team *team, const double *values, int64_t count, const char *what);
void arrays_check_counts(Team *team, const int64_t *counts, size_t count);
/* Likewise. Copies a struct of lmin.h that begins with its `size`, which must be from `least` to `most`. */
void arrays_copy_struct(Team *team, const void *given, size_t least, const char *what, const char *type,
                        void *copy, size_t most);
/* Assembly blames the input, which here is the caller's arguments. Changes the team's code to say so. */
LminCode arrays_blame_caller(Team *team, LminCode code);

#endif /* LMIN_API_ARRAYS_H */
