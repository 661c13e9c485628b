/* Brings a Model to rank 0 in order, a bounded window at a time, for the writers of text. All functions are
 * collective, and only rank 0 gets a result. */
#ifndef LMIN_IO_GATHER_H
#define LMIN_IO_GATHER_H

#include "io/text/token.h"
#include "model/assembly/draft.h"

enum { WINDOW_SIZE = 1 << 16 }; /* about how many items a window has */

/* The names of first .. first + count - 1, in `pool`, empty where there is none. Windows must ascend. */
LminCode gather_names(Pool *pool, const Names *names, NameCursor *cursor, int64_t first, int64_t count,
                      Token **window);

/* Consecutive columns. Start with `ColumnWindow window = {.pool = {.team = team}};`. */
typedef struct {
  Pool pool;
  int64_t next_column; /* of this rank */
  NameCursor cursor;

  int64_t entry_count;
  Entry *entries; /* by coordinate, then by row; each scalar has one in OBJECTIVE_ROW, if only a zero */
  int64_t first_scalar, scalar_count;
  Bounds *bounds; /* by scalar of the window; NULL beyond rank 0, though all ranks know the count */
  Token *names;   /* by scalar of the window */
} ColumnWindow;

/* Moves on to the next window. False, with all memory freed, after the last one or after a failure. */
bool gather_columns(const Model *model, ColumnWindow *window);

#endif /* LMIN_IO_GATHER_H */
