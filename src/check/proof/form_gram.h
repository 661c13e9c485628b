/* The Gram matrix G = B B' of some forms of a polyhedron, where B_ij = scale_i M_ij weight_j. A step
 * weight_j (B' l)_j of the variables changes the scaled forms by G l. Nothing here is collective. */
#ifndef LMIN_CHECK_PROOF_FORM_GRAM_H
#define LMIN_CHECK_PROOF_FORM_GRAM_H

#include "check/proof/budget.h"
#include "check/proof/polyhedron.h"
#include "linalg/sparse_cholesky.h"

typedef struct {
  Pool pool;
  Lines rows;              /* of B, rounded; the indices are the variables */
  int64_t *form;           /* by row */
  double *scale;           /* by row: the power of two that brings its largest entry into [1, 2) */
  double *values, *errors; /* the lower triangle of G, and how far each entry may be from the exact one */
  SparseCholesky *cholesky;
} FormGram;

/* Has a row for each chosen form in which some variable has a weight. Gives NULL if the budget or the memory
 * is short. `errors` is rigorous if each weight is zero or a power of two. */
FormGram *form_gram_create(const Polyhedron *polyhedron, const bool *chosen, const double *weight,
                           Budget *budget);
/* Accepts NULL. */
void form_gram_destroy(FormGram *gram);

/* Factors G + diag(extra), raised by the little that dependent rows need. `extra` is by row, or NULL. */
bool form_gram_factor(FormGram *gram, const double *extra, Budget *budget);

#endif /* LMIN_CHECK_PROOF_FORM_GRAM_H */
