/* A Graph, moved to where its matrix is multiplied by a block of vectors. The ranks form a grid: the rows of
 * the block are cut into *parts*, and its columns into *groups*. Ranks of one group trade the rows that their
 * edges reach, and ranks of one part add up their rows' dot products. A mesh wants parts; a random graph,
 * whose halo is everything, wants groups.
 *
 * Within a part the rows stand by colour. Those of a colour that other parts read come first, so that they
 * can travel while the rest are computed. Functions are collective. */
#ifndef LMIN_LINALG_PARTITION_H
#define LMIN_LINALG_PARTITION_H

#include "linalg/graph.h"
#include "linalg/sliced_vectors.h"

enum { NEIGHBOUR_PADDING = 32 }; /* zeros after the last neighbour, for a kernel that prefetches */

typedef struct {
  Span rows, border; /* the border is the first of those rows */
  int64_t first_ghost;
  Forest *halo;
} Colour;

typedef struct {
  Pool pool;
  Team *team;
  int parts, groups, part, group;
  Team across; /* the ranks of this part */

  int64_t vertices;     /* in all */
  int64_t rows, ghosts; /* ghosts follow this part's own rows */
  int32_t *vertex;      /* by row and ghost */
  int64_t *start;       /* by row */
  int32_t *neighbour;   /* rows and ghosts, in the order of the graph's lists */
  double *value;        /* beside each neighbour; the caller may change them */
  Forest *home;         /* from the graph's own vertices to the rows */
  Root *place;          /* by the graph's own vertex: its part, and its row there */

  int colour_count;
  Colour *colours;
} Partition;

/* Arrays by the graph's own vertex. */
typedef struct {
  int32_t *rank;   /* that a vertex would go to if there were one group; consecutive ranks make a part */
  int32_t *colour; /* may be NULL if there is one */
  int colours, groups;
} Arrangement;

/* Fills in `rank`, for the ghosts too and for any count of ranks, so that those have about equal work and few
 * edges between them. */
LminCode partition_assign(const Graph *graph, int ranks, int32_t *rank);

typedef struct {
  int parts, groups;
  int64_t most_rows, most_ghosts, most_neighbours; /* of one part */
} GridShape;

/* What an assignment to `ranks` ranks comes to, with so many groups. */
LminCode partition_foresee(const Graph *graph, const int32_t *rank, int ranks, int groups, GridShape *shape);

LminCode partition_create(const Graph *graph, Arrangement arrangement, Partition **partition);
/* Accepts NULL. */
void partition_destroy(Partition *partition);

/* `items` go by row and ghost. Begins to bring one colour's ghosts up to date; forest_end on its halo waits.
 */
static inline void partition_begin_sharing(const Partition *partition, const Colour *colour, size_t size,
                                           void *items) {
  forest_begin_spread(colour->halo, size, items,
                      (char *)items + (size_t)(partition->rows + colour->first_ghost) * size);
}

/* For one group. Copies vectors over the first vertices to the rows of those, which are among the first
 * `rows`. The copy's indices are rows, in no order. */
LminCode partition_move_vectors(const Partition *partition, const SlicedVectors *from, int64_t rows,
                                Pool *pool, SlicedVectors *to);

/* Brings all ghosts up to date. */
void partition_share(const Partition *partition, size_t size, void *items);
/* Sums over the groups, of `count` floats or doubles. */
void partition_sum_across(Partition *partition, void *values, int64_t count, bool is_single);

#endif /* LMIN_LINALG_PARTITION_H */
