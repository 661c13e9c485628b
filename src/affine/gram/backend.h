/* One way to solve with the Gram matrix G, in Gram order. Vectors go by this rank's Gram rows, and
 * calls are collective. A solve gives all ranks the same bits, so no two of them may factor the same matrix
 * apart: on unlike nodes their multipliers would differ by the rounding times the condition. */
#ifndef LMIN_AFFINE_GRAM_BACKEND_H
#define LMIN_AFFINE_GRAM_BACKEND_H

#include "affine/gram/projector.h"
#include "affine/gram/terms.h"

typedef struct Backend Backend;

typedef struct {
  /* Builds G from freshly weighed terms, allocating on first use, and gives its diagonal. */
  LminCode (*assemble)(Backend *backend, double *diagonal);
  /* Factors D G D + shift, where D = diag(scale) makes the diagonal 1; a row with scale 0 becomes that of the
   * identity. Uses up the assembled matrix. False on a pivot that is not positive, or after a stop point. */
  bool (*factor)(Backend *backend, const double *scale, double shift);
  void (*solve)(Backend *backend, double *rhs);
  /* The pivots of the factorisation, on the ranks that count their rows; NULL if there are none to look at.
   */
  void (*pivots)(Backend *backend, double *pivots);
  /* Frees what the pool does not hold; may be NULL. */
  void (*close)(Backend *backend);
} BackendOps;

/* The first member of each back end. */
struct Backend {
  Pool pool;
  const BackendOps *ops;
  GramTerms *terms;
  Team *team;
  GramFacts facts;
};

/* Each fills in `facts`, and leaves the large allocations to its first `assemble`. */
LminCode diagonal_backend_create(GramTerms *terms, Backend **backend);
LminCode dense_backend_create(GramTerms *terms, Backend **backend);
LminCode cg_backend_create(GramTerms *terms, Backend **backend);
typedef struct {
  double on_a_rank, in_all;
} PatternLimit;
/* Gives NULL if the terms have more entries than that. */
LminCode sparse_backend_create(GramTerms *terms, PatternLimit limit, Backend **backend);
/* Puts conjugate gradients in front of a factor of at least `least_flops`, if they prove much cheaper. */
LminCode probed_backend_wrap(Backend **backend, double least_flops);
/* Whether a solve, which overwrites `rhs`, reaches its accuracy within these flops. */
bool cg_backend_converges(Backend *backend, double *rhs, double flops);

/* Takes the one that is asked for, or else the cheapest that fits the memory. */
LminCode backend_choose(GramTerms *terms, Backend **backend);
/* `size` is that of the whole back end. NULL on all ranks if it fails on any. */
Backend *backend_allocate(GramTerms *terms, size_t size, const BackendOps *ops, GramKind kind);
/* Accepts NULL. */
void backend_destroy(Backend *backend);

#endif /* LMIN_AFFINE_GRAM_BACKEND_H */
