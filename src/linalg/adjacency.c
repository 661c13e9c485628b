#include "linalg/adjacency.h"

#include "linalg/search.h"

enum { LOOK_AHEAD = 8 }; /* vertices, by which a walk prefetches their lists */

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

/* Appends the component of order[*end - 1]. Returns its widest level. */
static int64_t spread(const Adjacency *graph, bool *is_listed, int32_t *order, int64_t *end) {
  int64_t widest = 0;
  for (int64_t next = *end - 1; next < *end;) {
    const int64_t level_end = *end;
    if (level_end - next > widest) widest = level_end - next;
    for (; next < level_end; next++) {
      if (next + LOOK_AHEAD < *end)
        __builtin_prefetch(graph->neighbour + graph->start[order[next + LOOK_AHEAD]]);
      for (int64_t k = graph->start[order[next]]; k < graph->start[order[next] + 1]; k++) {
        if (!is_listed[graph->neighbour[k]]) order[(*end)++] = graph->neighbour[k];
        is_listed[graph->neighbour[k]] = true;
      }
    }
  }
  return widest;
}

int64_t adjacency_breadth_first(const Adjacency *graph, Pool *pool, int32_t *order) {
  const int64_t n = graph->vertices;
  bool *is_listed = POOL_NEW(pool, bool, n);
  if (!is_listed) return 0;
  int64_t hubs = 0, widest = 0, end = 0;
  for (int32_t v = 0; v < n; v++) {
    is_listed[v] = is_hub(adjacency_degree(graph, v), n);
    if (is_listed[v]) order[n - ++hubs] = v;
  }
  for (int32_t v = 0; v < n; v++) {
    if (is_listed[v]) continue;
    is_listed[order[end++] = v] = true;
    const int64_t width = spread(graph, is_listed, order, &end);
    if (width > widest) widest = width;
  }
  pool_drop(pool, is_listed);
  return widest + hubs;
}

int adjacency_colour(const Adjacency *graph, Pool *pool, int32_t *colour) {
  int32_t *last_taken_by = POOL_NEW(pool, int32_t, graph->vertices + 1), colours = 1;
  for (int32_t v = 0; last_taken_by && v < graph->vertices; v++) {
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      if (graph->neighbour[k] < v) last_taken_by[colour[graph->neighbour[k]]] = v + 1;
    for (colour[v] = 0; last_taken_by[colour[v]] == v + 1;) colour[v]++;
    if (colour[v] >= colours) colours = colour[v] + 1;
  }
  pool_drop(pool, last_taken_by);
  return colours;
}
