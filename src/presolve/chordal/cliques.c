#include "presolve/chordal/cliques.h"

#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/sparse_cholesky.h"

/* The cost of a Newton step. Small blocks are far from the speed of a matrix product. */
static const double BLOCK_FLOPS = 3e5;       /* for each block */
static const double COORDINATE_FLOPS = 2e4;  /* for each of its coordinates */
static const double CUBE_FLOPS = 35;         /* times the cube of its order */
static const double SCHUR_ENTRY_FLOPS = 300; /* for each entry that it adds to the Schur complement */
enum { MOST_MERGING_ROUNDS = 24 };           /* each can double a clique */

/* `rows` touch the block. The factorisation eliminates `pivots` of them from a front of `front` rows. */
static double clique_flops(int64_t order, double rows, double pivots, double front) {
  const double n = (double)order, rest = front - pivots;
  return BLOCK_FLOPS + COORDINATE_FLOPS * (double)triangle_size(order) + CUBE_FLOPS * n * n * n +
         SCHUR_ENTRY_FLOPS * rows * rows + (front * front * front - rest * rest * rest) / 3;
}

static int compare_by_column(const void *left, const void *right) {
  const Position *a = left, *b = right;
  return a->j != b->j ? by_key(&a->j, &b->j) : by_key(&a->i, &b->i);
}

static int64_t place_among(const int64_t *sorted, int64_t count, int64_t index) {
  const int64_t found = last_at_most(sorted, count, index);
  return found >= 0 && sorted[found] == index ? found : -1;
}

int64_t clique_place(const Clique *clique, int64_t index) {
  const int64_t own =
      place_among(clique->members + clique->separator, clique->order - clique->separator, index);
  return own >= 0 ? clique->separator + own : place_among(clique->members, clique->separator, index);
}

/* The supernodes of the Cholesky factor in AMD's order, with no zeros added; NULL if too large. */
static cholmod_factor *analyse(cholmod_sparse *pattern, double most_flops, cholmod_common *common) {
  common->print = 0;
  common->nmethods = 1;
  common->method[0].ordering = CHOLMOD_AMD;
  common->supernodal = CHOLMOD_SIMPLICIAL;
  cholmod_factor *counted = cholmod_l_analyze(pattern, common), *factor = NULL;
  if (counted && CUBE_FLOPS * common->fl + COORDINATE_FLOPS * common->lnz <= most_flops) {
    common->method[0].ordering = CHOLMOD_GIVEN;
    common->supernodal = CHOLMOD_SUPERNODAL;
    for (int k = 0; k < 3; k++) common->nrelax[k] = 0, common->zrelax[k] = 0;
    factor = cholmod_l_analyze_p(pattern, counted->Perm, NULL, 0, common);
  }
  cholmod_l_free_factor(&counted, common);
  return factor;
}

/* Each supernode is a clique, and the last comes first. */
static void take_supernodes(CliqueTree *tree, const cholmod_factor *factor, Pool *scratch) {
  const int64_t *first = factor->super, *start = factor->pi, *rows = factor->s, *index_of = factor->Perm;
  const int64_t count = (int64_t)factor->nsuper;
  tree->cliques = POOL_NEW(scratch, Clique, count);
  int64_t *members = POOL_NEW(scratch, int64_t, start[count]);
  if (!tree->cliques || !members) return;
  tree->count = count;
  for (int64_t k = 0; k < count; k++) {
    const int64_t node = count - 1 - k, order = start[node + 1] - start[node],
                  own = first[node + 1] - first[node], separator = order - own;
    Clique *clique = &tree->cliques[k];
    *clique = (Clique){-1, order, separator, members + start[node]};
    for (int64_t p = 0; p < order; p++) {
      const int64_t index = clique->members[p] = index_of[rows[start[node + 1] - 1 - p]];
      if (p >= separator)
        tree->home[index] = k;
      else if (tree->home[index] > clique->parent)
        clique->parent = tree->home[index];
    }
    qsort(clique->members, (size_t)separator, sizeof *members, by_key);
    qsort(clique->members + separator, (size_t)own, sizeof *members, by_key);
  }
}

/* Not collective. */
static void find_supernodes(CliqueTree *tree, Position *entries, int64_t count, double most_flops,
                            Pool *scratch) {
  const int64_t order = tree->pattern.block_index.indices;
  int64_t *start = POOL_NEW(scratch, int64_t, order + 1), *row = POOL_NEW(scratch, int64_t, count);
  if (!start || !row) return;
  qsort(entries, (size_t)count, sizeof *entries, compare_by_column);
  for (int64_t k = 0; k < count; k++) start[entries[k].j + 1]++, row[k] = entries[k].i;
  for (int64_t j = 0; j < order; j++) start[j + 1] += start[j];
  cholmod_sparse pattern = cholmod_view_of((LowerPattern){order, start, row});
  pattern.sorted = true;
  cholmod_common common;
  cholmod_l_start(&common);
  cholmod_factor *factor = analyse(&pattern, most_flops, &common);
  if (common.status < CHOLMOD_OK)
    team_fail(scratch->team, LMIN_ERROR_MEMORY, "the blocks' pattern cannot be analysed (CHOLMOD status %d)",
              common.status);
  else if (factor)
    take_supernodes(tree, factor, scratch);
  cholmod_l_free_factor(&factor, &common);
  cholmod_l_finish(&common);
}

static bool has_separator_of(const Clique *clique, const Clique *child) {
  for (int64_t p = 0; p < child->separator; p++)
    if (clique_place(clique, child->members[p]) < 0) return false;
  return true;
}

/* The equations that tie children to one parent are dense in the Schur complement. So each clique hangs on
 * the latest one that can bear it, which turns the star of an arrow into a chain. `latest` is by index. */
static void prefer_chains(CliqueTree *tree, int64_t *latest) {
  for (int64_t k = 0; k < tree->count; k++) {
    Clique *clique = &tree->cliques[k];
    int64_t candidate = k;
    for (int64_t p = 0; p < clique->separator; p++)
      if (latest[clique->members[p]] < candidate) candidate = latest[clique->members[p]];
    if (candidate < k && has_separator_of(&tree->cliques[candidate], clique)) clique->parent = candidate;
    for (int64_t p = 0; p < clique->order; p++) latest[clique->members[p]] = k;
  }
}

/* A clique while it grows. */
typedef struct {
  int64_t into; /* itself, or an earlier one that has absorbed it */
  int64_t order, separator;
  int64_t ties;   /* equations with its children */
  int last_round; /* in which it grew */
  int64_t number; /* among those that are left, or -1 */
} CliqueGroup;

static int64_t group_of(CliqueGroup *groups, int64_t k) {
  while (groups[k].into != k) k = groups[k].into = groups[groups[k].into].into;
  return k;
}

/* Each of its own indices is taken to bring one row of the problem. */
static double group_flops(const CliqueGroup *group) {
  const double pivots = (double)(group->ties + group->order - group->separator),
               rows = pivots + (double)triangle_size(group->separator);
  return clique_flops(group->order, rows, pivots, rows);
}

/* A clique merges once a round at most, or it would swallow small ones that had better join each other. */
static bool merge_pairs(const CliqueTree *tree, CliqueGroup *groups, int round) {
  bool has_merged = false;
  for (int64_t k = tree->count - 1; k >= 0; k--) {
    CliqueGroup *child = &groups[k];
    if (child->into != k || child->separator == 0 || child->last_round == round) continue;
    CliqueGroup *parent = &groups[group_of(groups, tree->cliques[k].parent)], merged = *parent;
    merged.order += child->order - child->separator;
    merged.ties += child->ties - triangle_size(child->separator);
    merged.last_round = round;
    if (parent->last_round == round || group_flops(&merged) >= group_flops(parent) + group_flops(child))
      continue;
    *parent = merged;
    child->into = parent->into;
    has_merged = true;
  }
  return has_merged;
}

/* The index of a second-order block is a clique by itself. */
static bool is_in_psd_block(const BlockIndex *block_index, const Clique *clique) {
  const int64_t block = block_index_block_of(block_index, clique->members[0]);
  return block_index->model->layout->shape.blocks[block].kind == BLOCK_PSD;
}

/* Replaces the cliques by the groups, in the tree's own pool. */
static void keep_groups(CliqueTree *tree, CliqueGroup *groups) {
  int64_t count = 0, total = 0;
  for (int64_t k = 0; k < tree->count; k++) {
    const bool stays = groups[k].into == k && is_in_psd_block(&tree->pattern.block_index, &tree->cliques[k]);
    groups[k].number = stays ? count++ : -1;
    total += stays ? groups[k].order : 0;
  }
  Clique *kept = POOL_NEW(&tree->pool, Clique, count);
  int64_t *members = POOL_NEW(&tree->pool, int64_t, total);
  if (!kept || !members) return;
  for (int64_t k = 0; k < tree->count; k++) {
    if (groups[k].number < 0) continue;
    const Clique *old = &tree->cliques[k];
    const int64_t parent = old->parent < 0 ? -1 : groups[group_of(groups, old->parent)].number;
    kept[groups[k].number] = (Clique){parent, old->separator, old->separator, members};
    for (int64_t p = 0; p < old->separator; p++) members[p] = old->members[p];
    members += groups[k].order;
    tree->coordinates += triangle_size(groups[k].order);
    tree->overlaps += triangle_size(old->separator);
    if (groups[k].order > tree->width) tree->width = groups[k].order;
  }
  for (int64_t index = 0; index < tree->pattern.block_index.indices; index++) {
    tree->home[index] = groups[group_of(groups, tree->home[index])].number;
    if (tree->home[index] < 0) continue;
    Clique *home = &kept[tree->home[index]];
    home->members[home->order++] = index;
  }
  tree->cliques = kept;
  tree->count = count;
}

static void merge_cliques(CliqueTree *tree, Pool *scratch) {
  CliqueGroup *groups = POOL_NEW(scratch, CliqueGroup, tree->count);
  int64_t *latest = POOL_NEW(scratch, int64_t, tree->pattern.block_index.indices);
  if (!groups || !latest) return;
  prefer_chains(tree, latest);
  for (int64_t k = 0; k < tree->count; k++) {
    const Clique *clique = &tree->cliques[k];
    groups[k] = (CliqueGroup){.into = k, .order = clique->order, .separator = clique->separator};
    if (clique->parent >= 0) groups[clique->parent].ties += triangle_size(clique->separator);
  }
  for (int round = 1; round <= MOST_MERGING_ROUNDS; round++)
    if (!merge_pairs(tree, groups, round)) break;
  keep_groups(tree, groups);
}

LminCode clique_tree_create(const Model *model, double most_flops, CliqueTree **out) {
  Team *team = model->team;
  CliqueTree *tree = *out = POOL_OBJECT(team, CliqueTree);
  if (team_agree(team) != LMIN_OK || !tree) return team->code;
  TRY(pattern_find(model, &tree->pool, &tree->pattern));
  const int64_t count = tree->pattern.count;
  if (count == 0 || COORDINATE_FLOPS * (double)count > most_flops) return LMIN_OK;
  tree->home = POOL_NEW(&tree->pool, int64_t, tree->pattern.block_index.indices);
  SCRATCH_POOL(scratch, team);
  Position *entries = pattern_list(&tree->pattern, &scratch);
  if (entries) find_supernodes(tree, entries, count, most_flops, &scratch);
  if (tree->count > 0) merge_cliques(tree, &scratch);
  return team_agree(team);
}

/* What the Schur complement has at one clique. */
typedef struct {
  double terms;          /* entries of A */
  double opened, closed; /* rows of the problem that have it as their last clique, and as their first */
  double ties;           /* equations with its children */
} Load;

/* By row, the ends are its last clique plus one, and the count of cliques less its first; 0 for none. */
static void count_loads(const CliqueTree *tree, int64_t (*ends)[2], Load *loads) {
  const Model *model = tree->pattern.block_index.model;
  const Columns *columns = &model->columns;
  for (int64_t j = model->layout->scalars; j < columns->count; j++) {
    const Position at = block_index_at(&tree->pattern.block_index, j);
    if (!cliques_have_entry(tree, at)) continue;
    const int64_t k = clique_of_entry(tree, at);
    loads[k].terms += (double)(columns->start[j + 1] - columns->start[j]);
    for (int64_t p = columns->start[j]; p < columns->start[j + 1]; p++) {
      int64_t *end = ends[columns->row[p]];
      if (k + 1 > end[0]) end[0] = k + 1;
      if (tree->count - k > end[1]) end[1] = tree->count - k;
    }
  }
  reduce_array(model->team, ends, 2 * model->rows, MPI_INT64_T, MPI_MAX);
  reduce_array(model->team, loads, tree->count * (int64_t)(sizeof(Load) / sizeof(double)), MPI_DOUBLE,
               MPI_SUM);
  for (int64_t i = 0; i < model->rows; i++)
    if (ends[i][0] > 0) loads[ends[i][0] - 1].opened++, loads[tree->count - ends[i][1]].closed++;
}

/* The count is that of an elimination from the last clique to the first, with only those rows in a front that
 * its clique can touch. Rows that join distant cliques make more fill, which only an ordering can tell. */
LminCode clique_tree_step_flops(const CliqueTree *tree, double *flops) {
  const Model *model = tree->pattern.block_index.model;
  SCRATCH_POOL(scratch, model->team);
  int64_t(*ends)[2] = pool_take(&scratch, model->rows, sizeof *ends);
  Load *loads = POOL_NEW(&scratch, Load, tree->count);
  *flops = 0;
  TRY(team_agree(model->team));
  count_loads(tree, ends, loads);
  double open = 0;
  for (int64_t k = tree->count - 1; k >= 0; k--) {
    const Clique *clique = &tree->cliques[k];
    const double upward = (double)triangle_size(clique->separator), ties = upward + loads[k].ties;
    open += loads[k].opened;
    *flops += clique_flops(clique->order, ties + fmin(open, loads[k].terms),
                           loads[k].ties + fmin(loads[k].closed, loads[k].terms),
                           ties + fmin(open, loads[k].terms));
    open -= loads[k].closed;
    if (clique->parent >= 0) loads[clique->parent].ties += upward;
  }
  return LMIN_OK;
}
