/* Clusters are balls that grow by one edge in a round, from seeds that become denser in each (as those of
 * Miller, Peng and Xu). Unlike a matching of heavy edges, that follows distances: a cluster of a network with
 * many commodities takes all of them at one place, and not one of them over a wide area. */
#include "linalg/graph_clusters.h"

#include "dist/numbering.h"
#include "dist/reduce.h"

static const double SEED_GROWTH = 1.4; /* of the seeds' density in a round, so the rounds go by a logarithm */
static const double LEAST_WEIGHT = 0.1; /* of the mean, added to each so that all become seeds in time */

static const double HEAVIEST = 4; /* times the aim: a cluster that weighs more is dissolved */

enum { NO_SEED = -1 };

/* Vertices with no edges join the one before them. Returns how many others it has listed. */
static int64_t pack_lone_vertices(const Graph *graph, double aim, int32_t *seed, int32_t *waiting) {
  int64_t count = 0;
  double packed = INFINITY;
  for (int32_t v = 0, last = 0; v < graph->own.count; v++) {
    if (graph_degree(graph, v) > 0) {
      waiting[count++] = v;
      continue;
    }
    if (packed + graph->diagonal[v] > aim) packed = 0, last = v;
    packed += graph->diagonal[v];
    seed[v] = (int32_t)graph->own.first + last;
  }
  return count;
}

/* That of the neighbour with the heaviest edge, among those that have one. */
static int32_t nearest_seed(const Graph *graph, const int32_t *seed, int32_t v) {
  int32_t nearest = NO_SEED;
  double heaviest = 0;
  for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
    if (seed[graph->neighbour[k]] != NO_SEED && graph->value[k] > heaviest)
      heaviest = graph->value[k], nearest = seed[graph->neighbour[k]];
  return nearest;
}

typedef struct {
  const Graph *graph;
  int32_t *seed;            /* by own vertex and ghost; a seed is a vertex too */
  int32_t *waiting, *found; /* the own vertices with no seed, and what each finds in a round */
  int64_t count;
  double density, least; /* a vertex becomes a seed with the chance density * (weight + least) */
} Growth;

/* The waiting vertices take what they have found, or may become seeds. */
static void end_round(Growth *growth) {
  const Graph *graph = growth->graph;
  const int64_t tried = growth->count;
  growth->count = 0;
  for (int64_t k = 0; k < tried; k++) {
    const int32_t v = growth->waiting[k], vertex = (int32_t)graph->own.first + v;
    const double chance = random_uniform((uint64_t)graph->vertices, (uint64_t)vertex);
    const bool is_seed =
        growth->found[k] == NO_SEED && chance < growth->density * (graph->diagonal[v] + growth->least);
    growth->seed[v] = is_seed ? vertex : growth->found[k];
    if (growth->seed[v] == NO_SEED) growth->waiting[growth->count++] = v;
  }
  growth->density *= SEED_GROWTH;
}

static void grow(Growth *growth, int64_t *own_seed) {
  const Graph *graph = growth->graph;
  while (reduce_any(graph->team, growth->count > 0)) {
    graph_share(graph, sizeof *growth->seed, growth->seed);
    for (int64_t k = 0; k < growth->count; k++)
      growth->found[k] = nearest_seed(graph, growth->seed, growth->waiting[k]);
    end_round(growth);
  }
  for (int64_t v = 0; v < graph->own.count; v++) own_seed[v] = growth->seed[v];
}

/* In a scale-free graph, a ball that reaches the core early can outweigh a whole part. Its vertices wait
 * again, for the many balls around them. */
static LminCode dissolve_heavy_balls(Growth *growth, double heaviest, const int64_t *own_seed) {
  const Graph *graph = growth->graph;
  SCRATCH_POOL(scratch, graph->team);
  SCRATCH_FOREST(to_seeds);
  double *at_seed = POOL_NEW(&scratch, double, graph->own.count),
         *at_member = POOL_NEW(&scratch, double, graph->own.count);
  TRY(forest_to_slices(graph->team, graph->vertices, own_seed, graph->own.count, &to_seeds));
  forest_collect(to_seeds, MPI_SUM, graph->diagonal, at_seed);
  forest_spread(to_seeds, at_seed, at_member);
  for (int32_t v = 0; v < graph->own.count; v++)
    if (at_member[v] > heaviest) growth->seed[growth->waiting[growth->count++] = v] = NO_SEED;
  return team_agree(graph->team);
}

/* Gives each own vertex its seed. */
static LminCode grow_balls(const Graph *graph, double aim, int64_t *own_seed) {
  SCRATCH_POOL(scratch, graph->team);
  const Span own = graph->own;
  Growth growth = {graph, POOL_NEW(&scratch, int32_t, own.count + graph->ghosts),
                   POOL_NEW(&scratch, int32_t, own.count), POOL_NEW(&scratch, int32_t, own.count),
                   .density = 1 / aim};
  TRY(team_agree(graph->team));
  double total = 0;
  for (int64_t v = 0; v < own.count; v++)
    growth.seed[v] = growth.found[v] = NO_SEED, total += graph->diagonal[v];
  growth.least = LEAST_WEIGHT * reduce_sum(graph->team, total) / (double)graph->vertices;
  growth.count = pack_lone_vertices(graph, aim, growth.seed, growth.waiting);
  end_round(&growth);
  grow(&growth, own_seed);
  TRY(dissolve_heavy_balls(&growth, HEAVIEST * aim, own_seed));
  grow(&growth, own_seed);
  return LMIN_OK;
}

/* In the order of their seeds. */
static LminCode number_clusters(const Graph *graph, double aim, int64_t *cluster, int64_t *clusters) {
  SCRATCH_POOL(scratch, graph->team);
  const Span own = graph->own;
  int64_t *seed = POOL_NEW(&scratch, int64_t, own.count), *number = POOL_NEW(&scratch, int64_t, own.count);
  TRY(grow_balls(graph, aim, seed));
  int64_t count = 0;
  for (int64_t v = 0; v < own.count; v++) count += seed[v] == own.first + v;
  *clusters = reduce_count(graph->team, count);
  for (int64_t v = 0, next = reduce_count_before(graph->team, count); v < own.count; v++)
    if (seed[v] == own.first + v) number[v] = next++;
  TRY(slices_pull(graph->team, graph->vertices, number, seed, own.count, sizeof *number, cluster));
  graph_share(graph, sizeof *cluster, cluster);
  return LMIN_OK;
}

/* Entries of the lower triangle, of which those at one place are added up. */
typedef struct {
  int64_t order;
  Numbering places;
  MatrixEntry *entries;
} Sums;

static Sums sums_of(Pool *pool, int64_t order, int64_t most) {
  return (Sums){order, numbering_of(pool, most, order * order), POOL_NEW(pool, MatrixEntry, most)};
}

static void add_entry(Sums *sums, int64_t one, int64_t other, double value) {
  const int64_t i = one > other ? one : other, j = one + other - i;
  MatrixEntry *entry = &sums->entries[numbering_add(&sums->places, i * sums->order + j)];
  *entry = (MatrixEntry){(int)i, (int)j, entry->value + value};
}

/* An edge is taken from the end with the higher cluster. Returns this rank's sums, dealt to their owners. */
static MatrixEntry *deal_sums(const Graph *graph, const int64_t *cluster, int64_t clusters, Pool *pool,
                              int64_t *count) {
  Team *team = graph->team;
  SCRATCH_POOL(scratch, team);
  int64_t most = graph->own.count;
  for (int64_t v = 0; v < graph->own.count; v++)
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      most += cluster[graph->neighbour[k]] < cluster[v];
  Sums sums = sums_of(&scratch, clusters, most);
  int *owners = POOL_NEW(&scratch, int, most);
  if (team_agree(team) != LMIN_OK) return NULL;
  for (int64_t v = 0; v < graph->own.count; v++) {
    add_entry(&sums, cluster[v], cluster[v], graph->diagonal[v]);
    for (int64_t k = graph->start[v]; k < graph->start[v + 1]; k++)
      if (cluster[graph->neighbour[k]] < cluster[v])
        add_entry(&sums, cluster[v], cluster[graph->neighbour[k]], graph->value[k]);
  }
  for (int64_t k = 0; k < sums.places.count; k++) {
    const MatrixEntry *entry = &sums.entries[k];
    owners[k] = slice_holder(clusters, team->size, (entry->i ^ entry->j) & 1 ? entry->i : entry->j);
  }
  return deal_items(pool, sums.entries, owners, sums.places.count, sizeof *sums.entries, count);
}

LminCode graph_coarsen(const Graph *graph, double aim, int64_t *cluster, Graph **coarse) {
  SCRATCH_POOL(scratch, graph->team);
  int64_t clusters = 0, count = 0;
  TRY(number_clusters(graph, aim, cluster, &clusters));
  MatrixEntry *arrived = deal_sums(graph, cluster, clusters, &scratch, &count);
  Sums sums = sums_of(&scratch, clusters, count);
  TRY(team_agree(graph->team));
  for (int64_t k = 0; k < count; k++) add_entry(&sums, arrived[k].i, arrived[k].j, arrived[k].value);
  pool_drop(&scratch, arrived), pool_drop(&scratch, sums.places.table), pool_drop(&scratch, sums.places.item);
  return graph_create(graph->team, clusters, sums.entries, sums.places.count, coarse);
}
