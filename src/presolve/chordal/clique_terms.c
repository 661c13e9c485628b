/* It is a Cholesky factorisation from the last clique to the first: each keeps the term of its own indices,
 * and hands the Schur complement on its separator to its parent. */
#include "presolve/chordal/clique_terms.h"

#include "dist/forest.h"
#include "dist/reduce.h"
#include "linalg/lapack.h"
#include "linalg/vector.h"
#include "presolve/chordal/completion.h"

/* Turns the separator's part of a packed triangle into its Schur complement, unless the rest is not definite.
 */
static void eliminate_own_indices(const Clique *clique, double *packed, double *matrix) {
  const int n = (int)clique->order, s = (int)clique->separator, own = n - s;
  double *beside = matrix + s, *corner = beside + (int64_t)s * n;
  int info = 0;
  unpack_clique(n, packed, matrix);
  dpotrf_("L", &own, corner, &n, &info, 1);
  if (info != 0) return;
  dtrsm_("L", "L", "N", "N", &own, &s, &PLUS_ONE, corner, &n, beside, &n, 1, 1, 1, 1);
  dsyrk_("L", "T", &s, &own, &MINUS_ONE, beside, &n, &PLUS_ONE, matrix, &n, 1, 1);
  for (int64_t j = 0; j < s; j++)
    for (int64_t i = j; i < s; i++) packed[triangle_index(n, i, j)] = matrix[i + j * n];
}

/* `sums` has the entries, and then each clique's count of children that have yet to hand theirs up. A clique
 * whose parent is on another rank has places in the outbox: one for each tie, and one for that count. */
typedef struct {
  const Decomposition *decomposition;
  double *sums, *children, *outbox, *moved, *matrix;
  int64_t outbox_size;
} Split;

static bool has_far_parent(const CliqueTree *tree, const Clique *clique) {
  return clique->parent >= 0 && clique->parent < tree->own.first;
}

/* Also counts the children, as far as this rank knows of them. */
static void list_far_parents(Split *split, Root *roots) {
  const CliqueTree *tree = split->decomposition->tree;
  const Shape *shape = &split->decomposition->to->layout->shape;
  const Tie *ties = split->decomposition->ties;
  const int ranks = tree->pool.team->size;
  FOR_EACH_CLIQUE (clique, tree) {
    const int64_t count = triangle_size(clique->separator);
    if (has_far_parent(tree, clique)) {
      const int rank = slice_holder(tree->all.count, ranks, clique->parent);
      const Span theirs = even_slice(tree->all.count, rank, ranks);
      const Block *last = &shape->blocks[span_end(theirs) - 1];
      const int64_t first = shape->blocks[theirs.first].first, end = last->first + block_size(last);
      for (int64_t t = 0; t < count; t++)
        roots[split->outbox_size++] = (Root){rank, (int32_t)(ties[t].parent - first)};
      split->outbox[split->outbox_size] = 1;
      roots[split->outbox_size++] = (Root){rank, (int32_t)(end - first + clique->parent - theirs.first)};
    } else if (clique->parent >= 0) {
      split->children[clique->parent - tree->own.first]++;
    }
    ties += count;
  }
}

/* `outbox` is NULL unless the parent is far. */
static void hand_up(const Split *split, int64_t k, int64_t first_tie, double *outbox) {
  const Decomposition *decomposition = split->decomposition;
  const CliqueTree *tree = decomposition->tree;
  const Clique *clique = &tree->cliques[k];
  const int64_t count = triangle_size(clique->separator), first = decomposition->entries.first;
  const Tie *ties = decomposition->ties + first_tie;
  double *moved = split->moved + first_tie, *sums = split->sums;
  for (int64_t t = 0; t < count; t++) moved[t] = sums[ties[t].child - first];
  eliminate_own_indices(clique, sums + (ties->child - first), split->matrix);
  for (int64_t t = 0; t < count; t++) {
    const double before = moved[t];
    moved[t] = sums[ties[t].child - first];
    sums[ties[t].child - first] = before - moved[t];
    *(outbox ? &outbox[t] : &sums[ties[t].parent - first]) += moved[t];
  }
  *(outbox ? &outbox[count] : &split->children[clique->parent - tree->own.first]) -= 1;
  split->children[k] = -1;
}

/* Returns whether any is left. */
static bool hand_up_ready_cliques(const Split *split) {
  const CliqueTree *tree = split->decomposition->tree;
  int64_t tie = split->decomposition->own_ties.count, place = split->outbox_size;
  bool is_left = false;
  vector_zero(split->outbox_size, split->outbox);
  for (int64_t k = tree->own.count - 1; k >= 0; k--) {
    const int64_t count = triangle_size(tree->cliques[k].separator);
    const bool is_far = has_far_parent(tree, &tree->cliques[k]);
    tie -= count;
    place -= is_far ? count + 1 : 0;
    if (count > 0 && split->children[k] == 0) hand_up(split, k, tie, is_far ? split->outbox + place : NULL);
    is_left |= split->children[k] > 0;
  }
  return is_left;
}

LminCode split_share_into_terms(const Decomposition *decomposition, double *share, double *moved) {
  const CliqueTree *tree = decomposition->tree;
  Team *team = tree->pool.team;
  const int64_t count = decomposition->entries.count, most = decomposition->own_ties.count + tree->own.count;
  SCRATCH_POOL(scratch, team);
  SCRATCH_FOREST(upward);
  Split split = {decomposition, .sums = POOL_NEW(&scratch, double, count + tree->own.count),
                 .outbox = POOL_NEW(&scratch, double, most),
                 .matrix = POOL_NEW(&scratch, double, tree->all.width * tree->all.width)};
  Root *roots = POOL_NEW(&scratch, Root, most);
  split.moved = moved ? moved : POOL_NEW(&scratch, double, decomposition->own_ties.count);
  Transfer *transfer = NULL;
  TRY(decomposition_entries_transfer(decomposition, &scratch, &transfer));
  split.children = split.sums + count;
  transfer_pull(transfer, share, split.sums);
  list_far_parents(&split, roots);
  TRY(forest_create(team, count + tree->own.count, split.outbox_size, roots, &upward));
  do forest_collect(upward, MPI_SUM, split.outbox, split.sums);
  while (reduce_any(team, hand_up_ready_cliques(&split)));
  transfer_push(transfer, split.sums, share);
  return LMIN_OK;
}
