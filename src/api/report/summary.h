/* The result of a solve in the user's terms, and the same as JSON. */
#ifndef LMIN_API_REPORT_SUMMARY_H
#define LMIN_API_REPORT_SUMMARY_H

#include "api/solver.h"
#include "solve/proof/answer_proof.h"

/* Seconds by phase, over the ranks. The means add up to the wall time. */
typedef struct {
  double mean[PHASE_COUNT], largest[PHASE_COUNT];
} Timers;

/* Collective. Makes this the solver's answer, with its status, values and violations. Records a failure. */
void summary_set_answer(LminSolver *solver, const Solution *answer, const Measures *measures);
void summary_set_proof(LminSolver *solver, const Proof *proof);
/* Collective. Adds the time and the memory, and writes the JSON text. `solve` may be NULL. */
Timers summary_finish(LminSolver *solver, const Solve *solve);

#endif /* LMIN_API_REPORT_SUMMARY_H */
