/* Fill-reducing orders for a graph that one rank holds, by CHOLMOD's AMD, CAMD and nested dissection. Nothing
 * is collective; a failure is recorded in the team, and the caller releases the tree's pool in any case. */
#ifndef LMIN_LINALG_LDL_ORDERING_H
#define LMIN_LINALG_LDL_ORDERING_H

#include "linalg/ldl/assembly_tree.h"

typedef struct {
  double factorisations; /* to be expected; they decide how much an ordering may cost */
  double memory;         /* that it may take */
  int ranks;             /* that will share the tree */
  bool may_be_in_order;  /* see LdlPattern */
} OrderingGoal;

/* Backward, if that may serve and fills little. Else by minimum degree, or by nested dissection where that is
 * worth finding and takes less time. */
void order_for_time(Team *team, PairGraph graph, OrderingGoal goal, AssemblyTree *tree);
/* With the pivots in the order of their numbers. */
void order_as_numbered(Team *team, PairGraph graph, AssemblyTree *tree);

/* The time of nested dissection, and the bytes at the height of it and of minimum degree. */
double dissection_flops(double order, double pairs);
static const double DISSECTION_PAIR_BYTES = 90;
static const double MINIMUM_DEGREE_PAIR_BYTES = 44;

/* A *hub*, such as a linking column, has so many neighbours that any order would leave it for the end.
 * Without the hubs a block-angular graph falls apart, and minimum degree is spared a quadratic time. count[k]
 * is that of the vertices whose degree has k bits, and this is the degree above which they are hubs. */
enum { DEGREE_BITS = 33 };
int64_t hub_degree(const int64_t count[DEGREE_BITS], double order, double pairs);
/* Collective. The same for the columns of a matrix: this rank's, by their starts, and some more of given
 * lengths, which are the same on all ranks. */
int64_t hub_length(Team *team, const int64_t *start, int64_t columns, const int64_t *lengths, int64_t more);

static inline int degree_bits(int64_t degree) {
  return degree == 0 ? 0 : 64 - __builtin_clzll((unsigned long long)degree);
}

/* A tree is shared by cutting off its subtrees of at most `most_flops`. `flops` gets the work of each front's
 * subtree. Returns the time on these ranks; where sharing does not pay, most_flops is infinite. */
double tree_share(const AssemblyTree *tree, int ranks, double *flops, double *most_flops);

#endif /* LMIN_LINALG_LDL_ORDERING_H */
