/* Rows that share no column: scaled to a unit diagonal, the Gram matrix is the identity. */
#include "affine/gram/backend.h"

static LminCode assemble(Backend *backend, double *diagonal) {
  vector_copy(backend->terms->order, backend->terms->columns.diagonal, diagonal);
  gram_terms_fold(backend->terms, diagonal);
  return LMIN_OK;
}

static bool factor(Backend *backend, const double *scale, double shift) {
  (void)backend, (void)scale, (void)shift;
  return true;
}

static void solve(Backend *backend, double *rhs) {
  (void)backend, (void)rhs;
}

LminCode diagonal_backend_create(GramTerms *terms, Backend **out) {
  static const BackendOps ops = {assemble, factor, solve, NULL, NULL};
  Backend *backend = *out = backend_allocate(terms, sizeof *backend, &ops, GRAM_DIAGONAL);
  if (backend) backend->facts.factor_flops = terms->assembly_flops;
  return terms->conic->team->code;
}
