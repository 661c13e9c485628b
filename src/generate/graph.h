/* Undirected graphs without loops, for the generators. All functions are collective. */
#ifndef LMIN_GENERATE_GRAPH_H
#define LMIN_GENERATE_GRAPH_H

#include "dist/pool.h"

typedef struct {
  int64_t i, j; /* from 0, with i < j */
  double weight;
  int64_t line;
} Edge;

/* The ranks' edges, one rank after the other, ascend by i; and then by j, but in a torus. */
typedef struct {
  int64_t vertices, edge_count;
  Edge *edges;
} Graph;

/* Each edge is there with this probability, and has weight 1. */
LminCode graph_at_random(Pool *pool, int64_t vertices, double density, uint64_t seed, Graph *graph);
/* Likewise for a mean degree, of at most vertices - 1. It is another graph than that of the same density. */
LminCode graph_of_degree(Pool *pool, int64_t vertices, double degree, uint64_t seed, Graph *graph);
/* Likewise with the edges from each of the first `side` vertices to each of as many others. */
LminCode graph_bipartite(Pool *pool, int64_t side, double density, uint64_t seed, Graph *graph);
/* A grid of at least 3 by 3 that wraps round, with weights 1 and -1 at random. */
LminCode graph_torus(Pool *pool, int64_t rows, int64_t columns, uint64_t seed, Graph *graph);

/* From a line "vertices edges" and lines "i j [weight]", or from DIMACS's "p edge ..." and "e i j". Vertices
 * start at 1. Loops are dropped, and an edge that is repeated with the same weight counts once. */
LminCode graph_read(Pool *pool, const char *path, Graph *graph);

#endif /* LMIN_GENERATE_GRAPH_H */
