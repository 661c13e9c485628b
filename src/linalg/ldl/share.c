#include "linalg/ldl/share.h"

#include <math.h>
#include <stdlib.h>

#include "dist/numbering.h"
#include "dist/reduce.h"
#include "linalg/ldl/ordering.h"
#include "linalg/search.h"

static const double OUTBOX_BYTES = 32; /* for an entry: itself, and its index and buffer at both ends */

/* The unknowns that some pairs name, with their homes. */
typedef struct {
  Numbering numbering;
  Pair *pairs; /* in those numbers */
  Home *home;
} Named;

static LminCode name_unknowns(const Pair *pairs, int64_t count, int64_t order, const Dissection *dissection,
                              Pool *pool, Named *named) {
  named->numbering = numbering_of(pool, 2 * count, order);
  named->pairs = POOL_NEW(pool, Pair, count);
  for (int64_t k = 0; k < count && pool->team->code == LMIN_OK; k++) {
    named->pairs[k].i = numbering_add(&named->numbering, pairs[k].i);
    named->pairs[k].j = numbering_add(&named->numbering, pairs[k].j);
  }
  pool_drop(pool, named->numbering.table);
  named->home = POOL_NEW(pool, Home, named->numbering.count);
  return slices_pull(pool->team, order, dissection->home, named->numbering.item, named->numbering.count,
                     sizeof(Home), named->home);
}

/* TOP if both ends are there. */
static int rank_of(const Named *named, int64_t k) {
  const int rank = named->home[named->pairs[k].i].rank;
  return rank == TOP ? named->home[named->pairs[k].j].rank : rank;
}

/* Gives the pairs that arrive. */
static LminCode deal_terms(Ldl *ldl, const LdlPattern *pattern, const Dissection *dissection, Pool *pool,
                           Pair **arrived) {
  SCRATCH_POOL(scratch, ldl->team);
  Route *route = &ldl->route;
  Named named;
  *route = route_of(ldl->team, &ldl->pool);
  TRY(name_unknowns(pattern->pairs, pattern->count, pattern->order, dissection, &scratch, &named));
  for (int64_t k = 0; k < pattern->count; k++)
    if (rank_of(&named, k) != TOP) route_count(route, rank_of(&named, k));
  route_open(route);
  Pair *sorted = POOL_NEW(&scratch, Pair, route->out.total);
  ldl->place = POOL_NEW(&ldl->pool, int32_t, pattern->count);
  ldl->top_pairs = POOL_NEW(&ldl->pool, Pair, pattern->count - route->out.total);
  *arrived = POOL_NEW(pool, Pair, route->in.total);
  TRY(team_agree(ldl->team));
  for (int64_t k = 0; k < pattern->count; k++) {
    if (rank_of(&named, k) != TOP) {
      sorted[ldl->place[k] = (int32_t)route_place(route, rank_of(&named, k))] = pattern->pairs[k];
      continue;
    }
    ldl->place[k] = (int32_t)(route->out.total + ldl->top_terms);
    ldl->top_pairs[ldl->top_terms++] =
        (Pair){named.home[named.pairs[k].i].key, named.home[named.pairs[k].j].key};
  }
  route_send(route, sorted, sizeof *sorted, *arrived);
  return LMIN_OK;
}

typedef struct {
  int64_t key, number;
} Keyed;

/* Numbers the interior and then the boundary, each by its keys. `unknown` goes by those numbers. */
static LminCode make_local_graph(Ldl *ldl, const LdlPattern *pattern, const Dissection *dissection,
                                 Pool *pool, PairGraph *graph, int64_t **unknown) {
  SCRATCH_POOL(scratch, ldl->team);
  Pair *pairs = NULL;
  Named named;
  TRY(deal_terms(ldl, pattern, dissection, pool, &pairs));
  TRY(name_unknowns(pairs, ldl->route.in.total, pattern->order, dissection, &scratch, &named));
  const int32_t order = (int32_t)named.numbering.count;
  Keyed *sorted = POOL_NEW(&scratch, Keyed, order);
  int32_t *local = POOL_NEW(&scratch, int32_t, order), pivots = 0;
  bool *is_negative = POOL_NEW(pool, bool, order);
  *unknown = POOL_NEW(pool, int64_t, order);
  for (int32_t v = 0; v < order; v++) pivots += named.home[v].rank != TOP;
  ldl->boundary_vertex = POOL_NEW(&ldl->pool, int32_t, order - pivots);
  TRY(team_agree(ldl->team));
  for (int32_t v = 0; v < order; v++)
    sorted[v] = (Keyed){named.home[v].key + (named.home[v].rank == TOP ? pattern->order : 0), v};
  qsort(sorted, (size_t)order, sizeof *sorted, by_key);
  for (int32_t v = 0; v < order; v++) {
    local[sorted[v].number] = v;
    is_negative[v] = ((*unknown)[v] = named.numbering.item[sorted[v].number]) >= pattern->positives;
    if (v >= pivots) ldl->boundary_vertex[v - pivots] = named.home[sorted[v].number].key;
  }
  for (int64_t k = 0; k < ldl->route.in.total; k++)
    pairs[k] = (Pair){local[named.pairs[k].i], local[named.pairs[k].j]};
  *graph = (PairGraph){order, pivots, pairs, ldl->route.in.total, is_negative};
  return LMIN_OK;
}

/* The vertices of the top that lie below a root. */
static void boundary_of(const Ldl *ldl, const Front *root, int32_t *vertices) {
  const AssemblyTree *tree = &ldl->subtrees.tree;
  for (int32_t i = 0; i < root->height; i++)
    vertices[i] = ldl->boundary_vertex[tree->row[root->rows + i] - tree->pivots];
}

/* A root leaves a clique on its boundary. The pairs of its first vertex alone give the same fill. */
static LminCode plan_top(Ldl *ldl, const Dissection *dissection, int64_t grid_order) {
  const AssemblyTree *tree = &ldl->subtrees.tree;
  SCRATCH_POOL(scratch, ldl->team);
  int64_t count = ldl->top_terms;
  for (const Front *front = tree->fronts; front < tree->fronts + tree->count; front++)
    count += front->parent < 0 ? front->height : 0;
  Pair *pairs = POOL_NEW(&scratch, Pair, count);
  int32_t *vertices = POOL_NEW(&scratch, int32_t, ldl->subtrees.most_height);
  TRY(team_agree(ldl->team));
  for (count = 0; count < ldl->top_terms; count++) pairs[count] = ldl->top_pairs[count];
  for (const Front *front = tree->fronts; front < tree->fronts + tree->count; front++) {
    if (front->parent >= 0) continue;
    boundary_of(ldl, front, vertices);
    for (int32_t i = 1; i < front->height; i++) pairs[count++] = (Pair){vertices[i], vertices[0]};
  }
  const PairGraph graph = {dissection->top_order, dissection->top_order, pairs, count,
                           dissection->is_negative};
  return top_plan(ldl->team, graph, grid_order, &ldl->top);
}

/* The interiors tell the slices where their unknowns stand, and the callers ask there. */
static LminCode connect_own(Ldl *ldl, const LdlPattern *pattern, const Dissection *dissection,
                            const int64_t *unknown) {
  Team *team = ldl->team;
  const AssemblyTree *tree = &ldl->subtrees.tree;
  SCRATCH_POOL(scratch, team);
  SCRATCH_FOREST(to_slices);
  const int64_t slice = even_slice(pattern->order, team->rank, team->size).count;
  Root *interior = POOL_NEW(&scratch, Root, tree->pivots),
       *own = POOL_NEW(&scratch, Root, pattern->own_count);
  Root *sliced = dissection ? POOL_NEW(&scratch, Root, slice) : interior;
  TRY(team_agree(team));
  for (int32_t v = 0; v < tree->pivots; v++)
    interior[v] = (Root){team->rank, ldl->top.led + tree->position[v]};
  if (dissection) {
    for (int64_t k = 0; k < slice; k++)
      if (dissection->home[k].rank == TOP) sliced[k] = top_vector_root(&ldl->top, dissection->home[k].key);
    TRY(forest_to_slices(team, pattern->order, unknown, tree->pivots, &to_slices));
    forest_collect_items(to_slices, MPI_REPLACE, sizeof(Root), interior, sliced);
    TRY(slices_pull(team, pattern->order, sliced, pattern->own, pattern->own_count, sizeof(Root), own));
  }
  for (int64_t k = 0; k < pattern->own_count && !dissection; k++) own[k] = interior[pattern->own[k]];
  return forest_create(team, ldl->top.led + tree->pivots, pattern->own_count, own, &ldl->own);
}

static void count_work(Ldl *ldl, double held_bytes) {
  Team *team = ldl->team;
  const AssemblyTree *tree = &ldl->subtrees.tree;
  const Top *top = &ldl->top;
  double sums[2] = {0, 0};
  for (const Front *front = tree->fronts; front < tree->fronts + tree->count; front++) {
    sums[0] += front_factor_flops(front->width, front->height);
    sums[1] += front_solve_flops(front->width, front->height);
  }
  const double outbox = (double)(ldl->subtrees.outbox_entries + ldl->top_terms);
  const double terms = ldl->place ? (double)(ldl->term_count + ldl->route.in.total) : 0;
  const double numbers = subtrees_bytes(&ldl->subtrees) + top->bytes + OUTBOX_BYTES * outbox +
                         sizeof(double) * (terms + 2.0 * (top->led + tree->order));
  double most[3] = {sums[0] + SOLVES_PER_FACTOR * sums[1] + SENT_ENTRY_FLOPS * outbox, held_bytes + numbers,
                    held_bytes};
  reduce_sums(team, sums, 2);
  reduce_maxima(team, most, 3);
  LdlFacts *facts = &ldl->facts;
  *facts = (LdlFacts){sums[0] + top->factor_flops,
                      sums[1] + top->solve_flops,
                      1,
                      most[1],
                      most[2],
                      reduce_any(team, team->rank > 0 && tree->pivots > 0) || top->tree.count > 0};
  facts->speedup =
      fmax(1, facts->factor_flops + SOLVES_PER_FACTOR * facts->solve_flops) / fmax(1, most[0] + top->time);
  broadcast_bytes(team, facts, sizeof *facts);
}

static LminCode make_whole_graph(const LdlPattern *pattern, Pool *pool, PairGraph *graph) {
  bool *is_negative = POOL_NEW(pool, bool, pattern->order);
  for (int64_t v = pattern->positives; is_negative && v < pattern->order; v++) is_negative[v] = true;
  *graph = (PairGraph){(int32_t)pattern->order, (int32_t)pattern->order, pattern->pairs, pattern->count,
                       is_negative};
  return pool->team->code;
}

LminCode share_plan(Ldl *ldl, const LdlPattern *pattern, const Dissection *dissection, LdlOptions options) {
  Team *team = ldl->team;
  const double held_before = team->held_bytes;
  SCRATCH_POOL(scratch, team);
  PairGraph graph;
  int64_t *unknown = NULL;
  ldl->term_count = pattern->count;
  TRY(dissection ? make_local_graph(ldl, pattern, dissection, &scratch, &graph, &unknown)
                 : make_whole_graph(pattern, &scratch, &graph));
  if (dissection && dissection->is_ordered)
    order_as_numbered(team, graph, &ldl->subtrees.tree);
  else
    order_for_time(team, graph,
                   (OrderingGoal){options.factorisations, options.memory, 1, pattern->may_be_in_order},
                   &ldl->subtrees.tree);
  if (team->code == LMIN_OK) subtrees_plan(&ldl->subtrees, graph);
  TRY(team_agree(team));
  if (dissection) TRY(plan_top(ldl, dissection, options.grid_order));
  TRY(connect_own(ldl, pattern, dissection, unknown));
  pool_release(&scratch);
  count_work(ldl, team->held_bytes - held_before);
  return LMIN_OK;
}

static LminCode connect_top(Ldl *ldl) {
  Team *team = ldl->team;
  const AssemblyTree *tree = &ldl->subtrees.tree;
  SCRATCH_POOL(scratch, team);
  const int64_t entries = ldl->subtrees.outbox_entries + ldl->top_terms,
                boundary = tree->order - tree->pivots;
  Root *roots = POOL_NEW(&scratch, Root, entries > boundary ? entries : boundary), *next = roots;
  Root *in_parent = POOL_NEW(&scratch, Root, ldl->subtrees.most_height);
  int32_t *vertices = POOL_NEW(&scratch, int32_t, ldl->subtrees.most_height);
  TRY(team_agree(team));
  for (const Front *front = tree->fronts; front < tree->fronts + tree->count; front++) {
    if (front->parent >= 0) continue;
    boundary_of(ldl, front, vertices);
    top_row_roots(&ldl->top, vertices, front->height, in_parent);
    for (int32_t i = 0; i < front->height; i++)
      roots[tree->row[front->rows + i] - tree->pivots] = in_parent[i];
  }
  TRY(forest_create(team, ldl->top.led, boundary, roots, &ldl->boundary));
  for (const Front *front = tree->fronts; front < tree->fronts + tree->count; front++) {
    if (front->parent >= 0) continue;
    boundary_of(ldl, front, vertices);
    top_update_roots(&ldl->top, vertices, front->height, next);
    next += (int64_t)front->height * (front->height + 1) / 2;
  }
  for (int64_t k = 0; k < ldl->top_terms; k++) *next++ = top_entry_root(&ldl->top, ldl->top_pairs[k]);
  TRY(forest_create(team, ldl->top.storage_entries, entries, roots, &ldl->updates));
  pool_release(&scratch);
  ldl->outbox = POOL_NEW(&ldl->pool, double, entries);
  ldl->sent = POOL_NEW(&ldl->pool, double, ldl->term_count);
  ldl->received = POOL_NEW(&ldl->pool, double, ldl->route.in.total);
  return top_connect(&ldl->top);
}

LminCode share_connect(Ldl *ldl) {
  if (ldl->place) TRY(connect_top(ldl));
  subtrees_allocate(&ldl->subtrees);
  ldl->pivots = POOL_NEW(&ldl->pool, double, ldl->top.led + ldl->subtrees.tree.order);
  ldl->x = POOL_NEW(&ldl->pool, double, ldl->top.led + ldl->subtrees.tree.order);
  return team_agree(ldl->team);
}
