/* Gives each row of a Model to one of the ranks whose columns touch it, so that a product with A trades only
 * the rows that ranks have in common. A rank numbers its own rows first, and then its ghosts: the rows of
 * others that it touches. Nothing here has the length of all rows. Functions are collective. */
#ifndef LMIN_MODEL_ROWS_ROW_OWNERS_H
#define LMIN_MODEL_ROWS_ROW_OWNERS_H

#include "dist/forest.h"
#include "model/model.h"

typedef struct RowOwners {
  Pool pool;
  const Model *model;
  int64_t owned, ghosts;
  /* The Model as this rank sees it: with these rows only, in these numbers. It is for code that is written
   * with row_sums.h, and in its Solutions the ghosts have their owners' values. */
  Model view;
  double *slice; /* scratch for this rank's row_slice */

  /* NULL on one rank. */
  int64_t *number; /* of each row in the Model */
  double *scratch; /* by row */
  Forest *halo;    /* from the ghosts to their owners */
  Forest *home;    /* from the own rows to their places in the slices */
} RowOwners;

/* The model must outlive the result. */
LminCode row_owners_create(const Model *model, RowOwners **owners);
/* The own rows, and each rank's ghosts, are numbered as a pass over the columns meets them. This takes a pass
 * that has the scalars in this order, which then runs through its rows almost in sequence. */
LminCode row_owners_create_in_order(const Model *model, const int64_t *scalar_at, RowOwners **owners);
/* Accepts NULL. */
void row_owners_destroy(RowOwners *owners);

/* Copies the owners' values to their ghosts; and folds the ghosts' into their owners', as forest_collect. */
void row_owners_spread(const RowOwners *owners, const double *own, double *ghosts);
void row_owners_collect(const RowOwners *owners, MPI_Op operation, const double *ghosts, double *own);

/* Between a vector by own rows and this rank's slice of it. */
void row_owners_from_slice(const RowOwners *owners, const double *slice, double *own);
void row_owners_to_slice(const RowOwners *owners, const double *own, double *slice);
/* Between a vector by rows in a Solution of the Model, and one in a Solution of the view. */
void row_owners_to_view(const RowOwners *owners, const double *stated, double *viewed);
LminCode row_owners_from_view(const RowOwners *owners, const double *viewed, double *stated);

#endif /* LMIN_MODEL_ROWS_ROW_OWNERS_H */
