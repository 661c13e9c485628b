/* Models whose rows are sliced (see Model), and their Solutions. Functions are collective. */
#ifndef LMIN_MODEL_ROWS_ROW_SLICES_H
#define LMIN_MODEL_ROWS_ROW_SLICES_H

#include "model/solution/solution.h"

/* Gives every rank all rows, for good, of the Model and of these Solutions, which must be all that are still
 * used. Any of them may be NULL. It does nothing if the rows are whole, and changes nothing if it fails. */
LminCode model_gather_rows(Model *model, Solution *const *solutions, int count);

/* values[k] = the entry in row rows[k] of a Solution's vector by rows, sliced or not. */
LminCode model_pull_rows(const Model *model, const double *vector, const int64_t *rows, int64_t count,
                         double *values);
/* Not collective. The other way, for lists that are the same on all ranks. */
void model_put_rows(const Model *model, const int64_t *rows, const double *values, int64_t count,
                    double *vector);

#endif /* LMIN_MODEL_ROWS_ROW_SLICES_H */
