/* Proves that equations follow exactly from others. Not collective. */
#ifndef LMIN_CHECK_PROOF_REDUNDANCY_H
#define LMIN_CHECK_PROOF_REDUNDANCY_H

#include "check/proof/form_gram.h"

/* The equations (M v)_i = end_i, in which a variable with no weight is the constant that `point` gives. */
typedef struct {
  const Polyhedron *polyhedron;
  const Enclosure *point;
  const double *weight, *end;
} Equations;

/* Whether each marked form's equation holds wherever those of the factored `basis` do. It finds combinations
 * whose coefficients are fractions of small integers, times powers of two, and none in rounded data. */
bool forms_are_redundant(const Equations *equations, const FormGram *basis, const bool *is_marked,
                         Budget *budget);

#endif /* LMIN_CHECK_PROOF_REDUNDANCY_H */
