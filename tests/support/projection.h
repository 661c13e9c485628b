/* What every projector must do, checked against the dense matrix. Functions are collective. */
#ifndef LMIN_TESTS_PROJECTION_H
#define LMIN_TESTS_PROJECTION_H

#include "support/dense_conic.h"

typedef struct {
  const char *name;
  GramOptions options;
  double tolerance; /* of one solve, for a well-conditioned matrix */
} BackendCase;

enum { BACKEND_CASES = 6 };
extern const BackendCase backend_cases[BACKEND_CASES];

/* Checks the plain projector and that of a metric, set from a centre and then from a pair. Returns the facts
 * of the plain one, and gives those of the other unless `scaled_facts` is NULL. */
GramFacts assert_projects(const DenseConic *dense, double tolerance, GramFacts *scaled_facts);

#endif /* LMIN_TESTS_PROJECTION_H */
