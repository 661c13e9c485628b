/* The part of a multifrontal factor that one rank holds alone. What its roots leave for the boundary goes to
 * an outbox. Nothing here is collective; a failure to allocate is recorded in the team. */
#ifndef LMIN_LINALG_LDL_SUBTREES_H
#define LMIN_LINALG_LDL_SUBTREES_H

#include "linalg/ldl/assembly_tree.h"
#include "linalg/ldl/front.h"

typedef struct {
  AssemblyTree tree;
  int64_t *offsets; /* in the panels, of each pair */
  int64_t pairs;
  double *sign; /* by position */

  int64_t stack_entries, outbox_entries;
  int32_t most_height;
  int64_t *panel, *update; /* by front: where those start, in `panels` and on the stack */
  bool *is_first_child;    /* by front: it clears its parent's update */
  double *panels, *stack, *below;
} Subtrees;

/* The tree has been made of this graph. Lists its rows, and counts the memory. All is in the tree's pool. */
void subtrees_plan(Subtrees *subtrees, PairGraph graph);
/* What this will allocate. */
double subtrees_bytes(const Subtrees *subtrees);
void subtrees_allocate(Subtrees *subtrees);

/* `values` go by pair, and the guards by position. The outbox gets the lower triangle of each root's update
 * in turn, by columns. */
void subtrees_factor(Subtrees *subtrees, const double *values, double *guards, double *outbox);
/* In place; x goes by position, the boundary's too. */
void subtrees_solve_forward(const Subtrees *subtrees, double *x);
void subtrees_solve_backward(const Subtrees *subtrees, double *x);

#endif /* LMIN_LINALG_LDL_SUBTREES_H */
