/* Moves a Model's columns to the ranks that its graph suggests, where the steps then trade far fewer rows.
 * The choice depends on the Model and the number of ranks alone. Functions are collective unless noted. */
#ifndef LMIN_PATH_PDHG_STEPS_COLUMN_PLACEMENT_H
#define LMIN_PATH_PDHG_STEPS_COLUMN_PLACEMENT_H

#include "model/rows/row_owners.h"

typedef struct {
  Pool pool;
  /* The same rows, and the columns that this rank has been given. The layout knows those alone: its shape has
   * only this rank's cones, and it has no global numbers. */
  Model model;
  Layout layout;
  RowOwners *owners; /* of that model */
  Forest *home;      /* from a share of the given Model to one of this */
} ColumnPlacement;

/* The result is NULL where the Model's own placement stands, and after a failure. */
LminCode column_placement_find(const RowOwners *given, ColumnPlacement **placement);
/* Not collective. Frees the columns, bounds and limits, once the caller has its own copies. */
void column_placement_drop_data(ColumnPlacement *placement);
/* Accepts NULL. */
void column_placement_destroy(ColumnPlacement *placement);

#endif /* LMIN_PATH_PDHG_STEPS_COLUMN_PLACEMENT_H */
