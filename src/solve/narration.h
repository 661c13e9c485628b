/* What a solve says of its course: why each path began and ended, and what it would need. */
#ifndef LMIN_SOLVE_NARRATION_H
#define LMIN_SOLVE_NARRATION_H

#include "solve/solve.h"

/* Lines for the log. None is collective. */
void narrate_start(Solve *solve);
/* The live run goes on after an outcome. */
void narrate_sequel(Solve *solve);
void narrate_end(Solve *solve);
void narrate_failure(Solve *solve, PathKind path);
void narrate_stop_in_set_up(Solve *solve);
void narrate_answer(Solve *solve);

/* Collective. Ends a dry run whose first attempt is planned. */
LminCode foretell(Solve *solve);
/* Collective. No path fits: fails, and says what would do. A dry run only warns. */
LminCode refuse_for_memory(Solve *solve);

/* For the summary: a status for the record that ended the solve. Not collective. */
const char *record_ending(const Solve *solve, int64_t number);

#endif /* LMIN_SOLVE_NARRATION_H */
