#include "presolve/chordal/clique_search.h"

#include <math.h>
#include <stdlib.h>

#include "linalg/search.h"
#include "linalg/sparse_cholesky.h"

enum { MOST_MERGING_ROUNDS = 24 }; /* each can double a clique */

/* A clique while it grows. */
typedef struct {
  int64_t into; /* itself, or an earlier one that has absorbed it */
  int64_t order, separator;
  int64_t ties;   /* equations with its children */
  int last_round; /* in which it grew */
  int64_t number; /* among those that are left, or -1 */
} CliqueGroup;

/* Its *vertices* are the region's span and its two fronts, numbered in the order of their indices. Until the
 * search is finished, cliques have vertices for members. */
struct CliqueSearch {
  Pool *pool;
  const BlockIndex *block_index;
  const Region *region;
  int64_t vertices;
  int64_t *index;    /* by vertex */
  int64_t *is_given; /* by vertex: it is in the front before the region, so earlier cliques have it */
  int64_t *home;     /* by vertex: the first clique that has it */
  int64_t count;
  Clique *cliques;
  CliqueGroup *groups;
};

static int64_t place_among(const int64_t *sorted, int64_t count, int64_t index) {
  const int64_t found = last_at_most(sorted, count, index);
  return found >= 0 && sorted[found] == index ? found : -1;
}

int64_t clique_place(const Clique *clique, int64_t index) {
  const int64_t own =
      place_among(clique->members + clique->separator, clique->order - clique->separator, index);
  return own >= 0 ? clique->separator + own : place_among(clique->members, clique->separator, index);
}

/* Only the front before a region reaches below its span, and all above it is in the front after it. */
static void number_vertices(CliqueSearch *search) {
  const Region *region = search->region;
  const IndexList before = region->before, after = region->after;
  int64_t *index = search->index;
  for (int64_t k = 0; k < before.count && before.indices[k] < region->span.first; k++)
    index[search->vertices++] = before.indices[k];
  for (int64_t k = 0; k < region->span.count; k++) index[search->vertices++] = region->span.first + k;
  for (int64_t k = 0; k < after.count; k++)
    if (after.indices[k] >= span_end(region->span)) index[search->vertices++] = after.indices[k];
  for (int64_t k = 0; k < before.count; k++)
    search->is_given[place_among(index, search->vertices, before.indices[k])] = true;
}

static int64_t vertex_of(const CliqueSearch *search, int64_t below_span, int64_t index) {
  const Span span = search->region->span;
  return span_has(span, index) ? below_span + index - span.first
                               : place_among(search->index, search->vertices, index);
}

/* The region's entries and the clique of the front after it, each once. It takes two counting sorts, by row
 * and then by column. */
static LowerPattern lower_pattern(const CliqueSearch *search, Pool *pool) {
  const Region *region = search->region;
  const int64_t order = search->vertices, count = region->entry_count + triangle_size(region->after.count);
  const int64_t below_span = place_among(search->index, order, region->span.first);
  SCRATCH_POOL(scratch, pool->team);
  const LowerPattern lower = {order, POOL_NEW(pool, int64_t, order + 2), POOL_NEW(pool, int64_t, count)};
  int64_t *row_start = POOL_NEW(&scratch, int64_t, order + 2), *column = POOL_NEW(&scratch, int64_t, count);
  if (pool->team->code != LMIN_OK) return lower;
  for (int pass = 0; pass < 2; pass++) {
    for (int64_t k = 0; k < count; k++) {
      Position at = k < region->entry_count ? region->entries[k]
                                            : triangle_position(region->after.count, k - region->entry_count);
      if (k >= region->entry_count) at = (Position){region->after.indices[at.i], region->after.indices[at.j]};
      const int64_t i = vertex_of(search, below_span, at.i), j = vertex_of(search, below_span, at.j);
      if (pass == 0) row_start[i + 2]++, lower.start[j + 2]++;
      if (pass == 1) column[row_start[i + 1]++] = j;
    }
    if (pass == 0) counts_to_cursors(row_start, order), counts_to_cursors(lower.start, order);
  }
  for (int64_t i = 0; i < order; i++)
    for (int64_t k = row_start[i]; k < row_start[i + 1]; k++) lower.row[lower.start[column[k] + 1]++] = i;
  for (int64_t j = 0, k = 0, kept = 0; j < order; lower.start[++j] = kept)
    for (int64_t last = -1; k < lower.start[j + 1]; last = lower.row[k++])
      if (lower.row[k] != last) lower.row[kept++] = lower.row[k];
  return lower;
}

/* The supernodes of the Cholesky factor in AMD's order, with the given vertices last and no zeros added; NULL
 * if too large. */
static cholmod_factor *analyse(CliqueSearch *search, cholmod_sparse *pattern, double most_flops,
                               cholmod_common *common, double *least_flops) {
  const bool is_constrained = search->region->before.count > 0;
  int64_t *order = is_constrained ? search->home : NULL;
  common->print = 0;
  common->nmethods = 1;
  common->method[0].ordering = is_constrained ? CHOLMOD_GIVEN : CHOLMOD_AMD;
  common->supernodal = CHOLMOD_SIMPLICIAL;
  if (is_constrained && !cholmod_l_camd(pattern, NULL, 0, search->is_given, order, common)) return NULL;
  cholmod_factor *counted = cholmod_l_analyze_p(pattern, order, NULL, 0, common), *factor = NULL;
  const double flops = CLIQUE_CUBE_FLOPS * common->fl + CLIQUE_COORDINATE_FLOPS * common->lnz;
  if (counted && flops <= most_flops) {
    *least_flops = flops;
    common->method[0].ordering = CHOLMOD_GIVEN;
    common->supernodal = CHOLMOD_SUPERNODAL;
    for (int k = 0; k < 3; k++) common->nrelax[k] = 0, common->zrelax[k] = 0;
    factor = cholmod_l_analyze_p(pattern, counted->Perm, NULL, 0, common);
  }
  cholmod_l_free_factor(&counted, common);
  return factor;
}

static int64_t block_of_vertex(const CliqueSearch *search, int64_t vertex) {
  return block_index_block_of(search->block_index, search->index[vertex]);
}

/* Each supernode with a pivot that is not given is a clique, and the last comes first. The first one in the
 * front's block is the root, and takes all of that front as its separator. */
static void take_supernodes(CliqueSearch *search, const cholmod_factor *factor) {
  const int64_t *first = factor->super, *start = factor->pi, *rows = factor->s, *vertex_at = factor->Perm;
  const IndexList front = search->region->before;
  const int64_t nodes = (int64_t)factor->nsuper;
  search->cliques = POOL_NEW(search->pool, Clique, nodes);
  int64_t *next = POOL_NEW(search->pool, int64_t, start[nodes] + front.count);
  if (!search->cliques || !next) return;
  int64_t rootless_block = front.count > 0 ? block_index_block_of(search->block_index, front.indices[0]) : -1;
  for (int64_t node = nodes - 1; node >= 0; node--) {
    const int64_t *row = rows + start[node], k = search->count;
    int64_t own = 0;
    while (own < first[node + 1] - first[node] && !search->is_given[vertex_at[row[own]]]) own++;
    if (own == 0) continue;
    const bool is_root = rootless_block >= 0 && block_of_vertex(search, vertex_at[row[0]]) == rootless_block;
    const int64_t separator = is_root ? front.count : start[node + 1] - start[node] - own;
    Clique *clique = &search->cliques[search->count++];
    *clique = (Clique){-1, separator + own, separator, next};
    for (int64_t p = 0; p < separator; p++) {
      const int64_t vertex = *next++ =
          is_root ? place_among(search->index, search->vertices, front.indices[p]) : vertex_at[row[own + p]];
      if (is_root)
        search->home[vertex] = k;
      else if (search->home[vertex] > clique->parent)
        clique->parent = search->home[vertex];
    }
    for (int64_t p = 0; p < own; p++) search->home[ *next++ = vertex_at[row[p]]] = k;
    qsort(clique->members, (size_t)separator, sizeof *next, by_key);
    qsort(clique->members + separator, (size_t)own, sizeof *next, by_key);
    if (is_root) rootless_block = -1;
  }
}

static void find_supernodes(CliqueSearch *search, double most_flops, double *least_flops) {
  Team *team = search->pool->team;
  SCRATCH_POOL(scratch, team);
  cholmod_sparse pattern = cholmod_view_of(lower_pattern(search, &scratch));
  if (team->code != LMIN_OK) return;
  pattern.sorted = true;
  cholmod_common common;
  cholmod_l_start(&common);
  cholmod_factor *factor = analyse(search, &pattern, most_flops, &common, least_flops);
  if (common.status < CHOLMOD_OK)
    team_fail(team, LMIN_ERROR_MEMORY, "the blocks' pattern cannot be analysed (CHOLMOD status %d)",
              common.status);
  else if (factor)
    take_supernodes(search, factor);
  cholmod_l_free_factor(&factor, &common);
  cholmod_l_finish(&common);
}

static bool has_all_of(const Clique *clique, IndexList list) {
  for (int64_t p = 0; p < list.count; p++)
    if (clique_place(clique, list.indices[p]) < 0) return false;
  return true;
}

/* The equations that tie children to one parent are dense in the Schur complement. So each clique hangs on
 * the latest one that can bear it, which turns the star of an arrow into a chain. `latest` is by vertex. */
static void prefer_chains(CliqueSearch *search, int64_t *latest) {
  for (int64_t k = 0; k < search->count; k++) {
    Clique *clique = &search->cliques[k];
    int64_t candidate = k;
    for (int64_t p = 0; p < clique->separator; p++)
      if (latest[clique->members[p]] < candidate) candidate = latest[clique->members[p]];
    if (candidate < k &&
        has_all_of(&search->cliques[candidate], (IndexList){clique->separator, clique->members}))
      clique->parent = candidate;
    for (int64_t p = 0; p < clique->order; p++) latest[clique->members[p]] = k;
  }
}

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
static bool merge_pairs(const CliqueSearch *search, CliqueForm form, CliqueGroup *groups, int round) {
  bool has_merged = false;
  for (int64_t k = search->count - 1; k >= 0; k--) {
    CliqueGroup *child = &groups[k];
    if (child->into != k || search->cliques[k].parent < 0 || child->last_round == round) continue;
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
static bool is_in_psd_block(const CliqueSearch *search, const Clique *clique) {
  return block_is_matrix(
      &search->block_index->model->layout->shape.blocks[block_of_vertex(search, clique->members[0])]);
}

/* Replaces the cliques by the groups, and their vertices by indices. */
static void keep_groups(CliqueSearch *search, CliqueGroup *groups) {
  int64_t count = 0, total = 0;
  for (int64_t k = 0; k < search->count; k++) {
    const bool stays = groups[k].into == k && is_in_psd_block(search, &search->cliques[k]);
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
    for (int64_t p = 0; p < old->separator; p++) members[p] = search->index[old->members[p]];
    members += groups[k].order;
  }
  for (int64_t vertex = 0; vertex < search->vertices; vertex++) {
    const int64_t home = groups[group_of(groups, search->home[vertex])].number;
    if (home >= 0 && !search->is_given[vertex])
      kept[home].members[kept[home].order++] = search->index[vertex];
  }
  search->cliques = kept;
  search->count = count;
}

/* Returns the flops of a Newton step. */
static double form_groups(const CliqueSearch *search, CliqueForm form, CliqueGroup *groups) {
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

CliqueSearch *clique_search_begin(const BlockIndex *block_index, const Region *region, double most_flops,
                                  Pool *pool, SearchFlops *flops) {
  const int64_t most = region->before.count + region->span.count + region->after.count;
  const CliqueSearch blank = {pool,
                              block_index,
                              region,
                              .index = POOL_NEW(pool, int64_t, most),
                              .is_given = POOL_NEW(pool, int64_t, most),
                              .home = POOL_NEW(pool, int64_t, most)};
  CliqueSearch *search = POOL_COPY(pool, &blank, 1);
  *flops = (SearchFlops){.least = INFINITY};
  if (pool->team->code != LMIN_OK) return NULL;
  number_vertices(search);
  find_supernodes(search, most_flops, &flops->least);
  SCRATCH_POOL(scratch, pool->team);
  search->groups = POOL_NEW(pool, CliqueGroup, search->count);
  int64_t *latest = POOL_NEW(&scratch, int64_t, search->vertices);
  if (pool->team->code != LMIN_OK) return NULL;
  prefer_chains(search, latest);
  flops->dual = form_groups(search, CLIQUES_DUAL, search->groups);
  flops->tied = form_groups(search, CLIQUES_TIED, search->groups);
  return search;
}

CliqueList clique_search_finish(CliqueSearch *search, CliqueForm form) {
  if (form == CLIQUES_DUAL) form_groups(search, form, search->groups);
  keep_groups(search, search->groups);
  if (search->pool->team->code != LMIN_OK) return (CliqueList){0};
  int64_t exit = search->count - 1;
  while (exit > 0 && !has_all_of(&search->cliques[exit], search->region->after)) exit--;
  return (CliqueList){search->count, search->cliques, exit};
}
