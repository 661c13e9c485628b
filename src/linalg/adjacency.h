/* The graph of a sparse symmetric matrix. Nothing is collective; a failure to allocate is recorded. */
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

static inline int64_t adjacency_degree(const Adjacency *graph, int64_t vertex) {
  return graph->start[vertex + 1] - graph->start[vertex];
}

/* With more neighbours than 10 sqrt(n), a vertex would put most of the graph into one level of a search. */
static inline bool is_hub(int64_t degree, int64_t vertices) {
  return degree * degree > 100 * vertices;
}

/* Lists the vertices breadth first, so that neighbours stand close, with hubs last. Returns the size of the
 * widest level: a separator, of about sqrt(n) vertices in a mesh and a third of all in a random graph. */
int64_t adjacency_breadth_first(const Adjacency *graph, Pool *pool, int32_t *order);
/* Greedily, so that neighbours differ. Returns how many colours it took. */
int adjacency_colour(const Adjacency *graph, Pool *pool, int32_t *colour);

#endif /* LMIN_LINALG_ADJACENCY_H */
