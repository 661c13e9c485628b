/* Coarsens a weighted graph: one whose values are the weights of its edges, and whose diagonal has those of
 * its vertices. Functions are collective. */
#ifndef LMIN_LINALG_GRAPH_CLUSTERS_H
#define LMIN_LINALG_GRAPH_CLUSTERS_H

#include "linalg/graph.h"

/* Gathers near vertices into clusters of up to about the weight `aim`, and makes the weighted graph of those.
 * `cluster` goes by own vertex and ghost. */
LminCode graph_coarsen(const Graph *graph, double aim, int64_t *cluster, Graph **coarse);

#endif /* LMIN_LINALG_GRAPH_CLUSTERS_H */
