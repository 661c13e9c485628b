/* The cliques of a chordal extension of the Pattern of a Model's PSD blocks, in even slices over the ranks.
 *
 * A matrix that is given on a chordal pattern has a semidefinite completion if and only if each of its
 * cliques is semidefinite. Indices are those of model/block_index.h. The tree does not depend on the number
 * of ranks. Functions are collective. */
#ifndef LMIN_PRESOLVE_CHORDAL_CLIQUES_H
#define LMIN_PRESOLVE_CHORDAL_CLIQUES_H

#include "presolve/chordal/clique_search.h"
#include "presolve/chordal/pattern.h"

/* Those of all ranks. */
typedef struct {
  CliqueForm form;
  int64_t count;                 /* 0 if the search was given up */
  int64_t width;                 /* the largest order */
  int64_t coordinates, overlaps; /* entries of the lower triangles of all cliques, and of all separators */
} CliqueSizes;

typedef struct {
  Pool pool;
  Pattern pattern;
  CliqueSizes all;
  Span own;
  Clique *cliques; /* own.count of them */
  int64_t members; /* of those, with repeats */
} CliqueTree;

/* Gives up if a Newton step is sure to take more than `most_flops`. A tree that `is_plain` has one region,
 * and no dual form. */
LminCode clique_tree_create(const Model *model, double most_flops, bool is_plain, CliqueTree **tree);
/* The least flops of a Newton step on the cliques, at the speed of a matrix product. */
LminCode clique_tree_step_flops(const CliqueTree *tree, double *flops);

#define FOR_EACH_CLIQUE(clique, tree)                                                                        \
  for (const Clique *(clique) = (tree)->cliques; (clique) < (tree)->cliques + (tree)->own.count; (clique)++)

/* Where each index of a clique's separator stands among its parent's members. */
static inline const int64_t *places_in_parent(const Clique *clique) {
  return clique->members + clique->order;
}

#endif /* LMIN_PRESOLVE_CHORDAL_CLIQUES_H */
