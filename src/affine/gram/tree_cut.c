/* Where to cut the elimination tree of a sparse factor. The subtrees below the cut are dealt to the ranks,
 * which factor them apart; what is above it, the separator, is factored as one dense matrix. */
#include "affine/gram/spread_factor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The time of a factorisation and its few solves, in flops of a matrix product, for each: */
static const double OPERATION = 1.2;
static const double STORED_ENTRY = 600; /* of a supernode */
static const double UPDATE_ENTRY = 60;  /* of its update */
static const double SUPERNODE = 3e4;
static const double SEPARATOR_ENTRY = 200; /* of the separator's square, which the ranks sum */
static const double SUMMED_ROW = 1000;     /* in the ranks' sums */
static const double LATENCY = 1e8;         /* of those sums, once */
static const double BATCH = 0.01; /* of a rank's share: the subtrees that it takes before the next rank */

typedef struct {
  double work; /* of its whole subtree */
  int64_t node;
} Subtree;

typedef struct {
  int ranks;
  int64_t nodes;
  const int64_t *first; /* by supernode: its first column */
  int64_t *parent;      /* -1 for a root */
  Subtree *heaviest;    /* in descending order, so a node comes before its children */
  int *node_owner;
  double *load, total;
} Tree;

static int by_descending_work(const void *left, const void *right) {
  const Subtree *a = left, *b = right;
  if (a->work != b->work) return a->work > b->work ? -1 : 1;
  return (a->node < b->node) - (a->node > b->node);
}

/* Children come before their parent in a factor. */
static void weigh(Tree *tree, const cholmod_factor *factor, int64_t *node_of) {
  const int64_t *first = tree->first, *row_start = factor->pi, *row = factor->s;
  for (int64_t node = 0; node < tree->nodes; node++)
    for (int64_t j = first[node]; j < first[node + 1]; j++) node_of[j] = node;
  for (int64_t node = 0; node < tree->nodes; node++) {
    const int64_t below = row_start[node] + first[node + 1] - first[node];
    const double width = (double)(first[node + 1] - first[node]),
                 rest = (double)(row_start[node + 1] - below);
    const double work = OPERATION * width * (width * width / 3 + rest * (width + rest)) +
                        STORED_ENTRY * width * (width / 2 + rest) + UPDATE_ENTRY * rest * rest / 2 +
                        SUPERNODE;
    tree->total += work;
    tree->heaviest[node] = (Subtree){tree->heaviest[node].work + work, node};
    tree->parent[node] = rest > 0 ? node_of[row[below]] : -1;
    if (rest > 0) tree->heaviest[tree->parent[node]].work += tree->heaviest[node].work;
  }
  qsort(tree->heaviest, (size_t)tree->nodes, sizeof *tree->heaviest, by_descending_work);
}

static int least_loaded(const Tree *tree) {
  int least = 0;
  for (int rank = 1; rank < tree->ranks; rank++)
    if (tree->load[rank] < tree->load[least]) least = rank;
  return least;
}

/* Makes the first `above` nodes the separator, and deals subtrees, heaviest first. Returns the most work. */
static double deal(Tree *tree, int64_t above) {
  double most = 0, batch = 0;
  int rank = 0;
  vector_zero(tree->ranks, tree->load);
  for (int64_t k = 0; k < tree->nodes; k++) {
    const Subtree subtree = tree->heaviest[k];
    const int64_t parent = tree->parent[subtree.node];
    int *owner = &tree->node_owner[subtree.node];
    *owner = k < above || parent < 0 ? SEPARATOR : tree->node_owner[parent];
    if (k < above || *owner != SEPARATOR) continue;
    *owner = rank;
    most = fmax(most, tree->load[rank] += subtree.work);
    batch += subtree.work;
    if (batch >= BATCH * tree->total / tree->ranks) rank = least_loaded(tree), batch = 0;
  }
  return most;
}

/* Tries every cut near the root, and ever fewer of the deeper ones. Returns the least time. */
static double deal_best(Tree *tree, int64_t least_above) {
  double least = INFINITY;
  int64_t best = least_above, order = 0;
  for (int64_t above = 0, next = least_above; above <= tree->nodes; above++) {
    if (above == next) {
      const double square = (double)order * (double)order;
      const double separator =
          square * (double)order / 2.5 / dense_factor_speedup(order, tree->ranks) + SEPARATOR_ENTRY * square;
      if (separator >= least) break;
      const double time = separator + deal(tree, above);
      if (time < least) least = time, best = above;
      next += 1 + above / 16;
    }
    if (above == tree->nodes) break;
    const int64_t node = tree->heaviest[above].node;
    order += tree->first[node + 1] - tree->first[node];
  }
  deal(tree, best);
  return least;
}

static double work_of_sums(int64_t order) {
  return SUMMED_ROW * (double)order + LATENCY;
}

/* `rival` is the work of another factor on one rank. */
static double cut_supernodes(Team *team, const SparseCholesky *whole, bool is_forced, double rival,
                             int64_t *index, int *owner) {
  const cholmod_factor *factor = whole->factor;
  const int64_t nodes = (int64_t)factor->nsuper, order = whole->pattern.order;
  memcpy(index, factor->Perm, (size_t)order * sizeof *index);
  SCRATCH_POOL(scratch, team);
  Tree tree = {team->size,
               nodes,
               factor->super,
               .parent = POOL_NEW(&scratch, int64_t, nodes),
               .heaviest = POOL_NEW(&scratch, Subtree, nodes),
               .node_owner = POOL_NEW(&scratch, int, nodes),
               .load = POOL_NEW(&scratch, double, team->size)};
  int64_t *node_of = POOL_NEW(&scratch, int64_t, order);
  if (!tree.parent || !tree.heaviest || !tree.node_owner || !tree.load || !node_of) return 0;
  weigh(&tree, factor, node_of);
  const double time = deal_best(&tree, is_forced) + work_of_sums(order);
  for (int64_t j = 0; j < order; j++) owner[index[j]] = tree.node_owner[node_of[j]];
  return fmin(tree.total, rival) / time;
}

/* Only supernodes can be spread, so a factor by columns is analysed again if it is worth that. */
double tree_cut(Team *team, const SparseCholesky *whole, bool is_forced, int64_t *order, int *owner) {
  if (whole->factor->is_super) return cut_supernodes(team, whole, is_forced, INFINITY, order, owner);
  const double by_columns = whole->flops + SOLVES_PER_FACTOR * whole->solve_flops;
  if (by_columns < 4 * work_of_sums(whole->pattern.order)) return 0;
  const CholeskyUse same_ordering = {.factorisations = whole->is_dissected ? INFINITY : 0};
  SparseCholesky *by_supernodes = sparse_cholesky_create_for(team, whole->pattern, same_ordering);
  const double speedup =
      by_supernodes ? cut_supernodes(team, by_supernodes, is_forced, by_columns, order, owner) : 0;
  sparse_cholesky_destroy(by_supernodes);
  return speedup;
}
