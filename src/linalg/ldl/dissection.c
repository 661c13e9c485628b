#include "linalg/ldl/dissection.h"

#include <math.h>
#include <stdlib.h>

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/graph_partition.h"
#include "linalg/ldl/ordering.h"
#include "linalg/search.h"

enum { VERTEX_WEIGHT = 6 }; /* the work of an unknown beside that of its edges, in edges */
enum { CLEAR_COVER = 3 }; /* with so many times the other end's cut edges, a vertex is the better separator */
enum { FORCED_SUBTREES = 3 }; /* for each rank, where sharing is forced */

static const double LARGEST_GIVEN_TOP = 0.25; /* of the unknowns: more show that the terms lie at random */

static LminCode graph_of(Team *team, const LdlPattern *pattern, Graph **graph) {
  SCRATCH_POOL(scratch, team);
  MatrixEntry *entries = POOL_NEW(&scratch, MatrixEntry, pattern->count);
  TRY(team_agree(team));
  int64_t count = 0;
  for (const Pair *pair = pattern->pairs; pair < pattern->pairs + pattern->count; pair++)
    if (pair->i != pair->j) entries[count++] = (MatrixEntry){pair->i, pair->j, 1};
  return graph_create(team, pattern->order, entries, count, graph);
}

/* Drops repeated edges, and those of the vertices that have a node. */
static void prune(Graph *graph, const Span *node) {
  int64_t kept = 0;
  for (int64_t v = 0, k = 0; v < graph->own.count; graph->start[++v] = kept)
    for (int32_t last = -1; k < graph->start[v + 1]; k++) {
      const int32_t next = graph->neighbour[k];
      if (next != last && node[v].count == 0 && node[next].count == 0) graph->neighbour[kept++] = next;
      last = next;
    }
  graph->edges = reduce_count(graph->team, kept) / 2;
}

/* A vertex's *node* is the range of parts that it separates, and empty in an interior. A hub's is the widest.
 */
static void set_hubs_aside(Graph *graph, Span *node) {
  int64_t count[DEGREE_BITS] = {0};
  prune(graph, node);
  for (int64_t v = 0; v < graph->own.count; v++) count[degree_bits(graph_degree(graph, v))]++;
  reduce_array(graph->team, count, DEGREE_BITS, MPI_INT64_T, MPI_SUM);
  const int64_t most = hub_degree(count, (double)graph->vertices, (double)graph->edges);
  for (int64_t v = 0; v < graph->own.count; v++)
    if (graph_degree(graph, v) > most) node[v] = (Span){0, graph->team->size + 1};
  graph_share(graph, sizeof *node, node);
  prune(graph, node);
}

/* The range that a recursive bisection has cut between these two parts. */
static Span node_between(int32_t one, int32_t other, int parts) {
  for (Span node = {0, parts};;) {
    const int64_t half = node.count / 2, middle = node.first + half;
    if ((one < middle) != (other < middle)) return node;
    node = one < middle ? (Span){node.first, half} : (Span){middle, node.count - half};
  }
}

/* One end of each cut edge goes to the separator: first those that cover clearly more, and then the lower. */
static void cover_cut(const Graph *graph, const int32_t *part, int32_t *cut, Span *node, Span *before) {
  for (int64_t v = 0; v < graph->own.count; v++)
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      cut[v] += part[graph->neighbour[k]] != part[v];
  graph_share(graph, sizeof *cut, cut);
  for (int pass = 0; pass < 2; pass++) {
    for (int64_t v = 0; v < graph->own.count + graph->ghosts; v++) before[v] = node[v];
    for (int64_t v = 0; v < graph->own.count; v++)
      for (int64_t k = graph->start[v]; k < graph->start[v + 1] && cut[v] > 0; k++) {
        const int32_t u = graph->neighbour[k];
        if (part[u] == part[v] || !(pass == 0 ? cut[v] > CLEAR_COVER * (int64_t)cut[u] : part[v] < part[u]))
          continue;
        const Span between = node_between(part[v], part[u], graph->team->size);
        if (between.count > node[v].count && between.count > before[u].count) node[v] = between;
      }
    if (pass == 0) graph_share(graph, sizeof *node, node);
  }
}

typedef struct {
  int64_t node, vertex;
} TopVertex;

/* Narrow nodes come first, so each separator follows those within it. */
static LminCode number_top(Span slice, const Span *node, int64_t positives, Dissection *dissection) {
  Team *team = dissection->pool.team;
  SCRATCH_POOL(scratch, team);
  TopVertex *own = POOL_NEW(&scratch, TopVertex, slice.count);
  TRY(team_agree(team));
  int64_t count = 0;
  for (int64_t v = 0; v < slice.count; v++)
    if (node[v].count > 0)
      own[count++] = (TopVertex){node[v].count * team->size + node[v].first, slice.first + v};
  TopVertex *all = gather_everywhere(&scratch, own, count, sizeof *own, &count);
  dissection->is_negative = POOL_NEW(&dissection->pool, bool, count);
  TRY(team_agree(team));
  qsort(all, (size_t)count, sizeof *all, by_two_keys);
  dissection->top_order = (int32_t)count;
  for (int32_t key = 0; key < count; key++) {
    dissection->is_negative[key] = all[key].vertex >= positives;
    if (span_has(slice, all[key].vertex)) dissection->home[all[key].vertex - slice.first] = (Home){TOP, key};
  }
  return LMIN_OK;
}

static LminCode dissect_graph(Graph *graph, int64_t positives, Dissection *dissection) {
  Team *team = graph->team;
  SCRATCH_POOL(scratch, team);
  const int64_t own = graph->own.count, all = own + graph->ghosts;
  Span *node = POOL_NEW(&scratch, Span, all), *before = POOL_NEW(&scratch, Span, all);
  int32_t *weight = POOL_NEW(&scratch, int32_t, own), *part = POOL_NEW(&scratch, int32_t, all),
          *cut = POOL_NEW(&scratch, int32_t, all);
  dissection->home = POOL_NEW(&dissection->pool, Home, own);
  TRY(team_agree(team));
  set_hubs_aside(graph, node);
  for (int64_t v = 0; v < own; v++) weight[v] = VERTEX_WEIGHT + (int32_t)graph_degree(graph, v);
  TRY(graph_partition(graph, weight, team->size, part, NULL));
  cover_cut(graph, part, cut, node, before);
  for (int64_t v = 0; v < own; v++) dissection->home[v] = (Home){part[v], (int32_t)(graph->own.first + v)};
  return number_top(graph->own, node, positives, dissection);
}

/* Gives two numbers for each unknown of this rank's slice: one more than the last rank that names it, and how
 * far the first is from the end. */
static LminCode find_namers(Team *team, const LdlPattern *pattern, double *ends) {
  SCRATCH_POOL(scratch, team);
  SCRATCH_FOREST(to_slices);
  Numbering named = numbering_of(&scratch, 2 * pattern->count, pattern->order);
  for (int64_t k = 0; k < pattern->count && team->code == LMIN_OK; k++)
    numbering_add(&named, pattern->pairs[k].i), numbering_add(&named, pattern->pairs[k].j);
  double *own = POOL_NEW(&scratch, double, 2 * named.count);
  TRY(forest_to_slices(team, pattern->order, named.item, named.count, &to_slices));
  for (int64_t k = 0; k < named.count; k++)
    own[2 * k] = team->rank + 1, own[2 * k + 1] = team->size - team->rank;
  forest_collect_items(to_slices, MPI_MAX, 2 * sizeof *own, own, ends);
  return team_agree(team);
}

LminCode dissect_as_given(Team *team, const LdlPattern *pattern, Dissection *dissection) {
  SCRATCH_POOL(scratch, team);
  *dissection = (Dissection){.pool = {.team = team}};
  const Span own = even_slice(pattern->order, team->rank, team->size);
  double *ends = POOL_NEW(&scratch, double, 2 * own.count);
  Span *node = POOL_NEW(&scratch, Span, own.count);
  Home *home = POOL_NEW(&dissection->pool, Home, own.count);
  TRY(find_namers(team, pattern, ends));
  int64_t shared = 0;
  for (int64_t v = 0; v < own.count; v++) {
    const int32_t last = (int32_t)ends[2 * v] - 1, first = team->size - (int32_t)ends[2 * v + 1];
    home[v] = (Home){last < 0 ? 0 : last, (int32_t)(own.first + v)};
    if (first < last) node[v] = node_between(first, last, team->size), shared++;
  }
  if ((double)reduce_count(team, shared) > LARGEST_GIVEN_TOP * (double)pattern->order) return LMIN_OK;
  dissection->home = home;
  return number_top(own, node, pattern->positives, dissection);
}

LminCode dissect_by_partition(Team *team, const LdlPattern *pattern, Dissection *dissection) {
  *dissection = (Dissection){.pool = {.team = team}};
  Graph *graph = NULL;
  LminCode code = graph_of(team, pattern, &graph);
  if (code == LMIN_OK) code = dissect_graph(graph, pattern->positives, dissection);
  graph_destroy(graph);
  return code;
}

/* Gives each front its rank, or TOP. The many smallest subtrees are dealt in runs, and the rest by their
 * cost. */
static void cut_tree(const AssemblyTree *tree, bool is_forced, int32_t *rank_of) {
  Team *team = tree->pool.team;
  SCRATCH_POOL(scratch, team);
  double *flops = POOL_NEW(&scratch, double, tree->count), most = 0, total = 0;
  Demand *runs = POOL_NEW(&scratch, Demand, tree->count);
  Placement *placements = POOL_NEW(&scratch, Placement, tree->count);
  if (team->code != LMIN_OK) return;
  tree_share(tree, team->size, flops, &most);
  for (int32_t f = 0; f < tree->count; f++) total += tree->fronts[f].parent < 0 ? flops[f] : 0;
  if (is_forced) most = total / (FORCED_SUBTREES * team->size);
  int32_t count = 0;
  for (int32_t f = tree->count - 1; f >= 0; f--) {
    const int32_t parent = tree->fronts[f].parent;
    const bool is_root = flops[f] <= most && (parent < 0 || rank_of[parent] == TOP);
    if (is_root && (count == 0 || runs[count - 1].cost + flops[f] > most / 4)) runs[count++].most_ranks = 1;
    if (is_root) runs[count - 1].cost += flops[f];
    rank_of[f] = is_root ? count - 1 : flops[f] > most ? TOP : rank_of[parent];
  }
  if (!place_blocks(runs, count, team->size, placements))
    team_fail(team, LMIN_ERROR_MEMORY, "there is no memory to share a sparse factor out");
  for (int32_t f = 0; f < tree->count; f++)
    if (rank_of[f] != TOP) rank_of[f] = placements[rank_of[f]].first_rank;
}

/* On rank 0. `homes` goes by unknown. */
static void order_whole(PairGraph graph, const LdlPattern *pattern, LdlOptions options, Home *homes,
                        Dissection *dissection) {
  Team *team = dissection->pool.team;
  SCRATCH_POOL(scratch, team);
  bool *is_negative = POOL_NEW(&scratch, bool, graph.order);
  Home *by_position = POOL_NEW(&scratch, Home, graph.order);
  if (team->code != LMIN_OK) return;
  for (int64_t v = pattern->positives; v < graph.order; v++) is_negative[v] = true;
  graph.is_negative = is_negative;
  AssemblyTree tree;
  order_for_time(team, graph,
                 (OrderingGoal){options.factorisations, options.memory, team->size, pattern->may_be_in_order},
                 &tree);
  int32_t *rank_of = POOL_NEW(&scratch, int32_t, tree.count);
  if (team->code == LMIN_OK) cut_tree(&tree, options.grid_order > 0, rank_of);
  for (int32_t f = 0; f < tree.count && team->code == LMIN_OK; f++)
    for (int32_t j = tree.fronts[f].first; j < tree.fronts[f].first + tree.fronts[f].width; j++)
      by_position[j] = (Home){rank_of[f], rank_of[f] == TOP ? dissection->top_order++ : j};
  for (int32_t v = 0; v < graph.order && team->code == LMIN_OK; v++) homes[v] = by_position[tree.position[v]];
  pool_release(&tree.pool);
}

LminCode dissect_by_ordering(Team *team, const LdlPattern *pattern, LdlOptions options,
                             Dissection *dissection) {
  SCRATCH_POOL(scratch, team);
  *dissection = (Dissection){.pool = {.team = team}, .is_ordered = true};
  PairGraph graph = {(int32_t)pattern->order, .pivots = (int32_t)pattern->order};
  graph.pairs = gather_on_root(&scratch, pattern->pairs, pattern->count, sizeof(Pair), &graph.count);
  const Span own = even_slice(pattern->order, team->rank, team->size);
  Home *homes = POOL_NEW(&scratch, Home, team->rank == 0 ? pattern->order : 0);
  if (team->rank == 0 && team->code == LMIN_OK) order_whole(graph, pattern, options, homes, dissection);
  broadcast_bytes(team, &dissection->top_order, sizeof dissection->top_order);
  dissection->home = POOL_NEW(&dissection->pool, Home, own.count);
  dissection->is_negative = POOL_NEW(&dissection->pool, bool, dissection->top_order);
  Collection slices;
  if (!collection_open(&slices, team, own.count, &scratch)) return team_agree(team);
  collection_scatter(&slices, homes, sizeof *homes, dissection->home);
  for (int64_t v = pattern->positives; team->rank == 0 && v < pattern->order; v++)
    if (homes[v].rank == TOP) dissection->is_negative[homes[v].key] = true;
  broadcast_bytes(team, dissection->is_negative, dissection->top_order);
  return LMIN_OK;
}
