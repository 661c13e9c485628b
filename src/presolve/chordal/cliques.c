#include "presolve/chordal/cliques.h"

#include <math.h>

#include "dist/forest.h"
#include "dist/reduce.h"

/* A clique travels as its parent, order and separator; then its members and places_in_parent. */
enum { HEAD = 3 };

/* Where a separator is wider than the rank of the optimum, its ties are degenerate, which squares the
 * condition of the Schur complement. Data of like sizes can bear that. *Stiff* data cannot: the standard
 * deviation of its exponents is above this. Normal random numbers have 1.6, and the admittances of a power
 * grid 3 or more. */
static const double STIFF_OCTAVES = 2.4;
static const double STIFF_TIE_STEPS = 2; /* ties then take at least so many steps for one of the dual form */

/* The dual form leaves its residual in the slack, where X weighs it. A diagonal entry that is in no row, like
 * a translation's in a pose graph, may be too large for that. */
static bool has_loose_diagonal(const BlockIndex *index) {
  const Model *model = index->model;
  bool is_loose = false;
  for (int64_t j = index->scalars, p = 0; j < model->columns.count; j++) {
    while (j >= index->first_column[p + 1]) p++;
    is_loose |= piece_is_psd(&model->layout->pieces[p]) && block_index_weight(index, j) == 1 &&
                model->columns.start[j] == model->columns.start[j + 1];
  }
  return reduce_any(model->team, is_loose);
}

/* The exponents are whole numbers, so their sums do not depend on the ranks. */
static double dual_allowance(const BlockIndex *index) {
  if (has_loose_diagonal(index)) return 1;
  const Model *model = index->model;
  const Columns *columns = &model->columns;
  double moments[3] = {0, 0, 0};
  for (int64_t j = model->layout->scalars; j < columns->count; j++)
    for (int64_t k = columns->start[j] - (columns->cost[j] != 0); k < columns->start[j + 1]; k++) {
      const double exponent = ilogb(k < columns->start[j] ? columns->cost[j] : columns->value[k]);
      moments[0]++, moments[1] += exponent, moments[2] += exponent * exponent;
    }
  reduce_sums(model->team, moments, 3);
  const double mean = moments[1] / moments[0];
  return moments[2] / moments[0] - mean * mean > STIFF_OCTAVES * STIFF_OCTAVES ? STIFF_TIE_STEPS : 1;
}

/* Begins the searches of this rank's regions, and adds up the flops of all, in their order. */
static LminCode begin_searches(const Pattern *pattern, const Regions *regions, double most_flops, Pool *pool,
                               CliqueSearch **searches, SearchFlops *sum) {
  SearchFlops *flops = POOL_NEW(pool, SearchFlops, regions->count);
  for (int64_t r = regions->own.first; flops && r < span_end(regions->own); r++) {
    searches[r] = clique_search_begin(&pattern->block_index, &regions->list[r], most_flops, pool, &flops[r]);
    pool_drop(pool, regions->list[r].entries);
  }
  TRY(team_agree(pool->team));
  TRY(share_slices(pool->team, flops, regions->own.count, sizeof *flops));
  *sum = (SearchFlops){0};
  for (int64_t r = 0; r < regions->count; r++)
    sum->least += flops[r].least, sum->tied += flops[r].tied, sum->dual += flops[r].dual;
  return LMIN_OK;
}

/* The regions' lists of cliques, and what all ranks know of how they join. */
typedef struct {
  const Regions *regions;
  CliqueList *lists; /* by region; only this rank's are filled in */
  int64_t first;     /* the number of this rank's first clique */
  int64_t *exits;    /* by region: the number of its exit */
  int64_t *places;   /* like regions->fronts: where each index stands in the exit at that front */
} Joints;

static int64_t *places_of(const Joints *joints, IndexList front) {
  return joints->places + (front.indices - joints->regions->fronts.indices);
}

static void join_regions(Joints *joints, Team *team, CliqueSizes *all) {
  const Regions *regions = joints->regions;
  int64_t sums[3] = {0, 0, 0};
  for (int64_t r = regions->own.first; r < span_end(regions->own); r++)
    for (int64_t k = 0; k < joints->lists[r].count; k++) {
      const Clique *clique = &joints->lists[r].cliques[k];
      sums[0]++, sums[1] += triangle_size(clique->order), sums[2] += triangle_size(clique->separator);
      if (clique->order > all->width) all->width = clique->order;
    }
  joints->first = reduce_count_before(team, sums[0]);
  reduce_array(team, sums, 3, MPI_INT64_T, MPI_SUM);
  reduce_array(team, &all->width, 1, MPI_INT64_T, MPI_MAX);
  all->count = sums[0], all->coordinates = sums[1], all->overlaps = sums[2];
  for (int64_t r = regions->own.first, first = joints->first; r < span_end(regions->own);
       first += joints->lists[r++].count) {
    const CliqueList list = joints->lists[r];
    const IndexList front = regions->list[r].after;
    joints->exits[r] = first + list.exit;
    for (int64_t p = 0; p < front.count; p++)
      places_of(joints, front)[p] = clique_place(&list.cliques[list.exit], front.indices[p]);
  }
  reduce_array(team, joints->exits, regions->count, MPI_INT64_T, MPI_SUM);
  reduce_array(team, joints->places, regions->fronts.count, MPI_INT64_T, MPI_SUM);
}

/* This rank's cliques, for even slices of all `count`. `stretches` go by rank. */
static int64_t *pack(const Joints *joints, int64_t count, Span *stretches, Pool *pool) {
  const Span own = joints->regions->own;
  int64_t length = 0;
  for (const CliqueList *list = joints->lists + own.first; list < joints->lists + span_end(own); list++)
    for (int64_t k = 0; k < list->count; k++)
      length += HEAD + list->cliques[k].order + list->cliques[k].separator;
  int64_t *packed = POOL_NEW(pool, int64_t, length), *next = packed;
  for (int64_t r = own.first, first = joints->first; packed && r < span_end(own);
       first += joints->lists[r++].count)
    for (int64_t k = 0; k < joints->lists[r].count; k++) {
      const Clique *cliques = joints->lists[r].cliques, *clique = &cliques[k];
      const bool is_root = clique->parent < 0;
      Span *stretch = &stretches[slice_holder(count, pool->team->size, first + k)];
      if (stretch->count == 0) stretch->first = next - packed;
      stretch->count += HEAD + clique->order + clique->separator;
      *next++ = !is_root ? first + clique->parent : clique->separator > 0 ? joints->exits[r - 1] : -1;
      *next++ = clique->order, *next++ = clique->separator;
      for (int64_t p = 0; p < clique->order; p++) *next++ = clique->members[p];
      for (int64_t p = 0; p < clique->separator; p++)
        *next++ = is_root ? places_of(joints, joints->regions->list[r].before)[p]
                          : clique_place(&cliques[clique->parent], clique->members[p]);
    }
  return packed;
}

static LminCode deal_cliques(CliqueTree *tree, const Joints *joints, Pool *scratch) {
  Team *team = scratch->team;
  tree->own = even_slice(tree->all.count, team->rank, team->size);
  tree->cliques = POOL_NEW(&tree->pool, Clique, tree->own.count);
  Span *stretches = POOL_NEW(scratch, Span, team->size);
  const int64_t *packed = stretches ? pack(joints, tree->all.count, stretches, scratch) : NULL;
  TRY(team_agree(team));
  int64_t length = 0, *next = exchange_slices(&tree->pool, packed, stretches, sizeof *packed, &length);
  if (!next) return team->code;
  for (Clique *clique = tree->cliques; clique < tree->cliques + tree->own.count; clique++) {
    *clique = (Clique){next[0], next[1], next[2], next + HEAD};
    next += HEAD + clique->order + clique->separator;
    tree->members += clique->order;
  }
  return LMIN_OK;
}

LminCode clique_tree_create(const Model *model, double most_flops, bool is_plain, CliqueTree **out) {
  Team *team = model->team;
  CliqueTree *tree = *out = POOL_OBJECT(team, CliqueTree);
  if (team_agree(team) != LMIN_OK || !tree) return team->code;
  const Pattern *pattern = &tree->pattern;
  TRY(pattern_find(model, &tree->pool, &tree->pattern));
  if (pattern->count == 0 || CLIQUE_COORDINATE_FLOPS * (double)pattern->count > most_flops) return LMIN_OK;
  SCRATCH_POOL(scratch, team);
  Regions regions;
  TRY(regions_find(pattern, !is_plain, &scratch, &regions));
  TRY(regions_deal(&regions, &scratch));
  CliqueSearch **searches = POOL_NEW(&scratch, CliqueSearch *, regions.count);
  Joints joints = {&regions, POOL_NEW(&scratch, CliqueList, regions.count),
                   .exits = POOL_NEW(&scratch, int64_t, regions.count),
                   .places = POOL_NEW(&scratch, int64_t, regions.fronts.count)};
  TRY(team_agree(team));
  SearchFlops flops;
  TRY(begin_searches(pattern, &regions, most_flops, &scratch, searches, &flops));
  if (isinf(flops.least) || flops.least > most_flops) return LMIN_OK;

  tree->all.form = pattern->states_zero ? CLIQUES_SUMMED
                   : !is_plain && flops.dual < dual_allowance(&pattern->block_index) * flops.tied
                       ? CLIQUES_DUAL
                       : CLIQUES_TIED;
  for (int64_t r = regions.own.first; r < span_end(regions.own); r++)
    joints.lists[r] = clique_search_finish(searches[r], tree->all.form);
  TRY(team_agree(team));
  join_regions(&joints, team, &tree->all);
  return deal_cliques(tree, &joints, &scratch);
}

/* Folds a list of items of doubles into the even slices of `total`. */
static LminCode fold(Team *team, int64_t total, const int64_t *targets, int64_t count, MPI_Op operation,
                     size_t size, const void *items, void *slice) {
  SCRATCH_FOREST(forest);
  TRY(forest_to_slices(team, total, targets, count, &forest));
  forest_collect_items(forest, operation, size, items, slice);
  return LMIN_OK;
}

/* By column of a block: the first clique that has its entry, plus one; 0 for none. */
static LminCode find_first_cliques(const CliqueTree *tree, double *first) {
  const BlockIndex *index = &tree->pattern.block_index;
  Team *team = tree->pool.team;
  const int64_t columns = index->model->columns.count - index->scalars;
  SCRATCH_POOL(scratch, team);
  int64_t *owned = POOL_NEW(&scratch, int64_t, tree->members), count = 0;
  double *number = POOL_NEW(&scratch, double, tree->members), *ends = POOL_NEW(&scratch, double, 2 * columns),
         *home = POOL_NEW(&scratch, double, even_slice(index->indices, team->rank, team->size).count);
  TRY(team_agree(team));
  FOR_EACH_CLIQUE (clique, tree) {
    for (int64_t p = clique->separator; p < clique->order; p++, count++)
      owned[count] = clique->members[p],
      number[count] = (double)(tree->own.first + (clique - tree->cliques) + 1);
  }
  TRY(fold(team, index->indices, owned, count, MPI_REPLACE, sizeof *number, number, home));
  TRY(slices_pull(team, index->indices, home, (const int64_t *)index->at, 2 * columns, sizeof *home, ends));
  for (int64_t k = 0; k < columns; k++)
    first[k] =
        pattern_zero_of(&tree->pattern, index->scalars + k) < 0 ? fmax(ends[2 * k], ends[2 * k + 1]) : 0;
  return LMIN_OK;
}

/* Of a row: its last clique plus one, and the count of cliques less its first; 0 for none. */
typedef struct {
  double last, from_first;
} Ends;

static LminCode find_row_ends(const CliqueTree *tree, const double *first, Ends *by_row) {
  const Model *model = tree->pattern.block_index.model;
  const int64_t *start = model->columns.start + model->layout->scalars;
  const int64_t columns = model->columns.count - model->layout->scalars, count = start[columns] - start[0];
  SCRATCH_POOL(scratch, model->team);
  Ends *ends = POOL_NEW(&scratch, Ends, count);
  TRY(team_agree(model->team));
  for (int64_t j = 0; j < columns; j++)
    for (int64_t k = start[j]; k < start[j + 1] && first[j] > 0; k++)
      ends[k - start[0]] = (Ends){first[j], (double)tree->all.count + 1 - first[j]};
  return fold(model->team, model->rows, model->columns.row + start[0], count, MPI_MAX, sizeof *ends, ends,
              by_row);
}

/* What the Schur complement has at one clique. */
typedef struct {
  double terms;          /* entries of A */
  double opened, closed; /* rows of the problem that have it as their last clique, and as their first */
  double ties;           /* equations with its children */
} Load;

static LminCode count_loads(const CliqueTree *tree, Load *loads) {
  const Model *model = tree->pattern.block_index.model;
  const int64_t *start = model->columns.start + model->layout->scalars;
  const int64_t columns = model->columns.count - model->layout->scalars,
                rows = row_slice(model->rows, model->team).count, most = columns + 2 * rows + tree->own.count;
  SCRATCH_POOL(scratch, model->team);
  double *first = POOL_NEW(&scratch, double, columns);
  Ends *ends = POOL_NEW(&scratch, Ends, rows);
  int64_t *at = POOL_NEW(&scratch, int64_t, most), count = 0;
  Load *parts = POOL_NEW(&scratch, Load, most);
  TRY(team_agree(model->team));
  TRY(find_first_cliques(tree, first));
  TRY(find_row_ends(tree, first, ends));
  for (int64_t j = 0; j < columns; j++)
    if (first[j] > 0)
      at[count] = (int64_t)first[j] - 1, parts[count++].terms = (double)(start[j + 1] - start[j]);
  for (int64_t i = 0; i < rows; i++) {
    if (ends[i].last == 0) continue;
    at[count] = (int64_t)ends[i].last - 1, parts[count++].opened = 1;
    at[count] = tree->all.count - (int64_t)ends[i].from_first, parts[count++].closed = 1;
  }
  FOR_EACH_CLIQUE (clique, tree) {
    if (clique->parent >= 0)
      at[count] = clique->parent, parts[count++].ties = (double)triangle_size(clique->separator);
  }
  return fold(model->team, tree->all.count, at, count, MPI_SUM, sizeof *parts, parts, loads);
}

/* The count is that of an elimination from the last clique to the first, with only those rows in a front that
 * its clique can touch. Rows that join distant cliques make more fill, which only an ordering can tell. */
LminCode clique_tree_step_flops(const CliqueTree *tree, double *flops) {
  Team *team = tree->pool.team;
  SCRATCH_POOL(scratch, team);
  Load *loads = POOL_NEW(&scratch, Load, tree->own.count);
  *flops = 0;
  TRY(team_agree(team));
  TRY(count_loads(tree, loads));
  int64_t gained = 0;
  for (int64_t k = 0; k < tree->own.count; k++) gained += (int64_t)(loads[k].closed - loads[k].opened);
  double open = (double)reduce_count_before(team, gained), sum = 0;
  for (int64_t k = 0; k < tree->own.count; k++) {
    const Clique *clique = &tree->cliques[k];
    const Load load = loads[k];
    open += load.closed;
    const double shared = (double)triangle_size(clique->separator),
                 own = tree->all.form == CLIQUES_DUAL ? (double)triangle_size(clique->order) - shared
                                                      : load.ties;
    sum += clique_flops(clique->order, shared + own + fmin(open, load.terms),
                        own + fmin(load.closed, load.terms));
    open -= load.opened;
  }
  *flops = reduce_sum(team, sum);
  return LMIN_OK;
}
