/* The symbolic part of a multifrontal factorisation, for a graph that one rank holds: which pivots make a
 * front, and which rows lie below them. Nothing is collective; a failure to allocate is recorded in the team.
 */
#ifndef LMIN_LINALG_LDL_ASSEMBLY_TREE_H
#define LMIN_LINALG_LDL_ASSEMBLY_TREE_H

#include "dist/pool.h"

/* An entry of either triangle. */
typedef struct {
  int32_t i, j;
} Pair;

/* The vertices from `pivots` on are its *boundary*: they stay, last and in their order. A pair may repeat. */
typedef struct {
  int32_t order, pivots;
  const Pair *pairs;
  int64_t count;
  const bool *is_negative; /* by vertex: the sign of its pivot */
} PairGraph;

typedef struct {
  int32_t first, width; /* its pivots, by position. One of width 0 sums the updates of roots */
  int32_t height;       /* at most, until the rows are listed */
  int32_t parent;       /* -1 for a root */
  int64_t rows;         /* where its lists start */
} Front;

typedef struct {
  Pool pool;
  int32_t order, pivots, count;
  int32_t *position; /* by vertex */
  Front *fronts;     /* children come before their parent, and a subtree's fronts together */
  int32_t *row;      /* the positions below each front, ascending */
  int32_t *relative; /* beside each: its index in the parent's front */
} AssemblyTree;

/* An order of elimination, with the elimination tree and the column counts in that order. */
typedef struct {
  int64_t *vertex, *parent, *count;
} Elimination;

/* Merges columns into fronts wherever that saves more time than its zeros cost. The rows are not listed. */
void assembly_tree_create(Team *team, PairGraph graph, Elimination elimination, AssemblyTree *tree);

/* Lists them. With the panels stored one after the other, `offsets` (or NULL) gets the place of each pair. */
void assembly_tree_list_rows(AssemblyTree *tree, PairGraph graph, int64_t *offsets);

/* The front that has this position as a pivot. */
int32_t assembly_tree_front_of(const AssemblyTree *tree, int32_t position);
/* The index of a position in a front that has it, as a pivot or below. */
int32_t assembly_tree_index_in(const AssemblyTree *tree, const Front *front, int32_t position);

static inline int64_t panel_size(const Front *front) {
  return (int64_t)front->width * (front->width + front->height);
}

#endif /* LMIN_LINALG_LDL_ASSEMBLY_TREE_H */
