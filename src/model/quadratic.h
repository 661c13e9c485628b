/* The part x'Qx / 2 of an objective, on the scalars. A scalar is *curved* if it has an entry on Q's diagonal,
 * and *coupled* if it has any beside it, with its *partners*. Q is semidefinite, so a coupled one is curved.
 * A rank has the columns of its own scalars, with both triangles. */
#ifndef LMIN_MODEL_QUADRATIC_H
#define LMIN_MODEL_QUADRATIC_H

#include "dist/forest.h"
#include "model/layout.h"

/* All zero for a linear objective. */
typedef struct {
  int64_t nonzeros; /* in one triangle, on all ranks */
  int64_t scalars;  /* this rank's */
  double *diagonal;

  /* The rest is NULL or zero unless some rank has a coupled scalar. */
  int64_t *start;   /* by scalar, and one more */
  int32_t *partner; /* by entry: its place among the partners */
  double *value;
  int64_t partners;
  int64_t *number; /* of each partner, ascending; only in a Model that was assembled */
  Root *root;
  Forest *forest; /* from the scalars to the partners */
  double *copies; /* by partner: what was last spread */
} Quadratic;

static inline bool quadratic_exists(const Quadratic *q) {
  return q->nonzeros > 0;
}

static inline bool quadratic_is_coupled(const Quadratic *q) {
  return q->start != NULL;
}

/* These two take any index of a share. */
static inline bool quadratic_curves(const Quadratic *q, int64_t k) {
  return k < q->scalars && q->diagonal[k] != 0;
}

static inline bool quadratic_couples(const Quadratic *q, int64_t k) {
  return q->start && k < q->scalars && q->start[k + 1] > q->start[k];
}

/* Its own square is all of Q that it has. */
static inline bool quadratic_is_separable_at(const Quadratic *q, int64_t k) {
  return quadratic_curves(q, k) && !quadratic_couples(q, k);
}

#define FOR_EACH_COUPLING(at, q, scalar)                                                                     \
  for (int64_t(at) = (q)->start ? (q)->start[scalar] : 0; (q)->start && (at) < (q)->start[(scalar) + 1];     \
       (at)++)

/* The entries beside the diagonal times `copies`, in a scalar's row. */
static inline double quadratic_coupling(const Quadratic *q, int64_t scalar) {
  double sum = 0;
  FOR_EACH_COUPLING (at, q, scalar) sum += q->value[at] * q->copies[q->partner[at]];
  return sum;
}

/* The sum of their magnitudes. */
static inline double quadratic_radius(const Quadratic *q, int64_t scalar) {
  double sum = 0;
  FOR_EACH_COUPLING (at, q, scalar) sum += q->value[at] < 0 ? -q->value[at] : q->value[at];
  return sum;
}

/* The rest is collective. */

/* Sets `copies` from a vector by scalars. */
static inline void quadratic_spread(const Quadratic *q, const double *x) {
  if (q->forest) forest_spread(q->forest, x, q->copies);
}

/* out += Q x on the scalars, unless `out` is NULL. Returns this rank's part of x'Qx. */
double quadratic_apply(const Quadratic *q, const double *x, double *out);

typedef struct {
  int64_t scalar;  /* this rank's */
  int64_t partner; /* any, by its number */
  double value;
} QuadraticEntry;

/* From entries of both triangles that ascend by scalar and then by partner, and are not zero. Fails if they
 * are not symmetric. The arrays go in the pool. */
LminCode quadratic_create(Pool *pool, const Layout *layout, const QuadraticEntry *entries, int64_t count,
                          const char *source, Quadratic *q);

/* New scalars on the same ranks: old scalar j is factor[j] times new scalar place[j], or is zero if that is
 * -1. The objective is multiplied by `unit`. NULL lists change nothing. */
typedef struct {
  int64_t scalars;
  const int64_t *place;
  const double *factor;
  double unit;
} ScalarChange;

LminCode quadratic_substitute(Pool *pool, const Quadratic *from, ScalarChange by, Quadratic *to);
/* Frees the forest, and the arrays too unless `pool` is NULL. */
void quadratic_release(Pool *pool, Quadratic *q);

#endif /* LMIN_MODEL_QUADRATIC_H */
