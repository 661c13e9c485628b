/* Moves a Model's columns to the ranks that its graph suggests, where the steps then trade far fewer rows.
 * The choice depends on the Model and the number of ranks alone. Functions are collective unless noted. */
#ifndef LMIN_MODEL_PLACEMENT_COLUMN_PLACEMENT_H
#define LMIN_MODEL_PLACEMENT_COLUMN_PLACEMENT_H

#include "model/rows/row_owners.h"

typedef struct {
  Pool pool;
  /* The same rows, and the columns that this rank has been given, in their order. The layout knows those
   * alone: its shape has only this rank's cones, each with its first coordinate in the given Model. */
  Model model;
  Layout layout;
  RowOwners *owners; /* of that model */
  Forest *home;      /* from a share of the given Model to one of this */
} ColumnPlacement;

typedef LminCode MakeOwners(const Model *model, RowOwners **owners);

/* For a Model with no PSD block. The result is NULL where its own placement stands, as it does beside
 * coupled scalars, and after a failure. */
LminCode column_placement_find(const RowOwners *given, MakeOwners *make_owners, ColumnPlacement **placement);
/* Likewise, but it only spreads the columns with one entry evenly, where a few ranks have most of them. */
LminCode column_placement_spread(const RowOwners *given, MakeOwners *make_owners,
                                 ColumnPlacement **placement);
/* A scattered layout with the same shares, and the given Model's whole shape. The caller destroys it, also
 * after a failure. */
LminCode column_placement_layout(const ColumnPlacement *placement, const Layout *given, Layout **layout);
/* Not collective. Frees the columns, bounds and limits, once the caller has its own copies. */
void column_placement_drop_data(ColumnPlacement *placement);
/* Accepts NULL. */
void column_placement_destroy(ColumnPlacement *placement);

#endif /* LMIN_MODEL_PLACEMENT_COLUMN_PLACEMENT_H */
