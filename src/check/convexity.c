#include "check/convexity.h"

#include <math.h>

#include "dist/machine.h"
#include "dist/reduce.h"
#include "linalg/definite.h"
#include "linalg/enclosure.h"
#include "linalg/random_test.h"
#include "model/describe.h"
#include "model/interval.h"

static const double TOLERANCE =
    1e-9; /* of the diagonal: F'F in doubles may lack that, and a factor lose it */
static const double MOST_FLOPS = 1e12;       /* on a rank, for a factor; beyond it the test is a random one */
static const double RANDOM_TOLERANCE = 1e-6; /* that this resolves within its steps */
static const RandomTest RANDOM_TEST = {.risk = 1e-9, .seed = 0x636f6e766578, .most_steps = 100000};
/* A proof needs about 2e-16 k^2, for lines of length k in the factor. */
static const double SHIFTS[] = {0, 1e-12, 1e-10, 1e-8};

/* Whether each entry of the diagonal outweighs the rest of its row, in exact arithmetic. */
static bool is_dominant(const Model *model) {
  const Quadratic *q = &model->quadratic;
  bool holds = enclosures_hold();
  for (int64_t j = 0; j < q->scalars && holds; j++) {
    Enclosure room = exactly(q->diagonal[j]);
    FOR_EACH_COUPLING (at, q, j) enclosure_add(&room, -fabs(q->value[at]));
    holds = enclosure_lower(room) >= 0;
  }
  return !reduce_any(model->team, !holds);
}

/* Q on the coupled scalars, which are numbered off in their order. */
typedef struct {
  Pool pool;
  Graph *graph;
  Ldl *factor;
  int64_t first;    /* the vertex of this rank's first coupled scalar */
  double *diagonal; /* by own vertex: Q's own, and the part of that which may be shifted */
  double *shifted;
} Couplings;

static void couplings_leave(Couplings *couplings) {
  ldl_destroy(couplings->factor);
  graph_destroy(couplings->graph);
  pool_release(&couplings->pool);
}

#define SCRATCH_COUPLINGS(name, of_team)                                                                     \
  __attribute__((cleanup(couplings_leave))) Couplings name = {.pool = {.team = (of_team)}}

static LminCode build_graph(const Model *model, bool shifts_all, Couplings *couplings) {
  const Quadratic *q = &model->quadratic;
  Team *team = model->team;
  SCRATCH_POOL(scratch, team);
  int64_t own = 0, count = 0;
  for (int64_t j = 0; j < q->scalars; j++) own += quadratic_couples(q, j);
  const int64_t first = couplings->first = reduce_count_before(team, own), total = reduce_count(team, own);
  double *vertex = POOL_NEW(&scratch, double, q->scalars), *shifted = POOL_NEW(&scratch, double, own);
  MatrixEntry *entries = POOL_NEW(&scratch, MatrixEntry, own + q->start[q->scalars]);
  if (total > INT32_MAX) team_fail(team, LMIN_ERROR_INPUT, "Q couples more scalars than the limit of 2e9");
  TRY(team_agree(team));
  for (int64_t j = 0, k = 0; j < q->scalars; j++) {
    if (!quadratic_couples(q, j)) continue;
    shifted[k] = shifts_all || isfinite(model->up[j] - model->lo[j]) ? q->diagonal[j] : 0;
    vertex[j] = (double)(first + k++);
  }
  quadratic_spread(q, vertex);
  for (int64_t j = 0; j < q->scalars; j++) {
    if (quadratic_couples(q, j))
      entries[count++] = (MatrixEntry){(int)vertex[j], (int)vertex[j], q->diagonal[j]};
    FOR_EACH_COUPLING (at, q, j)
      if (q->copies[q->partner[at]] < vertex[j])
        entries[count++] = (MatrixEntry){(int)vertex[j], (int)q->copies[q->partner[at]], q->value[at]};
  }
  TRY(graph_create(team, total, entries, count, &couplings->graph));
  couplings->diagonal = POOL_COPY(&couplings->pool, couplings->graph->diagonal, couplings->graph->own.count);
  couplings->shifted = POOL_NEW(&couplings->pool, double, couplings->graph->own.count);
  TRY(team_agree(team));
  return slice_shares(team, total, shifted, own, couplings->shifted);
}

static void shift_diagonal(Couplings *couplings, double shift) {
  for (int64_t v = 0; v < couplings->graph->own.count; v++)
    couplings->graph->diagonal[v] = couplings->diagonal[v] + shift * couplings->shifted[v];
}

static LminCode refuse(const Model *model, const char *source, double scalar, const char *cause) {
  const bool is_maximum = model->statement.sign < 0;
  return team_fail(model->team, LMIN_ERROR_INPUT, "%s: the quadratic objective is not %s: the variable %s %s",
                   source, is_maximum ? "concave, as a maximum must be" : "convex",
                   model_name_of(model, false, (int64_t)scalar).text, cause);
}

/* The first with a pivot that is not positive. It and those that were eliminated into it make Q indefinite.
 */
static LminCode refuse_by_pivots(const Model *model, const char *source, Couplings *couplings) {
  const Span own = couplings->graph->own;
  double vertex = INFINITY, scalar = INFINITY, *pivots = couplings->shifted;
  ldl_pivots(couplings->factor, pivots);
  for (int64_t v = own.count - 1; v >= 0; v--)
    if (!(pivots[v] > 0)) vertex = (double)(own.first + v);
  vertex = finite_part(reduce_min(model->team, vertex));
  for (int64_t j = 0, next = couplings->first; j < model->quadratic.scalars; j++)
    if (quadratic_couples(&model->quadratic, j) && (double)next++ == vertex)
      scalar = (double)(model->layout->first_scalar + j);
  return refuse(model, source, reduce_min(model->team, scalar),
                "has products with others that outweigh their squares");
}

static LminCode require_at_random(const Model *model, const char *source, Couplings *couplings) {
  const Graph *graph = couplings->graph;
  Partition *partition = NULL;
  bool passes = false;
  int64_t steps = 0;
  int32_t *rank = POOL_NEW(&couplings->pool, int32_t, graph->own.count + graph->ghosts);
  TRY(team_agree(model->team));
  shift_diagonal(couplings, RANDOM_TOLERANCE);
  TRY(partition_assign(graph, model->team->size, rank));
  LminCode code = random_test_arrange(graph, rank, false, &partition);
  if (code == LMIN_OK)
    code = random_test_definite(graph, (OuterProducts){0}, partition, RANDOM_TEST, &passes, &steps);
  partition_destroy(partition);
  TRY(code);
  return passes
             ? LMIN_OK
             : team_fail(model->team, LMIN_ERROR_INPUT,
                         "%s: the quadratic objective is not convex, by a test with products alone. Q is too "
                         "large to factor, and so no variable can be named",
                         source);
}

LminCode convexity_require(const Model *model, const char *source) {
  const Quadratic *q = &model->quadratic;
  if (!quadratic_exists(q)) return LMIN_OK;
  double wrong_sign = INFINITY, unsquared = INFINITY;
  for (int64_t j = q->scalars - 1; j >= 0; j--) {
    if (q->diagonal[j] < 0) wrong_sign = (double)(model->layout->first_scalar + j);
    if (q->diagonal[j] == 0 && quadratic_couples(q, j)) unsquared = (double)(model->layout->first_scalar + j);
  }
  wrong_sign = reduce_min(model->team, wrong_sign), unsquared = reduce_min(model->team, unsquared);
  if (isfinite(wrong_sign)) return refuse(model, source, wrong_sign, "has a square of the wrong sign");
  if (isfinite(unsquared)) return refuse(model, source, unsquared, "is in a product, and has no square");
  if (!quadratic_is_coupled(q) || is_dominant(model)) return LMIN_OK;

  SCRATCH_COUPLINGS(couplings, model->team);
  const double memory = machine_bytes_per_rank(model->team) / 2;
  TRY(build_graph(model, true, &couplings));
  TRY(graph_factor_create(couplings.graph, (LdlOptions){1, memory, 0}, &couplings.factor));
  const LdlFacts *facts = ldl_facts(couplings.factor);
  if (broadcast_flag(model->team, facts->factor_flops / facts->speedup > MOST_FLOPS || facts->bytes > memory))
    return require_at_random(model, source, &couplings);
  bool passes = false;
  shift_diagonal(&couplings, TOLERANCE);
  TRY(graph_is_semidefinite(couplings.graph, couplings.factor, false, &passes));
  return passes ? LMIN_OK : refuse_by_pivots(model, source, &couplings);
}

LminCode convexity_prove(const Model *model, Budget *budget, double *shift) {
  enum { ORDERING_FLOPS = 10000, ENTRY_BYTES = 200 }; /* for an entry of Q, before the factor */
  const double entries = (double)model->quadratic.nonzeros;
  *shift = is_dominant(model) ? 0 : NAN;
  if (*shift == 0 || !budget_pays(budget, ORDERING_FLOPS * entries, ENTRY_BYTES * entries)) return LMIN_OK;
  SCRATCH_COUPLINGS(couplings, model->team);
  TRY(build_graph(model, false, &couplings));
  TRY(graph_factor_create(couplings.graph, (LdlOptions){1, budget->bytes, 0}, &couplings.factor));
  const LdlFacts *facts = ldl_facts(couplings.factor);
  const double flops = broadcast_value(model->team, facts->factor_flops / facts->speedup);
  bool passes = false;
  for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS && !passes; k++) {
    if (!budget_pays(budget, flops, broadcast_value(model->team, facts->bytes))) break;
    shift_diagonal(&couplings, SHIFTS[k]);
    TRY(graph_is_semidefinite(couplings.graph, couplings.factor, true, &passes));
    /* That covers the rounding of the shifted diagonal. */
    if (passes) *shift = 1.01 * SHIFTS[k];
  }
  return LMIN_OK;
}
