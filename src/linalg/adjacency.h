/* A small graph, whole on one rank. Nothing is collective; a failure to allocate is recorded. */
#ifndef LMIN_LINALG_ADJACENCY_H
#define LMIN_LINALG_ADJACENCY_H

#include "linalg/workspace.h"

typedef struct {
  int64_t vertices;
  int64_t *start;
  int32_t *neighbour;
  int32_t *entry; /* beside each neighbour: which of the given entries joins the two; may be NULL */
} Adjacency;

/* Entries on the diagonal are passed over. */
Adjacency adjacency_of(Pool *pool, int64_t vertices, const MatrixEntry *entries, int64_t count,
                       bool with_entries);

#endif /* LMIN_LINALG_ADJACENCY_H */
