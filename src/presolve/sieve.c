#include "presolve/sieve.h"

#include <string.h>

#include "dist/reduce.h"

/* A round costs a few passes over A. It is idle if it removes less than this part of what is left. */
enum { MOST_ROUNDS = 30, IDLE_PART = 10000 };

void sieve_count(Sieve *sieve) {
  const Remainder *remainder = sieve->remainder;
  const Columns *columns = sieve->columns;
  memset(sieve->census, 0, (size_t)sieve->rows * sizeof(Census));
  for (int64_t j = 0; j < columns->count; j++) {
    if (!remainder_has_column(remainder, j)) continue;
    const Interval bounds = j < sieve->scalars ? remainder->bounds[j] : (Interval){-INFINITY, INFINITY};
    for (int64_t k = columns->start[j]; k < columns->start[j + 1]; k++) {
      Census *census = &sieve->census[columns->row[k]];
      const Interval term = interval_times(bounds, columns->value[k]);
      census->entries += j < sieve->scalars ? 1 : 2; /* so that one entry of a block is no singleton */
      extreme_add(&census->least, term.lo);
      extreme_add(&census->most, term.up);
    }
  }
  reduce_array(sieve->team, sieve->census, sieve->rows * (int64_t)(sizeof(Census) / sizeof(double)),
               MPI_DOUBLE, MPI_SUM);
}

LminCode sieve_note_marked(Sieve *sieve, Side side, Undo *undo, int64_t scalar_notes, Pass **pass) {
  int64_t marked = 0;
  for (int64_t i = 0; i < sieve->rows; i++) marked += sieve->marks[i] != 0;
  *pass = NULL;
  if (marked == 0) return LMIN_OK;
  TRY(journal_add(sieve->journal, side, undo, marked, scalar_notes, pass));
  return journal_note_rows(sieve->journal, sieve->remainder, sieve->marks, *pass);
}

bool narrow_interval(Interval *kept, Interval other, double tolerance, Ends *from_other) {
  Interval both = {larger(kept->lo, other.lo), smaller(kept->up, other.up)};
  const double width = both.up - both.lo;
  if (isfinite(width)) tolerance += SAME_NUMBER * smaller(fabs(both.lo), fabs(both.up));
  if (!(width >= -tolerance)) return false;
  *from_other = (Ends){other.lo > kept->lo, other.up < kept->up};
  if (width <= tolerance) both.lo = both.up = interval_clip(*kept, from_other->lo ? both.up : both.lo);
  *kept = both;
  return true;
}

static int64_t size_left(Sieve *sieve) {
  int64_t scalars = 0, rows = 0;
  for (int64_t j = 0; j < sieve->scalars; j++) scalars += !sieve->remainder->scalar_gone[j];
  for (int64_t i = 0; i < sieve->rows; i++) rows += !sieve->remainder->row_gone[i];
  return rows + reduce_count(sieve->team, scalars);
}

/* The dearer searches for twins run in the first round, and whenever the others have come to rest. */
static LminCode run_rounds(Sieve *sieve) {
  int64_t size = size_left(sieve);
  for (int round = 0; round < MOST_ROUNDS; round++) {
    const int64_t idle_from = size - size / IDLE_PART;
    TRY(sieve_rows(sieve));
    TRY(sieve_scalars(sieve));
    size = size_left(sieve);
    if (round > 0 && round + 1 < MOST_ROUNDS && size < idle_from) continue;
    TRY(sieve_parallel_rows(sieve));
    TRY(sieve_opposite_scalars(sieve));
    size = size_left(sieve);
    if (size >= idle_from) break;
  }
  return LMIN_OK;
}

LminCode sieve_run(Remainder *remainder, Journal *journal) {
  const Model *model = remainder->model;
  Pool pool = {.team = model->team};
  Sieve sieve = {.team = model->team,
                 .remainder = remainder,
                 .journal = journal,
                 .columns = &model->columns,
                 .rows = model->rows,
                 .scalars = model->layout->scalars,
                 .census = POOL_NEW(&pool, Census, model->rows),
                 .marks = POOL_NEW(&pool, double, model->rows),
                 .values = POOL_NEW(&pool, double, model->rows)};
  LminCode code = team_agree(model->team);
  if (code == LMIN_OK) code = run_rounds(&sieve);
  pool_release(&pool);
  return code;
}
