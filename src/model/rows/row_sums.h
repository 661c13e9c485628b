/* Work by rows that is written once for a Model whose rows are on every rank, and for a rank's view of one
 * whose rows have owners (see row_owners.h). In both, a rank has the rows 0 to model->rows - 1. */
#ifndef LMIN_MODEL_ROWS_ROW_SUMS_H
#define LMIN_MODEL_ROWS_ROW_SUMS_H

#include "model/rows/row_owners.h"

/* Not collective. The rows that this rank answers for. Each row is among those of one rank. */
static inline Span model_counted_rows(const Model *model) {
  return model->owners ? (Span){0, model->owners->owned} : row_slice(model->rows, model->team);
}

/* Not collective. The number that a row has in the whole problem. */
static inline int64_t model_row_number(const Model *model, int64_t row) {
  return model->owners && model->owners->number ? model->owners->number[row] : row;
}

/* Not collective. The other way, in place; a row that this rank does not have becomes -1. A failure to
 * allocate is recorded in the team. */
void model_find_rows(const Model *model, int64_t count, int64_t *rows);

/* Collective. Each replaces the ranks' parts, `width` numbers a row, by their total. Folding takes MPI_SUM or
 * MPI_MAX. Counts wrap round. A fine sum needs `terms`, with this stride, to bound the sum of the parts'
 * magnitudes, and to be the same on all ranks that have the row. */
void model_fold_rows(const Model *model, MPI_Op operation, int width, double *values);
void model_sum_row_counts(const Model *model, int width, uint64_t *counts);
void model_sum_rows_finely(const Model *model, const double *terms, int stride, long double *values);

/* The rest is for views alone, whose counted rows are their first. */

/* Collective. Gives the ghosts their owners' items, of `size` bytes. */
void model_share_rows(const Model *view, size_t size, void *items);

/* Some rows, which all ranks that have them choose alike. Work on it goes by those alone. */
typedef struct {
  int64_t count, owned; /* on this rank, in the view's order */
  Forest *halo;         /* NULL on one rank */
} RowSubset;

/* Collective. Of the rows with a nonzero mark. The caller destroys it also after a failure. */
LminCode row_subset_create(const Model *view, const double *marks, RowSubset *subset);
void row_subset_destroy(RowSubset *subset);
/* As model_fold_rows. */
void row_subset_fold(const RowSubset *subset, MPI_Op operation, int width, double *values);

#endif /* LMIN_MODEL_ROWS_ROW_SUMS_H */
