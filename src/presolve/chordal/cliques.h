/* The cliques of a chordal extension of the Pattern of a Model's PSD blocks.
 *
 * A matrix that is given on a chordal pattern has a semidefinite completion if and only if each of its
 * cliques is semidefinite. Indices are those of model/block_index.h. All ranks hold the same tree, which does
 * not depend on their number. */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUES_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUES_H

#include "presolve/chordal/pattern.h"

typedef struct {
  int64_t parent; /* an earlier clique that has all of the separator; -1 if that is empty */
  int64_t order, separator;
  /* First the separator, which is what it shares with earlier cliques; then its own. Each part ascends. */
  int64_t *members;
} Clique;

typedef struct {
  Pool pool;
  Pattern pattern;
  int64_t count; /* 0 if the search was given up */
  Clique *cliques;
  int64_t *home;                 /* by index: the first clique that has it; -1 for a second-order block */
  int64_t width;                 /* the largest order */
  int64_t coordinates, overlaps; /* entries of the lower triangles of all cliques, and of all separators */
} CliqueTree;

/* Collective. Orders by AMD, and merges cliques while that makes a Newton step
 * cheaper. Gives up if such a step is sure to take more than `most_flops`. */
LminCode clique_tree_create(const Model *model, double most_flops, CliqueTree **tree);
/* Collective. The least flops of a Newton step on the cliques, at the speed of a matrix product. */
LminCode clique_tree_step_flops(const CliqueTree *tree, double *flops);

static inline int64_t triangle_size(int64_t order) {
  return order * (order + 1) / 2;
}

/* The first clique that has an entry of the pattern. */
static inline int64_t clique_of_entry(const CliqueTree *tree, Position at) {
  return tree->home[at.i] > tree->home[at.j] ? tree->home[at.i] : tree->home[at.j];
}

/* Where an index stands among a clique's members, or -1. Not collective. */
int64_t clique_place(const Clique *clique, int64_t index);

/* Whether an entry of a PSD block is in the pattern or in its extension. */
static inline bool cliques_have_entry(const CliqueTree *tree, Position at) {
  const int64_t k = clique_of_entry(tree, at);
  return k >= 0 && clique_place(&tree->cliques[k], at.i) >= 0 && clique_place(&tree->cliques[k], at.j) >= 0;
}

/* Where an entry between two members stands in the clique's packed triangle. */
static inline int64_t clique_entry(const Clique *clique, Position at) {
  return triangle_index(clique->order, clique_place(clique, at.i), clique_place(clique, at.j));
}

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUES_H */
