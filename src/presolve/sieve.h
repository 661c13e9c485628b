/* The reductions of rows and scalars, in rounds of local work and reductions over the rows. Functions are
 * collective. What looks infeasible or unbounded is left as it is. */
#ifndef LMIN_PRESOLVE_SIEVE_H
#define LMIN_PRESOLVE_SIEVE_H

#include "presolve/journal.h"

/* Thins out the remainder, and writes down the way back. */
LminCode sieve_run(Remainder *remainder, Journal *journal);

/* The rest is for the reductions themselves. */

/* Two numbers that differ by this much of their terms are equal. That is far above rounding, so decisions do
 * not depend on the order of a sum, and far below what a feasible point may miss a limit by. */
#define SAME_NUMBER 1e-12

/* One end of the range of a row's value within the bounds. */
typedef struct {
  Sum finite;
  double infinite; /* how many terms are */
} Extreme;

/* Reduced as doubles. */
typedef struct {
  double entries;
  Extreme least, most;
} Census;

static inline void extreme_add(Extreme *extreme, double term) {
  if (isfinite(term))
    sum_add(&extreme->finite, term);
  else
    extreme->infinite++;
}

typedef struct {
  Team *team;
  Remainder *remainder;
  Journal *journal;
  const Columns *columns;
  int64_t rows, scalars;
  Census *census;         /* by row, from the last sieve_count */
  double *marks, *values; /* scratch, by row */
} Sieve;

void sieve_count(Sieve *sieve);
/* Adds a pass for the marked rows, with their terms; NULL if no row is marked. */
LminCode sieve_note_marked(Sieve *sieve, Side side, Undo *undo, int64_t scalar_notes, Pass **pass);

/* Not collective. Narrows `kept` to its part within `other`, or to one point if no more than `tolerance` is
 * left. False, with no change, if the two are further apart than that. */
bool narrow_interval(Interval *kept, Interval other, double tolerance, Ends *from_other);

/* Empty, redundant, forcing and singleton rows. */
LminCode sieve_rows(Sieve *sieve);
/* Empty and dominated scalars, and those that only take up the slack of their rows. */
LminCode sieve_scalars(Sieve *sieve);
/* Rows that are multiples of each other. */
LminCode sieve_parallel_rows(Sieve *sieve);
/* Free variables that were split into two opposite columns. */
LminCode sieve_opposite_scalars(Sieve *sieve);

#endif /* LMIN_PRESOLVE_SIEVE_H */
