/* The proof of an answer's bracket: what it may cost, and where its interior points come from. The answer
 * itself is never changed. Functions are collective. A proof that does not fit the memory is left out, and is
 * no error.
 */
#ifndef LMIN_SOLVE_PROOF_ANSWER_PROOF_H
#define LMIN_SOLVE_PROOF_ANSWER_PROOF_H

#include "path/run.h"

/* After the run has its answer. Fills in those bounds of run->proof that its path has not. */
void run_prove(Run *run);
/* Not collective. A sliced Model gets no proof. Whether it is worth gathering for one. */
bool run_deserves_all_rows(const Run *run);

/* For a solution that no run is at hand for, whatever it costs. */
Proof solution_prove(const Model *model, const Solution *solution, const Settings *settings);

#endif /* LMIN_SOLVE_PROOF_ANSWER_PROOF_H */
