/* Connected components of a graph whose nodes all ranks know, and whose edges are spread over them. */
#ifndef LMIN_PRESOLVE_COMPONENTS_H
#define LMIN_PRESOLVE_COMPONENTS_H

#include "dist/team.h"

typedef struct {
  int64_t *leader; /* by node */
  bool joined;     /* some edge has linked two components */
} Components;

/* Not collective. */
void components_join(Components *components, int64_t first, int64_t second);

/* Collective. leader[k] becomes the least node of k's component. `join_edges` calls components_join for each
 * of this rank's edges, and may itself be called several times. */
void components_find(Team *team, int64_t nodes, void (*join_edges)(const void *graph, Components *components),
                     const void *graph, int64_t *leader);

#endif /* LMIN_PRESOLVE_COMPONENTS_H */
