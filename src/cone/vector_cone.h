/* What a block that is a vector offers without a Space. Nothing here is collective. For a slack, pass
 * block_dual. */
#ifndef LMIN_CONE_VECTOR_CONE_H
#define LMIN_CONE_VECTOR_CONE_H

#include "linalg/enclosure.h"
#include "model/shape.h"

/* The projection on a cone that is not symmetric, in flops of a matrix product. */
static const double ROOT_SEARCH_FLOPS = 1.2e4;

/* Gives a block's entries, one after the other. */
typedef Enclosure NextEntry(void *context);

typedef struct {
  /* Concave, positive just inside the cone, and about the distance from its boundary. */
  double (*margin)(const Block *block, const double *x);
  /* Moves x along the identity, so that its margin grows by that much. */
  void (*widen)(const Block *block, double margin, double *x);
  /* What entry k counts in the trace, the inner product with the identity. */
  double (*trace_weight)(const Block *block, int64_t k);
  void (*project)(const Block *block, double *x);
  /* Projects `move` on the tangent plane at x, which is on the boundary and not zero. */
  void (*flatten)(const Block *block, const double *x, double *move);
  /* True is a proof that all points within the enclosures lie in the cone. */
  bool (*is_proved)(const Block *block, NextEntry *next, void *context);
} VectorOps;

const VectorOps *vector_cone(const Block *block);

#endif /* LMIN_CONE_VECTOR_CONE_H */
