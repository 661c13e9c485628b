#include "linalg/ldl/ordering.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/ldl/front.h"
#include "linalg/ldl/grid_front.h"
#include "linalg/search.h"
#include "linalg/sparse_cholesky.h"

static const double DISSECTION_VERTEX_FLOPS = 3e5; /* METIS's time for each vertex */
static const double DISSECTION_PAIR_FLOPS = 1e4;   /* and for each pair */
static const double LIKELY_SAVING = 0.25;          /* of the factorisations' work, by its ordering */
/* Of the order. With such a front by minimum degree, as on a random graph, there is no small separator. */
static const double HOPELESS_FRONT = 0.3;
static const double HUB_TIMES_MEAN = 12;    /* a hub's degree is at least this multiple of the mean */
static const double LEAST_HUB_DEGREE = 100; /* and this: minimum degree copes with less */
/* Times the entries of the matrix. Minimum degree fills 1.7 times on the cliques of a power grid. */
static const double LITTLE_FILL = 1.6;
static const double SUBTREES_PER_RANK = 3; /* at least, so that packing them balances the ranks */
static const double LEAST_SPEEDUP = 1.2;   /* that is worth sharing a tree for */

double dissection_flops(double order, double pairs) {
  return DISSECTION_VERTEX_FLOPS * order + DISSECTION_PAIR_FLOPS * pairs;
}

/* The hubs become one dense block, which costs little if they are fewer than the neighbours of each. */
int64_t hub_degree(const int64_t count[DEGREE_BITS], double order, double pairs) {
  const double least = fmax(LEAST_HUB_DEGREE, HUB_TIMES_MEAN * 2 * pairs / fmax(order, 1));
  int bits = DEGREE_BITS - 1;
  for (int64_t hubs = count[bits]; ldexp(1, bits - 1) >= least && (double)hubs <= ldexp(1, bits);)
    hubs += count[--bits];
  return ((int64_t)1 << bits) - 1;
}

int64_t hub_length(Team *team, const int64_t *start, int64_t columns, const int64_t *lengths, int64_t more) {
  enum { COLUMNS = DEGREE_BITS, ENTRIES, SUMS };
  int64_t count[SUMS] = {[COLUMNS] = columns, [ENTRIES] = start[columns]};
  for (int64_t k = 0; k < columns; k++) count[degree_bits(start[k + 1] - start[k])]++;
  reduce_array(team, count, SUMS, MPI_INT64_T, MPI_SUM);
  for (int64_t k = 0; k < more; k++) count[degree_bits(lengths[k])]++, count[ENTRIES] += lengths[k];
  return hub_degree(count, (double)count[COLUMNS], (double)count[ENTRIES] / 2);
}

double tree_share(const AssemblyTree *tree, int ranks, double *flops, double *most_flops) {
  double total = 0, longest = 0;
  for (int32_t f = 0; f < tree->count; f++)
    total += flops[f] = front_flops(tree->fronts[f].width, tree->fronts[f].height);
  *most_flops = INFINITY;
  SCRATCH_POOL(scratch, tree->pool.team);
  double *path = POOL_NEW(&scratch, double, tree->count); /* the time at which a front's children are done */
  const double most = total / (SUBTREES_PER_RANK * ranks);
  for (int32_t f = 0; path && f < tree->count; f++) {
    const Front *front = &tree->fronts[f];
    const int busy = (int)fmin(ranks, front_most_ranks(front->width, front->height));
    const double done = flops[f] <= most ? flops[f] : path[f] + front_time(front->width, front->height, busy);
    longest = fmax(longest, done);
    if (front->parent >= 0)
      flops[front->parent] += flops[f], path[front->parent] = fmax(path[front->parent], done);
  }
  const double time = total / ranks + longest + front_time(0, 0, 1);
  if (ranks == 1 || LEAST_SPEEDUP * time > total) return total;
  *most_flops = most;
  return time;
}

typedef struct {
  Pool pool;
  PairGraph graph;
  cholmod_common common;
  LowerPattern pattern;
  Elimination elimination;
  int64_t *scratch[3];
} Orderer;

/* The lower triangle without the diagonal, with each entry once. `number` is NULL, or by vertex; it leaves
 * out those with -1. */
static LowerPattern pattern_of(Orderer *orderer, const int64_t *number, int64_t order) {
  const PairGraph graph = orderer->graph;
  int64_t *start = POOL_NEW(&orderer->pool, int64_t, order + 2), *seen = orderer->scratch[0];
  int64_t *row = POOL_NEW(&orderer->pool, int64_t, graph.count);
  if (!start || !row) return (LowerPattern){0};
  for (int pass = 0; pass < 2; pass++) {
    for (const Pair *pair = graph.pairs; pair < graph.pairs + graph.count; pair++) {
      const int64_t i = number ? number[pair->i] : pair->i, j = number ? number[pair->j] : pair->j;
      const int64_t column = i < j ? i : j;
      if (i != j && column >= 0 && pass == 0) start[column + 2]++;
      if (i != j && column >= 0 && pass == 1) row[start[column + 1]++] = i + j - column;
    }
    if (pass == 0) counts_to_cursors(start, order);
  }
  for (int64_t j = 0; j < order; j++) seen[j] = -1;
  for (int64_t j = 0, k = 0, kept = 0; j < order; start[++j] = kept)
    for (; k < start[j + 1]; k++)
      if (seen[row[k]] != j) seen[row[kept++] = row[k]] = j;
  return (LowerPattern){order, start, row};
}

static void orderer_leave(Orderer *orderer) {
  if (orderer->common.status < CHOLMOD_OK)
    team_fail(orderer->pool.team, LMIN_ERROR_MEMORY, "a sparse factor cannot be ordered (CHOLMOD status %d)",
              orderer->common.status);
  cholmod_l_finish(&orderer->common);
  pool_release(&orderer->pool);
}

static bool orderer_open(Orderer *orderer, Team *team, PairGraph graph, AssemblyTree *tree) {
  *orderer = (Orderer){{.team = team}, .graph = graph};
  *tree = (AssemblyTree){.pool = {.team = team}};
  cholmod_l_start(&orderer->common);
  orderer->common.print = 0;
  int64_t **arrays[] = {&orderer->elimination.vertex, &orderer->elimination.parent,
                        &orderer->elimination.count,  &orderer->scratch[0],
                        &orderer->scratch[1],         &orderer->scratch[2]};
  for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
    *arrays[k] = POOL_NEW(&orderer->pool, int64_t, graph.order);
  if (team->code == LMIN_OK) orderer->pattern = pattern_of(orderer, NULL, graph.order);
  for (int32_t v = 0; team->code == LMIN_OK && v < graph.order; v++) orderer->elimination.vertex[v] = v;
  return team->code == LMIN_OK;
}

/* For the order in orderer->elimination. False after a failure. */
static bool make_tree(Orderer *orderer, AssemblyTree *tree) {
  const Elimination *e = &orderer->elimination;
  cholmod_sparse lower = cholmod_view_of(orderer->pattern);
  if (orderer->graph.order > 0 &&
      !cholmod_l_analyze_ordering(&lower, CHOLMOD_GIVEN, e->vertex, NULL, 0, e->parent, orderer->scratch[0],
                                  e->count, orderer->scratch[1], orderer->scratch[2], &orderer->common))
    return false;
  assembly_tree_create(orderer->pool.team, orderer->graph, *e, tree);
  return orderer->pool.team->code == LMIN_OK;
}

void order_as_numbered(Team *team, PairGraph graph, AssemblyTree *tree) {
  __attribute__((cleanup(orderer_leave))) Orderer orderer;
  if (orderer_open(&orderer, team, graph, tree)) make_tree(&orderer, tree);
}

/* The graph that an ordering sees: no hubs, and the boundary only if it can be told to leave that for last.
 */
typedef struct {
  LowerPattern pattern;
  int64_t pivots;
  int64_t *vertex; /* by its own numbers; then come the hubs */
} Core;

static Core core_of(Orderer *orderer, bool has_boundary) {
  const PairGraph graph = orderer->graph;
  const LowerPattern whole = orderer->pattern;
  int64_t *degree = orderer->scratch[1], *number = orderer->scratch[2], count[DEGREE_BITS] = {0}, order = 0;
  Core core = {.vertex = POOL_NEW(&orderer->pool, int64_t, graph.order)};
  if (!core.vertex) return core;
  for (int32_t v = 0; v < graph.order; v++) degree[v] = whole.start[v + 1] - whole.start[v];
  for (int64_t k = 0; k < whole.start[graph.order]; k++) degree[whole.row[k]]++;
  for (int32_t v = 0; v < graph.order; v++) count[degree_bits(degree[v])]++;
  const int64_t most = hub_degree(count, graph.order, (double)whole.start[graph.order]);
  for (int32_t v = 0; v < graph.order; v++) {
    number[v] = degree[v] <= most && (has_boundary || v < graph.pivots) ? order++ : -1;
    if (number[v] >= 0) core.vertex[number[v]] = v, core.pivots += v < graph.pivots;
  }
  core.pattern = order == graph.order ? whole : pattern_of(orderer, number, order);
  for (int32_t v = 0; v < graph.pivots; v++)
    if (number[v] < 0) core.vertex[order++] = v;
  return core;
}

static bool find_order(Orderer *orderer, bool dissects) {
  const Core core = core_of(orderer, !dissects);
  if (orderer->pool.team->code != LMIN_OK) return false;
  const int64_t order = core.pattern.order;
  int64_t *found = orderer->scratch[0], *is_last = orderer->scratch[1], *vertex = orderer->elimination.vertex;
  cholmod_sparse lower = cholmod_view_of(core.pattern);
  cholmod_common *common = &orderer->common;
  for (int64_t v = 0; v < order; v++) found[v] = v, is_last[v] = v >= core.pivots;
  const bool is_found =
      core.pivots < 2 || (dissects ? cholmod_dissect(&lower, found, is_last, orderer->scratch[2], common)
                          : core.pivots < order ? cholmod_l_camd(&lower, NULL, 0, is_last, found, common)
                                                : cholmod_l_amd(&lower, NULL, 0, found, common));
  if (!is_found) return false;
  int64_t placed = 0;
  for (int64_t k = 0; k < order; k++)
    if (found[k] < core.pivots) vertex[placed++] = core.vertex[found[k]];
  for (int64_t k = order; placed < orderer->graph.pivots; k++) vertex[placed++] = core.vertex[k];
  if (core.pattern.row != orderer->pattern.row) pool_drop(&orderer->pool, core.pattern.row);
  return true;
}

/* The positive pivots from the last to the first, and each negative one straight after its neighbours. */
static void order_backward(Orderer *orderer) {
  const PairGraph graph = orderer->graph;
  const LowerPattern pattern = orderer->pattern;
  int64_t *after = orderer->scratch[0], *waiting = orderer->scratch[1], *next = orderer->scratch[2];
  for (int32_t v = 0; v < graph.order; v++)
    after[v] = graph.is_negative[v] ? graph.pivots - 1 : v, waiting[v] = -1;
  for (int64_t j = 0; j < graph.order; j++)
    for (int64_t k = pattern.start[j]; k < pattern.start[j + 1]; k++) {
      const int64_t i = pattern.row[k], negative = graph.is_negative[i] ? i : j, other = i + j - negative;
      if (graph.is_negative[negative] && !graph.is_negative[other] && other < after[negative])
        after[negative] = other;
    }
  for (int32_t v = 0; v < graph.pivots; v++)
    if (graph.is_negative[v]) next[v] = waiting[after[v]], waiting[after[v]] = v;
  int64_t *vertex = orderer->elimination.vertex;
  for (int32_t v = graph.pivots - 1; v >= 0; v--) {
    if (!graph.is_negative[v]) *vertex++ = v;
    for (int64_t negative = waiting[v]; negative >= 0; negative = next[negative]) *vertex++ = negative;
  }
}

/* The entries of L in the pivots' columns. */
static double fill_of(const Orderer *orderer) {
  double fill = 1;
  for (int32_t j = 0; j < orderer->graph.pivots; j++) fill += (double)orderer->elimination.count[j];
  return fill;
}

static double time_of(const AssemblyTree *tree, int ranks) {
  SCRATCH_POOL(scratch, tree->pool.team);
  double *flops = POOL_NEW(&scratch, double, tree->count), most_flops = 0;
  return flops ? tree_share(tree, ranks, flops, &most_flops) : INFINITY;
}

/* A boundary makes fronts tall whatever the order. */
static bool is_hopeless(PairGraph graph, const AssemblyTree *tree) {
  for (int32_t f = 0; f < tree->count && graph.pivots == graph.order; f++)
    if (tree->fronts[f].height > HOPELESS_FRONT * graph.order) return true;
  return false;
}

void order_for_time(Team *team, PairGraph graph, OrderingGoal goal, AssemblyTree *tree) {
  __attribute__((cleanup(orderer_leave))) Orderer orderer;
  if (!orderer_open(&orderer, team, graph, tree)) return;
  const double pairs = (double)orderer.pattern.start[graph.order];
  if (goal.may_be_in_order) {
    order_backward(&orderer);
    if (!make_tree(&orderer, tree)) return;
    if (fill_of(&orderer) <= LITTLE_FILL * (pairs + graph.pivots)) return;
    pool_release(&tree->pool);
    *tree = (AssemblyTree){.pool = {.team = team}};
  }
  if (!find_order(&orderer, false) || !make_tree(&orderer, tree)) return;
  /* No order saves the work on the matrix's own entries, which is least if they are spread evenly. */
  const double time = time_of(tree, goal.ranks);
  const double avoidable = time * (1 - (pairs + graph.pivots) / fill_of(&orderer));
  if (LIKELY_SAVING * goal.factorisations * avoidable <= dissection_flops(graph.pivots, pairs) ||
      is_hopeless(graph, tree) ||
      DISSECTION_PAIR_BYTES * (pairs + graph.order) > fmin(goal.memory, pool_spare_bytes(team)))
    return;
  AssemblyTree dissected = {.pool = {.team = team}};
  if (find_order(&orderer, true) && make_tree(&orderer, &dissected) &&
      time_of(&dissected, goal.ranks) < time) {
    pool_release(&tree->pool);
    *tree = dissected;
  } else {
    pool_release(&dissected.pool);
  }
  orderer.common.status = CHOLMOD_OK; /* without the memory for a dissection, minimum degree serves */
}
