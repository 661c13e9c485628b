/* Conjugate gradients with a costly factor in reserve. Under each metric they first solve for a random right
 * side, and the matrix is factored only if that takes too many steps. Dependent rows make it fail, so they
 * are still found. The choice depends on the metric alone, and a restart repeats it. */
#include <math.h>

#include "affine/gram/backend.h"
#include "dist/random.h"

/* Conjugate gradients stay in use if this count of their solves costs less than a factorisation. */
static const double SOLVES_AT_FIRST = 200;  /* under the plain metric, with a margin for worse ones to come */
static const double SOLVES_PER_METRIC = 20; /* under each later one, which serves about as many */
enum { PROBE_SEED = 3 };

typedef struct {
  Backend base;
  Backend *iterative, *reserve, *active;
  double *vector;
} Probed;

static bool converges(Probed *probed, const double *scale, double shift, double solves) {
  Backend *iterative = probed->iterative;
  iterative->ops->factor(iterative, scale, shift);
  for (int64_t i = 0; i < probed->base.terms->order; i++)
    probed->vector[i] =
        scale[i] == 0 ? 0 : random_signed(PROBE_SEED, (uint64_t)probed->base.terms->number[i]);
  const double flops = probed->reserve->facts.factor_flops / probed->reserve->facts.speedup / solves;
  return cg_backend_converges(iterative, probed->vector, flops);
}

static LminCode assemble(Backend *backend, double *diagonal) {
  Backend *iterative = ((Probed *)backend)->iterative;
  return iterative->ops->assemble(iterative, diagonal);
}

static bool factor(Backend *backend, const double *scale, double shift) {
  Probed *probed = (Probed *)backend;
  Backend *reserve = probed->reserve;
  probed->active = converges(probed, scale, shift, SOLVES_PER_METRIC) ? probed->iterative : reserve;
  return probed->active != reserve || (reserve->ops->assemble(reserve, probed->vector) == LMIN_OK &&
                                       reserve->ops->factor(reserve, scale, shift));
}

static void solve(Backend *backend, double *rhs) {
  Backend *active = ((Probed *)backend)->active;
  active->ops->solve(active, rhs);
}

static void pivots(Backend *backend, double *out) {
  Backend *active = ((Probed *)backend)->active;
  if (active->ops->pivots) active->ops->pivots(active, out);
}

static void close_both(Backend *backend) {
  backend_destroy(((Probed *)backend)->iterative);
  backend_destroy(((Probed *)backend)->reserve);
}

static LminCode probe_plain_metric(Probed *probed, bool *passes) {
  GramTerms *terms = probed->base.terms;
  Pool *pool = &probed->base.pool;
  TRY(cg_backend_create(terms, &probed->iterative));
  double *scale = POOL_NEW(pool, double, terms->order);
  probed->vector = POOL_NEW(pool, double, terms->order);
  TRY(team_agree(probed->base.team));
  const Metric *metric = terms->metric;
  gram_terms_weigh(terms, NULL);
  terms->metric = metric;
  TRY(assemble(&probed->base, scale));
  for (int64_t i = 0; i < terms->order; i++) scale[i] = scale[i] > 0 ? 1 / sqrt(scale[i]) : 0;
  *passes = converges(probed, scale, 0, SOLVES_AT_FIRST);
  pool_drop(pool, scale);
  return LMIN_OK;
}

/* Conjugate gradients cannot follow a block's metric, and their diagonal lacks the kept columns. */
LminCode probed_backend_wrap(Backend **backend, double least_flops) {
  static const BackendOps ops = {assemble, factor, solve, pivots, close_both};
  Backend *reserve = *backend;
  Conic *conic = reserve->terms->conic;
  if (conic_has_blocks(conic) || reserve->facts.kept_columns > 0 ||
      reserve->facts.factor_flops / reserve->facts.speedup < least_flops)
    return LMIN_OK;
  Probed *probed = (Probed *)backend_allocate(reserve->terms, sizeof *probed, &ops, GRAM_CG);
  if (!probed) return conic->team->code;
  probed->reserve = reserve;
  bool passes = false;
  const LminCode code = probe_plain_metric(probed, &passes);
  if (!passes) {
    probed->reserve = NULL;
    backend_destroy(&probed->base);
    return code;
  }
  probed->active = probed->iterative;
  probed->base.facts = probed->iterative->facts;
  probed->base.facts.reserve_flops = reserve->facts.factor_flops;
  probed->base.facts.speedup = reserve->facts.speedup;
  probed->base.facts.bytes += reserve->facts.bytes;
  *backend = &probed->base;
  return LMIN_OK;
}
