#include "affine/gram/backend.h"

#include <math.h>

#include "affine/gram/dense/factor.h"
#include "affine/matrix.h"
#include "linalg/ldl/ordering.h"

static const double COSTLY_FACTOR_FLOPS = 2e11; /* a cheaper factor takes seconds, and is safer than CG */
static const double ANALYSED_ENTRY_FLOPS =
    1e4;                               /* to order a sparse pattern, which more ranks hardly shorten */
static const double MOST_ANALYSIS = 8; /* the dense factors that this may cost: half of a solve */

Backend *backend_allocate(GramTerms *terms, size_t size, const BackendOps *ops, GramKind kind) {
  Team *team = terms->conic->team;
  Backend *backend = pool_object(team, size);
  if (team_agree(team) != LMIN_OK || !backend) {
    if (backend) pool_release(&backend->pool);
    return NULL;
  }
  *backend =
      (Backend){backend->pool, ops, terms, team, {.kind = kind, .order = terms->total_order, .speedup = 1}};
  return backend;
}

void backend_destroy(Backend *backend) {
  if (!backend) return;
  if (backend->ops->close) backend->ops->close(backend);
  pool_release(&backend->pool);
}

/* A factor serves about ten solves. */
static double cost_of(const Backend *backend, double memory) {
  if (!backend || !(backend->facts.bytes <= memory && isfinite(backend->facts.bytes))) return INFINITY;
  const GramFacts *facts = &backend->facts;
  const double stages =
      facts->kind == GRAM_DENSE ? dense_factor_stage_flops(facts->order, backend->team->size) : 0;
  return (facts->factor_flops + 10 * facts->solve_flops) / facts->speedup + 10 * stages;
}

static LminCode choose_by_cost(GramTerms *terms, Backend **dense, Backend **sparse, Backend **chosen) {
  const double memory = terms->conic->gram.memory, m = (double)terms->total_order;
  if (!conic_rows_are_owned(terms->conic)) TRY(dense_backend_create(terms, dense));
  const double dense_cost = cost_of(*dense, memory);
  /* A pattern that is a fifth full has a factor that is nearly full. */
  const double fullest = isfinite(dense_cost) ? m * m / 10 + 10 * m : INFINITY;
  const PatternLimit limit = {fmin(fullest, memory / (sizeof(int32_t) + MINIMUM_DEGREE_PAIR_BYTES)),
                              fmin(fullest, MOST_ANALYSIS * dense_cost / ANALYSED_ENTRY_FLOPS + 10 * m)};
  const double block_entries = (double)terms->most_slots * (double)terms->most_slots / 2;
  if ((m > 30 || !*dense) && !terms->has_grid && block_entries <= limit.on_a_rank)
    TRY(sparse_backend_create(terms, limit, sparse));
  const double sparse_cost = cost_of(*sparse, memory);
  if (!isfinite(fmin(sparse_cost, dense_cost))) return cg_backend_create(terms, chosen);
  Backend **cheaper = sparse_cost < dense_cost ? sparse : dense;
  *chosen = *cheaper;
  *cheaper = NULL;
  return LMIN_OK;
}

/* Conjugate gradients cannot serve here. They stand for no factor at all, and the caller gives that metric
 * up. */
static LminCode choose_for_couplings(GramTerms *terms, Backend **backend) {
  const GramOptions *options = &terms->conic->gram;
  const double most = options->memory / (sizeof(int32_t) + MINIMUM_DEGREE_PAIR_BYTES);
  *backend = NULL;
  if (options->kind != GRAM_CG && !terms->has_grid &&
      (double)terms->most_slots * (double)terms->most_slots / 2 <= most)
    TRY(sparse_backend_create(terms, (PatternLimit){most, INFINITY}, backend));
  if (isfinite(cost_of(*backend, options->memory))) return LMIN_OK;
  backend_destroy(*backend);
  return cg_backend_create(terms, backend);
}

/* Rank-one terms fill the matrix. */
static LminCode choose_for_rank_ones(GramTerms *terms, Backend **backend) {
  const GramOptions *options = &terms->conic->gram;
  *backend = NULL;
  if (options->kind != GRAM_CG) TRY(dense_backend_create(terms, backend));
  if (options->kind == GRAM_DENSE || isfinite(cost_of(*backend, options->memory))) return LMIN_OK;
  backend_destroy(*backend);
  return cg_backend_create(terms, backend);
}

LminCode backend_choose(GramTerms *terms, Backend **backend) {
  const GramKind wanted = terms->conic->gram.kind;
  if (gram_terms_are_coupled(terms)) return choose_for_couplings(terms, backend);
  if (terms->conic->matrix->terms) return choose_for_rank_ones(terms, backend);
  const bool is_diagonal = terms->longest_column <= 1 && terms->most_slots == 0;
  if (terms->total_order == 0 || (is_diagonal && (wanted == GRAM_AUTO || wanted == GRAM_DIAGONAL)))
    return diagonal_backend_create(terms, backend);
  if (wanted == GRAM_DIAGONAL && !terms->metric)
    return team_fail(terms->conic->team, LMIN_ERROR_ARGUMENT,
                     "gram = diagonal does not apply: some constraints share a variable");
  if (wanted == GRAM_CG) return cg_backend_create(terms, backend);
  if (wanted == GRAM_DENSE) return dense_backend_create(terms, backend);
  if (wanted == GRAM_SPARSE) return sparse_backend_create(terms, (PatternLimit){INFINITY, INFINITY}, backend);

  Backend *dense = NULL, *sparse = NULL;
  const LminCode code = choose_by_cost(terms, &dense, &sparse, backend);
  backend_destroy(dense);
  backend_destroy(sparse);
  TRY(code);

  return (*backend)->facts.kind == GRAM_CG ? LMIN_OK : probed_backend_wrap(backend, COSTLY_FACTOR_FLOPS);
}

const char *gram_kind_name(GramKind kind) {
  static const char *const names[] = {"auto", "diagonal", "sparse", "dense", "cg"};
  return names[kind];
}
