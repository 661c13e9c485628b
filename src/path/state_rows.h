/* Saves and loads vectors whose rows have owners, in an order that does not depend on the ranks. */
#ifndef LMIN_PATH_STATE_ROWS_H
#define LMIN_PATH_STATE_ROWS_H

#include "model/rows/row_owners.h"
#include "path/state.h"

/* The kind is STATE_SLICE or STATE_SLICED_NUMBERS. */
static inline void state_own_rows_as(StateVisitor *visitor, const char *name, StateKind kind,
                                     const RowOwners *owners, double *own) {
  const Model *model = owners->model;
  if (!visitor->loading) row_owners_to_slice(owners, own, owners->slice);
  visitor->item(visitor, name, kind, owners->slice, row_slice(model->rows, model->team).count);
  if (visitor->loading) row_owners_from_slice(owners, owners->slice, own);
}

static inline void state_own_rows(StateVisitor *visitor, const char *name, const RowOwners *owners,
                                  double *own) {
  state_own_rows_as(visitor, name, STATE_SLICE, owners, own);
}

#endif /* LMIN_PATH_STATE_ROWS_H */
