/* Cuts a distributed graph into parts of equal weight with few edges between them. */
#ifndef LMIN_LINALG_GRAPH_PARTITION_H
#define LMIN_LINALG_GRAPH_PARTITION_H

#include "linalg/graph.h"

/* Collective. `weight` goes by own vertex, and is not negative; `part` by own vertex and ghost. Each edge
 * counts once, whatever its value, and those of hubs not at all. Parts with near numbers lie near each other.
 *
 * The parts are consecutive ranges of the vertices where those cut few edges, or no partition is found that
 * cuts clearly fewer. `is_reordered`, which may be NULL, is false then. Even a random graph's cut falls by a
 * quarter. The result is the same each time on the same ranks. It costs some tens of passes over a rank's
 * edges, and each rank holds a graph with some tens of vertices for each part. */
LminCode graph_partition(const Graph *graph, const int32_t *weight, int parts, int32_t *part,
                         bool *is_reordered);

#endif /* LMIN_LINALG_GRAPH_PARTITION_H */
