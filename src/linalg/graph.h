/* The graph of a sparse symmetric matrix, with its vertices in even slices over the ranks. A rank numbers its
 * own vertices from 0, and then its ghosts: the neighbours that others own. Functions are collective. */
#ifndef LMIN_LINALG_GRAPH_H
#define LMIN_LINALG_GRAPH_H

#include "dist/forest.h"
#include "linalg/workspace.h"

typedef struct {
  Pool pool;
  Team *team;
  int64_t vertices, edges; /* on all ranks; there are fewer than 2^31 vertices */
  Span own;
  int64_t ghosts;
  int64_t *ghost; /* the vertex that each is */
  Forest *halo;   /* from the own vertices to the ghosts */

  int64_t *start;     /* by own vertex, and one more */
  int32_t *neighbour; /* each list ascends by graph_vertex */
  double *value;      /* beside each neighbour */
  double *diagonal;   /* by own vertex */
} Graph;

/* Any rank may give any entries of either triangle. Those on the diagonal add up; another that is given
 * twice makes two edges. */
LminCode graph_create(Team *team, int64_t vertices, const MatrixEntry *entries, int64_t count, Graph **graph);
/* Accepts NULL. */
void graph_destroy(Graph *graph);

/* These three are not collective. */

/* With more neighbours than 10 sqrt(n), a vertex would put most of the graph into one level of a search. */
static inline bool is_hub(int64_t degree, int64_t vertices) {
  return degree * degree > 100 * vertices;
}

static inline int64_t graph_vertex(const Graph *graph, int64_t local) {
  return local < graph->own.count ? graph->own.first + local : graph->ghost[local - graph->own.count];
}

static inline int64_t graph_degree(const Graph *graph, int64_t own) {
  return graph->start[own + 1] - graph->start[own];
}

/* `items` go by own vertex and ghost. Gives the ghosts their owners'. */
static inline void graph_share(const Graph *graph, size_t size, void *items) {
  forest_spread_items(graph->halo, size, items, (char *)items + (size_t)graph->own.count * size);
}

/* Colours the own vertices and the ghosts so that neighbours differ. The result is that of one greedy pass in
 * the vertices' order, on any number of ranks. */
LminCode graph_colour(const Graph *graph, int32_t *colour, int *colours);
/* About the widest level of a breadth-first search, hubs included: a separator, of some sqrt(n) vertices in a
 * mesh and a third of all in a random graph. It is the same on any number of ranks. */
LminCode graph_separator(const Graph *graph, int64_t *separator);

#endif /* LMIN_LINALG_GRAPH_H */
