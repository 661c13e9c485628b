/* The fronts of a multifrontal factor that the ranks share. Every rank knows their tree. The fronts of one
 * depth make a *level*: they divide the ranks among them by their cost, and one exchange then adds their
 * updates to their parents. The schedule is static, so each sum has a fixed order. Functions are collective.
 */
#ifndef LMIN_LINALG_LDL_TOP_H
#define LMIN_LINALG_LDL_TOP_H

#include "dist/forest.h"
#include "linalg/ldl/assembly_tree.h"
#include "linalg/ldl/front.h"
#include "linalg/ldl/grid_front.h"

/* Where a rank keeps its share of a front: in its storage, and in its vector. */
typedef struct {
  int64_t panel, update;
  int32_t pivots, below;
} FrontStart;

typedef struct {
  Placement placement;
  FrontStart *start; /* by rank of the placement */
  FrontGrid *grid;   /* on those ranks, unless it is whole */
} SharedFront;

typedef struct {
  int32_t count, *fronts; /* this rank's */
  Forest *updates;        /* from their entries to the parents' */
  Forest *rows;           /* from this rank's rows below them to the parents' */
  Span below;             /* those rows, in the vector */
} Level;

typedef struct {
  Team *team;
  AssemblyTree tree; /* its pool holds the rest */
  SharedFront *shared;
  double *sign; /* by position */
  int32_t level_count;
  Level *levels; /* the deepest first */
  int32_t led;   /* the length of this rank's vector: its pivots and its rows below them */
  int64_t storage_entries, scratch_entries;

  double factor_flops, solve_flops; /* of all fronts */
  double time;                      /* of front_flops, on these ranks */
  double bytes;                     /* that top_connect takes on this rank */

  int32_t grid_count;
  FrontGrid *grids;
  double *storage, *outbox, *scratch;
  int *counts;
} Top;

/* The graph's order and signs are the same on all ranks, and each has some of its pairs. A positive
 * `grid_order` puts a front of at least that order on a grid of all ranks. */
LminCode top_plan(Team *team, PairGraph graph, int64_t grid_order, Top *top);
/* Opens the grids and the exchanges, and allocates the factor. */
LminCode top_connect(Top *top);
/* Also after a failure, or if it is zeroed. */
void top_close(Top *top);

/* These four are not collective. Where a vertex stands as a pivot in the ranks' vectors. */
Root top_vector_root(const Top *top, int32_t vertex);
/* Where the vertices below a subtree's root stand in the vector of its parent. Sums climb the tree as the
 * updates do, so no rank hears from all others, even if a pivot touches every subtree. */
void top_row_roots(const Top *top, const int32_t *vertices, int32_t count, Root *roots);
/* Where an entry of the matrix is stored. */
Root top_entry_root(const Top *top, Pair pair);
/* The same for the lower triangle, by columns, of a subtree's update. A failure to allocate is recorded. */
void top_update_roots(const Top *top, const int32_t *vertices, int32_t count, Root *roots);

/* Not collective. What the rank at this place of its placement holds of a front. */
static inline FrontShare top_share(const Top *top, int32_t f, int place) {
  return front_share(top->tree.fronts[f].width, top->tree.fronts[f].height, top->shared[f].placement, place);
}

static inline int top_own_place(const Top *top, int32_t f) {
  return top->team->rank - top->shared[f].placement.first_rank;
}

/* The storage has been cleared, and given the entries and the subtrees' updates. Guards go as the vector
 * does. */
void top_factor(Top *top, double *guards);
/* In place, forward and backward. The rows below hold what the subtrees have added, and get the solution. */
void top_solve(Top *top, double *x);

#endif /* LMIN_LINALG_LDL_TOP_H */
