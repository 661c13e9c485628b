/* This rank's columns of A, stored so that one pass over them forms both A'y and A x.
 *
 * A strip is a run of columns that are equally long, which makes its loops predictable. A row's y and its sum
 * stand side by side, so the entry that has just read one finds the other in the cache. */
#ifndef LMIN_PATH_PDHG_STEPS_STRIPS_H
#define LMIN_PATH_PDHG_STEPS_STRIPS_H

#include "model/rows/row_owners.h"

enum {
  STRIP_COLUMNS = 256,
  LOOKAHEAD = 64 /* entries, by which a row is fetched before it is read; `row` has so many to spare */
};

typedef struct {
  int64_t first, entry;  /* its first column, and that one's first entry */
  int32_t count, length; /* its columns, and the entries of each */
} Strip;

typedef struct {
  double y, sum;
} RowCell;

/* The columns are this rank's share of x, with the scalars in another order: the `plain` ones, whose bounds
 * are [0, inf), come first. No strip reaches across the end of those, or of the scalars. */
typedef struct {
  const RowOwners *owners;
  int64_t columns, plain, scalars;
  int64_t *scalar_at; /* by column below `scalars`: its index in the share */
  int64_t strip_count, scalar_strips;
  Strip *strips;
  int32_t *row;
  double *value;

  RowCell *cells; /* by own row and ghost */
  double *ghosts; /* the owners' scratch */
  bool is_large;  /* the cells outgrow a core's own cache, so they are fetched ahead */
} Strips;

/* Not collective. A failure to allocate is recorded in the team. */
Strips strips_of(const RowOwners *owners, Pool *pool);

/* Not collective. Adds the next column to the strips; its entries start at `entry`. */
void strips_append(Strips *matrix, int64_t column, int64_t entry, int64_t length);

static inline int64_t strips_share_index(const Strips *matrix, int64_t column) {
  return column < matrix->scalars ? matrix->scalar_at[column] : column;
}

/* For a loop over all entries. */
static inline void strips_fetch_ahead(const Strips *matrix, int64_t entry) {
  __builtin_prefetch(&matrix->cells[matrix->row[entry + LOOKAHEAD]]);
}

/* A pass starts with strips_begin, which is collective, as strips_end is. Vectors by row have the own rows.
 * `y` may be NULL for a pass that gathers nothing. */
void strips_begin(Strips *matrix, const double *y);
/* out = A'y, and sums += A x, for the columns of one strip. */
void strip_gather(const Strips *matrix, const Strip *strip, double *out);
void strip_scatter(Strips *matrix, const Strip *strip, const double *x);
/* Folds the ranks' sums by MPI_SUM or MPI_MAX. */
void strips_end(Strips *matrix, MPI_Op operation, double *sums);

/* Collective. Whole passes. */
void strips_apply(Strips *matrix, const double *x, double *rows);
void strips_adjoint(Strips *matrix, const double *y, double *x);

#endif /* LMIN_PATH_PDHG_STEPS_STRIPS_H */
