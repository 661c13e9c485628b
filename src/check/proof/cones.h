/* Proves that a block lies in its cone, wherever its entries are within their enclosures. */
#ifndef LMIN_CHECK_PROOF_CONES_H
#define LMIN_CHECK_PROOF_CONES_H

#include "check/proof/budget.h"
#include "linalg/enclosure.h"
#include "model/layout.h"

/* This rank's piece of a block, as plain entries. Those that are listed stand in place of the others. */
typedef struct {
  const Piece *piece;
  const double *others; /* the whole share, or NULL for zeros */
  int64_t count;
  const int64_t *local; /* ascending indices into the share */
  const Enclosure *listed;
} BlockEntries;

/* Collective over the piece's grid, whose ranks all get the same result. A large matrix with few entries and
 * no `others` takes a sparse factor, and no memory by the square of its order. */
bool block_is_in_cone(const Layout *layout, bool is_slack, const BlockEntries *entries, Budget *budget);

#endif /* LMIN_CHECK_PROOF_CONES_H */
