#include "presolve/components.h"

#include "dist/reduce.h"

static int64_t find_leader(int64_t *leader, int64_t node) {
  while (leader[node] != node) {
    leader[node] = leader[leader[node]];
    node = leader[node];
  }
  return node;
}

void components_join(Components *components, int64_t first, int64_t second) {
  const int64_t a = find_leader(components->leader, first), b = find_leader(components->leader, second);
  if (a == b) return;
  components->leader[a > b ? a : b] = a > b ? b : a;
  components->joined = true;
}

/* Each rank joins what its own edges link, and all take the least leaders, until no edge links more. */
void components_find(Team *team, int64_t nodes, void (*join_edges)(const void *graph, Components *components),
                     const void *graph, int64_t *leader) {
  for (int64_t k = 0; k < nodes; k++) leader[k] = k;
  for (bool again = true; again;) {
    Components components = {leader, false};
    join_edges(graph, &components);
    for (int64_t k = 0; k < nodes; k++) leader[k] = leader[leader[k]];
    reduce_array(team, leader, nodes, MPI_INT64_T, MPI_MIN);
    again = team->size > 1 && reduce_any(team, components.joined);
  }
}
