/* What a proof may still spend on this rank. Work is counted, never timed, so that runs repeat exactly. */
#ifndef LMIN_CHECK_PROOF_BUDGET_H
#define LMIN_CHECK_PROOF_BUDGET_H

#include <stdbool.h>

typedef struct {
  double flops;  /* at the speed of a matrix product; may be infinite */
  double bytes;  /* that one step may allocate */
  bool is_short; /* some step was left out for want of either */
} Budget;

enum { PLAIN_PASS = 60 };  /* flops for a nonzero, in a plain pass over a sparse matrix */
enum { EXACT_PASS = 500 }; /* the same with enclosures */

static inline bool budget_has(Budget *budget, double flops, double bytes) {
  const bool has = flops <= budget->flops && bytes <= budget->bytes;
  budget->is_short = budget->is_short || !has;
  return has;
}

/* Takes the flops from the budget, if it has them and the bytes. */
static inline bool budget_pays(Budget *budget, double flops, double bytes) {
  const bool pays = budget_has(budget, flops, bytes);
  if (pays) budget->flops -= flops;
  return pays;
}

#endif /* LMIN_CHECK_PROOF_BUDGET_H */
