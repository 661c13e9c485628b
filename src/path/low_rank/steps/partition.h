/* Where the factor V of a sparse form lives. The ranks form a grid: the rows of V are cut into parts, and its
 * columns into groups. Ranks of one group trade the rows that their edges reach, and ranks of one part add up
 * their rows' dot products. A mesh wants parts; a random graph, whose halo is everything, wants groups.
 *
 * A part is a run of the breadth-first order. Within it the rows stand by colour, and no edge joins two of
 * one colour. Colours do not depend on the rank count. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_PARTITION_H
#define LMIN_PATH_LOW_RANK_STEPS_PARTITION_H

#include "dist/halo.h"
#include "linalg/adjacency.h"
#include "presolve/sparse/sparse_form.h"

/* What every rank works out alike, before anything is dealt out. */
typedef struct {
  Pool pool;
  Adjacency graph;
  int32_t *order, *colour;
  int colours;
  int64_t separator; /* the widest level */
} Ordering;

typedef struct {
  int parts, groups;
  int64_t most_rows, most_ghosts, most_neighbours; /* of one part */
} GridShape;

/* Collective. */
LminCode ordering_create(const SparseForm *form, Ordering **ordering);
/* Not collective; accepts NULL. */
void ordering_destroy(Ordering *ordering);
/* Not collective. The grid of least estimated work and traffic. A failure to allocate is recorded. */
GridShape ordering_choose_grid(Ordering *ordering, int ranks, double row_bytes);

enum { NEIGHBOUR_PADDING = 32 }; /* zeros after the last neighbour, for a kernel that prefetches */

typedef struct {
  Pool pool;
  Team *team;
  int parts, groups, part, group;
  Team down, across; /* the ranks of this group, and of this part */

  int64_t vertices;
  int32_t *position; /* by vertex: part p has the positions from cut[p] up to cut[p + 1] */
  int64_t *cut;

  int64_t rows, ghosts; /* ghosts follow this part's own rows */
  int32_t *vertex;      /* by row and ghost */
  int64_t *start;       /* by row */
  int32_t *neighbour;   /* rows and ghosts */
  int32_t *edge;        /* beside each neighbour; a method may drop it from the pool */

  int colours;
  int64_t *first_row, *first_ghost; /* by colour, and one more */
  Halo *halos;                      /* by colour */
  int64_t most_sent;                /* by one of those */
} Partition;

/* Collective. Destroying accepts NULL. */
LminCode partition_create(const Ordering *ordering, GridShape shape, Partition **partition);
void partition_destroy(Partition *partition);

/* Collective. Sums over the groups, of `count` floats or doubles. */
void partition_sum_across(Partition *partition, void *values, int64_t count, bool is_single);

#endif /* LMIN_PATH_LOW_RANK_STEPS_PARTITION_H */
