#include "presolve/chordal/clique_search.h"

#include <math.h>
#include <stdlib.h>

#include "linalg/search.h"
#include "linalg/sparse_cholesky.h"

/* The cost of a Newton step. Small blocks are far from the speed of a matrix product. */
static const double BLOCK_FLOPS = 3e5;       /* for each block */
static const double CUBE_FLOPS = 35;         /* times the cube of its order */
static const double SCHUR_ENTRY_FLOPS = 300; /* for each entry that it adds to the Schur complement */
enum { MOST_MERGING_ROUNDS = 24 };           /* each can double a clique */

double clique_flops(int64_t order, double rows, double pivots) {
  const double n = (double)order, rest = rows - pivots;
  return BLOCK_FLOPS + CLIQUE_COORDINATE_FLOPS * (double)triangle_size(order) + CUBE_FLOPS * n * n * n +
         SCHUR_ENTRY_FLOPS * rows * rows + (rows * rows * rows - rest * rest * rest) / 3;
}

typedef struct {
  Pool *pool; /* of the result */
  const BlockIndex *block_index;
  CliqueForm form;
  int64_t count;
  Clique *cliques;
  int64_t *home; /* by index: the first clique that has it */
} Search;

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
  if (counted && CUBE_FLOPS * common->fl + CLIQUE_COORDINATE_FLOPS * common->lnz <= most_flops) {
    common->method[0].ordering = CHOLMOD_GIVEN;
    common->supernodal = CHOLMOD_SUPERNODAL;
    for (int k = 0; k < 3; k++) common->nrelax[k] = 0, common->zrelax[k] = 0;
    factor = cholmod_l_analyze_p(pattern, counted->Perm, NULL, 0, common);
  }
  cholmod_l_free_factor(&counted, common);
  return factor;
}

/* Each supernode is a clique, and the last comes first. */
static void take_supernodes(Search *search, const cholmod_factor *factor, Pool *scratch) {
  const int64_t *first = factor->super, *start = factor->pi, *rows = factor->s, *index_of = factor->Perm;
  const int64_t count = (int64_t)factor->nsuper;
  search->cliques = POOL_NEW(scratch, Clique, count);
  int64_t *members = POOL_NEW(scratch, int64_t, start[count]);
  if (!search->cliques || !members) return;
  search->count = count;
  for (int64_t k = 0; k < count; k++) {
    const int64_t node = count - 1 - k, order = start[node + 1] - start[node],
                  own = first[node + 1] - first[node], separator = order - own;
    Clique *clique = &search->cliques[k];
    *clique = (Clique){-1, order, separator, members + start[node]};
    for (int64_t p = 0; p < order; p++) {
      const int64_t index = clique->members[p] = index_of[rows[start[node + 1] - 1 - p]];
      if (p >= separator)
        search->home[index] = k;
      else if (search->home[index] > clique->parent)
        clique->parent = search->home[index];
    }
    qsort(clique->members, (size_t)separator, sizeof *members, by_key);
    qsort(clique->members + separator, (size_t)own, sizeof *members, by_key);
  }
}

/* Two counting sorts, by row and then by column. False after a failure. */
static bool sort_entries(const Position *entries, int64_t count, LowerPattern sorted, Team *team) {
  SCRATCH_POOL(scratch, team);
  int64_t *row_start = POOL_NEW(&scratch, int64_t, sorted.order + 2),
          *column = POOL_NEW(&scratch, int64_t, count);
  if (team->code != LMIN_OK) return false;
  for (int64_t k = 0; k < count; k++) row_start[entries[k].i + 2]++, sorted.start[entries[k].j + 2]++;
  counts_to_cursors(row_start, sorted.order);
  counts_to_cursors(sorted.start, sorted.order);
  for (int64_t k = 0; k < count; k++) column[row_start[entries[k].i + 1]++] = entries[k].j;
  for (int64_t i = 0; i < sorted.order; i++)
    for (int64_t k = row_start[i]; k < row_start[i + 1]; k++) sorted.row[sorted.start[column[k] + 1]++] = i;
  return true;
}

static void find_supernodes(Search *search, const Position *entries, int64_t count, double most_flops,
                            Pool *scratch) {
  const int64_t order = search->block_index->indices;
  const LowerPattern sorted = {order, POOL_NEW(scratch, int64_t, order + 2),
                               POOL_NEW(scratch, int64_t, count)};
  if (!sort_entries(entries, count, sorted, scratch->team)) return;
  cholmod_sparse pattern = cholmod_view_of(sorted);
  pattern.sorted = true;
  cholmod_common common;
  cholmod_l_start(&common);
  cholmod_factor *factor = analyse(&pattern, most_flops, &common);
  if (common.status < CHOLMOD_OK)
    team_fail(scratch->team, LMIN_ERROR_MEMORY, "the blocks' pattern cannot be analysed (CHOLMOD status %d)",
              common.status);
  else if (factor)
    take_supernodes(search, factor, scratch);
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
static void prefer_chains(Search *search, int64_t *latest) {
  for (int64_t k = 0; k < search->count; k++) {
    Clique *clique = &search->cliques[k];
    int64_t candidate = k;
    for (int64_t p = 0; p < clique->separator; p++)
      if (latest[clique->members[p]] < candidate) candidate = latest[clique->members[p]];
    if (candidate < k && has_separator_of(&search->cliques[candidate], clique)) clique->parent = candidate;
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

/* Each of its own indices brings so many rows of the problem. */
static double group_flops(CliqueForm form, const CliqueGroup *group, double rows_per_index) {
  const int64_t shared = triangle_size(group->separator),
                equations = form == CLIQUES_DUAL ? triangle_size(group->order) - shared : group->ties;
  const double pivots = (double)equations + rows_per_index * (double)(group->order - group->separator);
  return clique_flops(group->order, pivots + (double)shared, pivots);
}

/* A clique merges once a round at most, or it would swallow small ones that had better join each other. */
static bool merge_pairs(const Search *search, CliqueForm form, CliqueGroup *groups, int round) {
  bool has_merged = false;
  for (int64_t k = search->count - 1; k >= 0; k--) {
    CliqueGroup *child = &groups[k];
    if (child->into != k || child->separator == 0 || child->last_round == round) continue;
    CliqueGroup *parent = &groups[group_of(groups, search->cliques[k].parent)], merged = *parent;
    merged.order += child->order - child->separator;
    merged.ties += child->ties - triangle_size(child->separator);
    merged.last_round = round;
    if (parent->last_round == round ||
        group_flops(form, &merged, 1) >= group_flops(form, parent, 1) + group_flops(form, child, 1))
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
  return block_is_matrix(&block_index->model->layout->shape.blocks[block]);
}

/* Replaces the cliques by the groups, in the pool of the result. */
static void keep_groups(Search *search, CliqueGroup *groups) {
  int64_t count = 0, total = 0;
  for (int64_t k = 0; k < search->count; k++) {
    const bool stays = groups[k].into == k && is_in_psd_block(search->block_index, &search->cliques[k]);
    groups[k].number = stays ? count++ : -1;
    total += stays ? groups[k].order : 0;
  }
  Clique *kept = POOL_NEW(search->pool, Clique, count);
  int64_t *members = POOL_NEW(search->pool, int64_t, total);
  if (!kept || !members) return;
  for (int64_t k = 0; k < search->count; k++) {
    if (groups[k].number < 0) continue;
    const Clique *old = &search->cliques[k];
    const int64_t parent = old->parent < 0 ? -1 : groups[group_of(groups, old->parent)].number;
    kept[groups[k].number] = (Clique){parent, old->separator, old->separator, members};
    for (int64_t p = 0; p < old->separator; p++) members[p] = old->members[p];
    members += groups[k].order;
  }
  for (int64_t index = 0; index < search->block_index->indices; index++) {
    search->home[index] = groups[group_of(groups, search->home[index])].number;
    if (search->home[index] < 0) continue;
    Clique *home = &kept[search->home[index]];
    home->members[home->order++] = index;
  }
  search->cliques = kept;
  search->count = count;
}

/* Returns the flops of a Newton step. */
static double form_groups(const Search *search, CliqueForm form, CliqueGroup *groups) {
  for (int64_t k = 0; k < search->count; k++) {
    const Clique *clique = &search->cliques[k];
    groups[k] = (CliqueGroup){.into = k, .order = clique->order, .separator = clique->separator};
    if (clique->parent >= 0) groups[clique->parent].ties += triangle_size(clique->separator);
  }
  for (int round = 1; round <= MOST_MERGING_ROUNDS; round++)
    if (!merge_pairs(search, form, groups, round)) break;
  const double rows_per_index =
      (double)search->block_index->model->rows / (double)search->block_index->indices;
  double flops = 0;
  for (int64_t k = 0; k < search->count; k++)
    flops += groups[k].into == k ? group_flops(form, &groups[k], rows_per_index) : 0;
  return flops;
}

static void merge_cliques(Search *search, double dual_allowance, Pool *scratch) {
  CliqueGroup *groups = POOL_NEW(scratch, CliqueGroup, search->count);
  int64_t *latest = POOL_NEW(scratch, int64_t, search->block_index->indices);
  if (!groups || !latest) return;
  prefer_chains(search, latest);
  const double dual_flops = dual_allowance > 0 ? form_groups(search, CLIQUES_DUAL, groups) : INFINITY;
  const double tied_flops = form_groups(search, CLIQUES_TIED, groups);
  if (dual_flops < dual_allowance * tied_flops) form_groups(search, search->form = CLIQUES_DUAL, groups);
  keep_groups(search, groups);
}

CliqueList clique_search(const BlockIndex *block_index, const Position *entries, int64_t count,
                         double most_flops, double dual_allowance, Pool *pool) {
  SCRATCH_POOL(scratch, pool->team);
  Search search = {pool, block_index, .home = POOL_NEW(&scratch, int64_t, block_index->indices)};
  if (search.home) find_supernodes(&search, entries, count, most_flops, &scratch);
  if (search.count > 0) merge_cliques(&search, dual_allowance, &scratch);
  return pool->team->code == LMIN_OK ? (CliqueList){search.form, search.count, search.cliques}
                                     : (CliqueList){.count = 0};
}
