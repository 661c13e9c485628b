/* The multilevel scheme: coarsen, cut the coarsest graph, and refine by label propagation on the way back.
 * All graphs but the caller's are weighted, as graph_clusters.h says. */
#include "linalg/graph_partition.h"

#include <string.h>

#include "dist/random.h"
#include "dist/reduce.h"
#include "linalg/bisection.h"
#include "linalg/graph_clusters.h"

enum { PART_CLUSTERS = 16 };   /* aimed at for each part, which lets a bisection balance to 3 % */
enum { LEAST_CLUSTERS = 512 }; /* aimed at for few parts, so that a random graph's edges are faint */
enum { COARSE_DEGREE = 96 };   /* an edge with less than this share of a cluster's mean sum is faint */
enum { REFINING_ROUNDS = 8 };  /* on each level */
static const double HUB_DEGREE =
    8; /* times the mean: a hub has more neighbours, and more than fit a cluster */
static const double GOOD_CUT = 0.03;       /* of all edges: an order that cuts fewer is kept */
static const double WORTHY_CUT = 0.85;     /* of the given order's cut: a partition must cut less */
static const double LEAST_SHRINKING = 0.9; /* of the vertices: a level that keeps more is the last */
static const double FULL_LOAD = 1.03;      /* of the mean: what refinement fills a part to */
static const double WORST_LOAD = 1.15;     /* of the mean: a partition with a heavier part is refused */

typedef struct {
  int parts;
  double mean_load, clusters;
  double
      spare_cut; /* the weight of edges that may still be given up as faint; negative once it is hopeless */
} Goal;

/* The same vertices with room for the same edges, and none yet. */
static Graph bare_copy(const Graph *graph, Pool *pool) {
  Graph copy = *graph;
  copy.start = POOL_NEW(pool, int64_t, graph->own.count + 1);
  copy.neighbour = POOL_NEW(pool, int32_t, graph->start[graph->own.count]);
  copy.value = POOL_NEW(pool, double, graph->start[graph->own.count]);
  return copy;
}

/* A hub is cut from most of its neighbours anyway, and would draw them all into one cluster. */
static LminCode weigh(const Graph *graph, const int32_t *weight, double clusters, Pool *pool,
                      Graph *weighted) {
  const int64_t count = graph->own.count;
  *weighted = bare_copy(graph, pool);
  weighted->diagonal = POOL_NEW(pool, double, count);
  int32_t *is_hub = POOL_NEW(pool, int32_t, count + graph->ghosts);
  TRY(team_agree(graph->team));
  const double vertices = (double)graph->vertices;
  const double most = fmax(HUB_DEGREE * 2 * (double)graph->edges / vertices, vertices / clusters);
  for (int64_t v = 0; v < count; v++) is_hub[v] = (double)graph_degree(graph, v) > most;
  graph_share(graph, sizeof *is_hub, is_hub);
  int64_t slot = 0;
  for (int64_t v = 0; v < count; weighted->start[++v] = slot) {
    weighted->diagonal[v] = weight[v];
    for (int64_t k = graph->start[v]; k < graph->start[v + 1] && !is_hub[v]; k++)
      if (!is_hub[graph->neighbour[k]])
        weighted->neighbour[slot] = graph->neighbour[k], weighted->value[slot++] = 1;
  }
  weighted->edges = reduce_count(graph->team, slot) / 2;
  pool_drop(pool, is_hub);
  return LMIN_OK;
}

/* That bounds the mean degree. Returns the weight that it has dropped. */
static double drop_faint_edges(Graph *graph) {
  double total = 0, dropped = 0;
  for (int64_t k = 0; k < graph->start[graph->own.count]; k++) total += graph->value[k];
  const double faint = reduce_sum(graph->team, total) / (double)graph->vertices / COARSE_DEGREE;
  for (int64_t v = 0, k = 0, slot = 0; v < graph->own.count; graph->start[++v] = slot)
    for (; k < graph->start[v + 1]; k++)
      if (graph->value[k] < faint)
        dropped += graph->value[k];
      else
        graph->neighbour[slot] = graph->neighbour[k], graph->value[slot++] = graph->value[k];
  return reduce_sum(graph->team, dropped) / 2;
}

static double cut_of(const Graph *graph, const int32_t *part) {
  int64_t cut = 0;
  for (int64_t v = 0; v < graph->own.count; v++)
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      cut += part[graph->neighbour[k]] != part[v];
  return (double)reduce_count(graph->team, cut) / 2;
}

/* Each rank makes only the cuts that lead to its slice of the parts. */
static LminCode cut_coarsest(const Graph *graph, int parts, int32_t *part) {
  Team *team = graph->team;
  SCRATCH_POOL(scratch, team);
  MatrixEntry *own = POOL_NEW(&scratch, MatrixEntry, graph->own.count + graph->start[graph->own.count]);
  int32_t *all = POOL_NEW(&scratch, int32_t, graph->vertices);
  TRY(team_agree(team));
  int64_t count = 0;
  for (int v = 0, vertex = (int)graph->own.first; v < graph->own.count; v++, vertex++) {
    own[count++] = (MatrixEntry){vertex, vertex, graph->diagonal[v]};
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      if (graph_vertex(graph, graph->neighbour[k]) < vertex)
        own[count++] = (MatrixEntry){vertex, (int)graph_vertex(graph, graph->neighbour[k]), graph->value[k]};
  }
  const MatrixEntry *entries = gather_everywhere(&scratch, own, count, sizeof *own, &count);
  TRY(team->code);
  bisect_recursively(team, graph->vertices, entries, count, parts, even_slice(parts, team->rank, team->size),
                     all);
  TRY(team_agree(team));
  reduce_array(team, all, graph->vertices, MPI_INT32_T, MPI_MAX);
  for (int64_t v = 0; v < graph->own.count + graph->ghosts; v++) part[v] = all[graph_vertex(graph, v)];
  return LMIN_OK;
}

typedef struct {
  int32_t vertex, to;
  bool is_forced; /* it cuts more edges, to relieve its part */
} Wish;

typedef struct {
  const Graph *graph;
  int32_t *part;
  double full;
  double *load, *toward; /* by part; the second is zero between uses */
  double *inflow,
      *forced; /* by part, and one array: the weight that wishes to enter, or is forced to leave */
  Wish *wishes;
} Refinement;

static void measure_loads(const Graph *graph, const int32_t *part, int parts, double *load) {
  memset(load, 0, (size_t)parts * sizeof *load);
  for (int64_t v = 0; v < graph->own.count; v++) load[part[v]] += graph->diagonal[v];
  reduce_sums(graph->team, load, parts);
}

/* All moves of a round go up, or all down, so that no two neighbours trade places. `to` is -1 for none. */
static Wish wish_of(const Refinement *r, int32_t v, bool goes_up) {
  const Graph *graph = r->graph;
  const int32_t from = r->part[v];
  int64_t k = graph->start[v];
  while (k < graph->start[v + 1] && r->part[graph->neighbour[k]] == from) k++;
  if (k == graph->start[v + 1]) return (Wish){v, -1, false};
  for (k = graph->start[v]; k < graph->start[v + 1]; k++)
    r->toward[r->part[graph->neighbour[k]]] += graph->value[k];
  const double here = r->toward[from], weight = graph->diagonal[v];
  double most = 0;
  int32_t to = -1;
  for (k = graph->start[v]; k < graph->start[v + 1]; k++) {
    const int32_t other = r->part[graph->neighbour[k]];
    if (other != from && (other > from) == goes_up && r->toward[other] > most &&
        r->load[other] + weight <= r->full)
      most = r->toward[to = other];
    r->toward[other] = 0;
  }
  if (to < 0 || most > here || (most == here && r->load[to] + weight < r->load[from]))
    return (Wish){v, to, false};
  return (Wish){v, r->load[from] > r->full ? to : -1, true};
}

/* Where more weight wishes to move than may, each wish is granted by chance. */
static void move_vertices(const Refinement *r, int parts, int round) {
  const Graph *graph = r->graph;
  int64_t count = 0;
  memset(r->inflow, 0, 2 * (size_t)parts * sizeof *r->inflow);
  for (int32_t v = 0; v < graph->own.count; v++) {
    const Wish wish = wish_of(r, v, round % 2);
    if (wish.to < 0) continue;
    r->wishes[count++] = wish;
    r->inflow[wish.to] += graph->diagonal[v];
    if (wish.is_forced) r->forced[r->part[v]] += graph->diagonal[v];
  }
  reduce_sums(graph->team, r->inflow, 2 * (int64_t)parts);
  for (const Wish *wish = r->wishes; wish < r->wishes + count; wish++) {
    const int32_t from = r->part[wish->vertex];
    const double chance = random_uniform((uint64_t)round, (uint64_t)(graph->own.first + wish->vertex));
    if (chance * r->inflow[wish->to] <= r->full - r->load[wish->to] &&
        (!wish->is_forced || chance * r->forced[from] <= r->load[from] - r->full))
      r->part[wish->vertex] = wish->to;
  }
}

/* Takes `part` by own vertex, and leaves it by ghost too. */
static LminCode refine(const Graph *graph, const Goal *goal, int32_t *part) {
  SCRATCH_POOL(scratch, graph->team);
  const int parts = goal->parts;
  double *by_part = POOL_NEW(&scratch, double, 4 * (int64_t)parts);
  Wish *wishes = POOL_NEW(&scratch, Wish, graph->own.count);
  TRY(team_agree(graph->team));
  const Refinement r = {graph,
                        part,
                        FULL_LOAD * goal->mean_load,
                        by_part,
                        by_part + parts,
                        by_part + 2 * (int64_t)parts,
                        by_part + 3 * (int64_t)parts,
                        wishes};
  graph_share(graph, sizeof *part, part);
  for (int round = 0; round < REFINING_ROUNDS; round++) {
    measure_loads(graph, part, parts, r.load);
    move_vertices(&r, parts, round);
    graph_share(graph, sizeof *part, part);
  }
  return team_agree(graph->team);
}

static void graph_leave(Graph *const *graph) {
  graph_destroy(*graph);
}

/* Leaves `part` alone once it is hopeless. */
/* NOLINTNEXTLINE(misc-no-recursion): each level is smaller by a factor */
static LminCode cut_levels(const Graph *graph, Goal *goal, bool is_last, int32_t *part) {
  if (is_last || (double)graph->vertices <= 2 * goal->clusters) return cut_coarsest(graph, goal->parts, part);
  SCRATCH_POOL(scratch, graph->team);
  __attribute__((cleanup(graph_leave))) Graph *coarse = NULL;
  int64_t *cluster = POOL_NEW(&scratch, int64_t, graph->own.count + graph->ghosts);
  TRY(graph_coarsen(graph, goal->mean_load * goal->parts / goal->clusters, cluster, &coarse));
  goal->spare_cut -= drop_faint_edges(coarse);
  if (goal->spare_cut < 0) return LMIN_OK;
  int32_t *coarse_part = POOL_NEW(&scratch, int32_t, coarse->own.count + coarse->ghosts);
  TRY(cut_levels(coarse, goal, (double)coarse->vertices > LEAST_SHRINKING * (double)graph->vertices,
                 coarse_part));
  if (goal->spare_cut < 0) return LMIN_OK;
  TRY(slices_pull(graph->team, coarse->vertices, coarse_part, cluster, graph->own.count, sizeof *part, part));
  return refine(graph, goal, part);
}

/* Returns the sum of the weights. */
static double cut_into_ranges(const Graph *graph, const int32_t *weight, int parts, int32_t *part) {
  int64_t own = 0;
  for (int64_t v = 0; v < graph->own.count; v++) own += weight[v];
  const double total = (double)reduce_count(graph->team, own);
  double before = (double)reduce_count_before(graph->team, own);
  for (int64_t v = 0; v < graph->own.count; before += weight[v++])
    part[v] = (int32_t)fmin(parts - 1, (before + weight[v] / 2.0) * parts / fmax(total, 1));
  graph_share(graph, sizeof *part, part);
  return total;
}

LminCode graph_partition(const Graph *graph, const int32_t *weight, int parts, int32_t *part,
                         bool *is_reordered) {
  Team *team = graph->team;
  SCRATCH_POOL(scratch, team);
  if (is_reordered) *is_reordered = false;
  TRY(team_agree(team));
  const double total = cut_into_ranges(graph, weight, parts, part);
  if (total == 0 || cut_of(graph, part) <= GOOD_CUT * (double)graph->edges) return team_agree(team);
  Graph weighted;
  int32_t *found = POOL_NEW(&scratch, int32_t, graph->own.count + graph->ghosts);
  double *load = POOL_NEW(&scratch, double, parts);
  const double clusters = fmax(LEAST_CLUSTERS, PART_CLUSTERS * (double)parts);
  TRY(weigh(graph, weight, clusters, &scratch, &weighted));
  const double given = cut_of(&weighted, part);
  if (given <= GOOD_CUT * (double)weighted.edges) return team_agree(team);
  Goal goal = {parts, total / parts, clusters, given};
  TRY(cut_levels(&weighted, &goal, false, found));
  if (goal.spare_cut < 0 || cut_of(&weighted, found) > WORTHY_CUT * given) return LMIN_OK;
  measure_loads(&weighted, found, parts, load);
  for (int k = 0; k < parts; k++)
    if (load[k] > WORST_LOAD * goal.mean_load) return LMIN_OK;
  memcpy(part, found, (size_t)(graph->own.count + graph->ghosts) * sizeof *part);
  if (is_reordered) *is_reordered = true;
  return LMIN_OK;
}
