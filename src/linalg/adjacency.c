#include "linalg/adjacency.h"

#include "linalg/search.h"

Adjacency adjacency_of(Pool *pool, int64_t vertices, const MatrixEntry *entries, int64_t count,
                       bool with_entries) {
  int64_t *start = POOL_NEW(pool, int64_t, vertices + 2);
  Adjacency graph = {.vertices = vertices, .start = start};
  if (!start) return graph;
  for (int64_t k = 0; k < count; k++)
    if (entries[k].i != entries[k].j) start[entries[k].i + 2]++, start[entries[k].j + 2]++;
  counts_to_cursors(start, vertices);
  graph.neighbour = POOL_NEW(pool, int32_t, start[vertices + 1]);
  if (with_entries) graph.entry = POOL_NEW(pool, int32_t, start[vertices + 1]);
  for (int64_t k = 0; k < count && pool->team->code == LMIN_OK; k++) {
    const int i = entries[k].i, j = entries[k].j;
    if (i == j) continue;
    if (with_entries) graph.entry[start[i + 1]] = graph.entry[start[j + 1]] = (int32_t)k;
    graph.neighbour[start[i + 1]++] = j;
    graph.neighbour[start[j + 1]++] = i;
  }
  return graph;
}
