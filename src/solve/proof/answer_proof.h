/* The proof of an answer's bracket: what it may cost, and where its interior points come from. The answer
 * itself is never changed. Functions are collective. A proof that does not fit the memory is left out. */
#ifndef LMIN_SOLVE_PROOF_ANSWER_PROOF_H
#define LMIN_SOLVE_PROOF_ANSWER_PROOF_H

#include "solve/solve.h"

/* What holds in exact arithmetic. */
typedef struct {
  double bound[SIDE_COUNT]; /* on the Model's optimum, from each side; NaN without a proof */
  bool was_cut_short;       /* a side has none for want of flops or memory */
} Proof;

/* After the solve has its answer. It frees the iterates of the live run, and gathers the rows of a sliced
 * Model if a proof is within the budget. */
Proof solve_prove(Solve *solve);

/* For a solution that no run is at hand for, whatever it costs. */
Proof solution_prove(const Model *model, const Solution *solution, const Settings *settings);

#endif /* LMIN_SOLVE_PROOF_ANSWER_PROOF_H */
