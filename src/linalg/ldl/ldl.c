#include "linalg/ldl/ldl.h"

#include <math.h>

#include "dist/reduce.h"
#include "linalg/ldl/ordering.h"
#include "linalg/ldl/share.h"
#include "linalg/vector.h"

static const double FEW_PAIRS = 3e4;     /* rank 0 orders so many sooner than the ranks partition them */
static const double LIKELY_SAVING = 0.3; /* of the time by a costlier way to dissect */

void ldl_destroy(Ldl *ldl) {
  if (!ldl) return;
  forest_destroy(ldl->own);
  forest_destroy(ldl->boundary);
  forest_destroy(ldl->updates);
  top_close(&ldl->top);
  pool_release(&ldl->subtrees.tree.pool);
  pool_release(&ldl->pool);
}

typedef enum { AS_GIVEN, BY_PARTITION, BY_ORDERING } Way;

/* Gives NULL if that way does not apply. */
static LminCode plan(Team *team, const LdlPattern *pattern, LdlOptions options, Way way, Ldl **out) {
  const bool is_alone = team->size == 1 && options.grid_order == 0;
  Dissection dissection = {.pool = {.team = team}};
  LminCode code = is_alone              ? LMIN_OK
                  : way == AS_GIVEN     ? dissect_as_given(team, pattern, &dissection)
                  : way == BY_PARTITION ? dissect_by_partition(team, pattern, &dissection)
                                        : dissect_by_ordering(team, pattern, options, &dissection);
  if (code == LMIN_OK && (is_alone || dissection.home)) {
    Ldl *ldl = *out = POOL_OBJECT(team, Ldl);
    if (ldl) ldl->team = team;
    code = team_agree(team);
    if (code == LMIN_OK && ldl) code = share_plan(ldl, pattern, is_alone ? NULL : &dissection, options);
  }
  pool_release(&dissection.pool);
  return code;
}

static double work_of(const Ldl *ldl) {
  return ldl->facts.factor_flops + SOLVES_PER_FACTOR * ldl->facts.solve_flops;
}

static double time_of(const Ldl *ldl) {
  return work_of(ldl) / ldl->facts.speedup;
}

/* Keeps the faster of the plan so far, which may be NULL, and a new one. */
static LminCode try_way(Team *team, const LdlPattern *pattern, LdlOptions options, Way way, Ldl **ldl) {
  Ldl *other = NULL;
  const LminCode code = plan(team, pattern, options, way, &other);
  const bool is_better = code == LMIN_OK && other && (!*ldl || time_of(other) < time_of(*ldl));
  ldl_destroy(is_better ? *ldl : other);
  if (is_better) *ldl = other;
  return code;
}

/* The ordering must not become the run: each costlier way is tried only where it is likely to repay its time.
 */
LminCode ldl_create(Team *team, const LdlPattern *pattern, LdlOptions options, Ldl **ldl) {
  const double pairs = reduce_sum(team, (double)pattern->count), order = (double)pattern->order;
  const double ordering = dissection_flops(order, pairs), gain = LIKELY_SAVING * options.factorisations;
  *ldl = NULL;
  if (order >= INT32_MAX || pattern->count >= INT32_MAX)
    team_fail(team, LMIN_ERROR_MEMORY,
              "rank %d would factor over 2^31 terms or unknowns: use more ranks, or gram = cg", team->rank);
  TRY(team_agree(team));
  if (team->size == 1 || pairs <= FEW_PAIRS) return try_way(team, pattern, options, BY_ORDERING, ldl);
  TRY(try_way(team, pattern, options, AS_GIVEN, ldl));
  if (!*ldl || gain * (time_of(*ldl) - work_of(*ldl) / team->size) > ordering / team->size)
    TRY(try_way(team, pattern, options, BY_PARTITION, ldl));
  const bool fits =
      MINIMUM_DEGREE_PAIR_BYTES * (pairs + order) <= fmin(options.memory, pool_spare_bytes(team));
  if (!broadcast_flag(team, fits && pairs < INT32_MAX && *ldl && gain * time_of(*ldl) > ordering))
    return LMIN_OK;
  return try_way(team, pattern, options, BY_ORDERING, ldl);
}

const LdlFacts *ldl_facts(const Ldl *ldl) {
  return &ldl->facts;
}

static int64_t vector_size(const Ldl *ldl) {
  return ldl->top.led + ldl->subtrees.tree.order;
}

/* Returns the values of the interior's terms. */
static const double *deal_values(Ldl *ldl, const double *values) {
  IN_PHASE(ldl->team, PHASE_COMMUNICATION);
  for (int64_t k = 0; k < ldl->term_count; k++) ldl->sent[ldl->place[k]] = values[k];
  route_send(&ldl->route, ldl->sent, sizeof(double), ldl->received);
  vector_copy(ldl->top_terms, ldl->sent + ldl->route.out.total, ldl->outbox + ldl->subtrees.outbox_entries);
  return ldl->received;
}

LminCode ldl_factor(Ldl *ldl, const double *values, const double *guards, bool *factored) {
  Top *top = &ldl->top;
  if (!ldl->x) TRY(share_connect(ldl));
  forest_collect(ldl->own, MPI_REPLACE, guards, ldl->pivots);
  subtrees_factor(&ldl->subtrees, ldl->place ? deal_values(ldl, values) : values, ldl->pivots + top->led,
                  ldl->outbox);
  if (ldl->place) {
    vector_zero(top->storage_entries, top->storage);
    forest_collect(ldl->updates, MPI_SUM, ldl->outbox, top->storage);
    top_factor(top, ldl->pivots);
  }
  *factored = !reduce_any(ldl->team, !isfinite(vector_largest(vector_size(ldl), ldl->pivots)));
  return LMIN_OK;
}

void ldl_solve(Ldl *ldl, double *x) {
  const AssemblyTree *tree = &ldl->subtrees.tree;
  double *local = ldl->x + ldl->top.led, *boundary = local + tree->pivots;
  vector_zero(ldl->top.led, ldl->x);
  forest_collect(ldl->own, MPI_REPLACE, x, ldl->x);
  vector_zero(tree->order - tree->pivots, boundary);
  subtrees_solve_forward(&ldl->subtrees, local);
  if (ldl->place) {
    forest_collect(ldl->boundary, MPI_SUM, boundary, ldl->x);
    top_solve(&ldl->top, ldl->x);
    forest_spread(ldl->boundary, ldl->x, boundary);
  }
  subtrees_solve_backward(&ldl->subtrees, local);
  forest_spread(ldl->own, ldl->x, x);
}

void ldl_pivots(Ldl *ldl, double *pivots) {
  forest_spread(ldl->own, ldl->pivots, pivots);
}

/* By position. */
static void add_lengths(const AssemblyTree *tree, Lengths *lengths) {
  for (const Front *front = tree->fronts; front < tree->fronts + tree->count; front++) {
    for (int32_t j = 0; j < front->width; j++) {
      lengths[front->first + j].row += j + 1;
      lengths[front->first + j].column = front->width - j + front->height;
    }
    for (int32_t i = 0; i < front->height; i++) lengths[tree->row[front->rows + i]].row += front->width;
  }
}

LminCode ldl_lengths(Ldl *ldl, Lengths *lengths) {
  const Top *top = &ldl->top;
  if (!ldl->x) TRY(share_connect(ldl));
  SCRATCH_POOL(scratch, ldl->team);
  Lengths *all = POOL_NEW(&scratch, Lengths, vector_size(ldl)),
          *above = POOL_NEW(&scratch, Lengths, top->tree.order);
  TRY(team_agree(ldl->team));
  add_lengths(&ldl->subtrees.tree, all + top->led);
  add_lengths(&top->tree, above);
  for (int32_t vertex = 0; vertex < top->tree.order; vertex++) {
    const Root root = top_vector_root(top, vertex);
    if (root.rank == ldl->team->rank) all[root.index] = above[top->tree.position[vertex]];
  }
  if (ldl->place)
    forest_collect_items(ldl->boundary, MPI_SUM, sizeof *all, all + top->led + ldl->subtrees.tree.pivots,
                         all);
  for (const Level *level = top->levels; ldl->place && level < top->levels + top->level_count; level++)
    forest_collect_items(level->rows, MPI_SUM, sizeof *all, all + level->below.first, all);
  forest_spread_items(ldl->own, sizeof *all, all, lengths);
  return LMIN_OK;
}
