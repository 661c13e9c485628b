/* Takes a Model column by column. Where each rank makes the very columns that it should own, they are stored
 * as they come; otherwise they go through a Draft, which takes several times the memory. */
#ifndef LMIN_PRESOLVE_SINK_H
#define LMIN_PRESOLVE_SINK_H

#include "model/draft.h"
#include "presolve/interval.h"

/* What this rank will add. */
typedef struct {
  bool in_order; /* its scalars are consecutive, and follow those of the rank before */
  int64_t scalars;
  int64_t most_columns, most_entries;
} Output;

typedef struct {
  Draft draft;  /* the caller fills in the shape and the rows before sink_open */
  Model *model; /* NULL while the draft takes the columns */
  int64_t grid_order;
  int64_t coordinate; /* of the open column */
} Sink;

/* Collective. Each rank must add the columns of the pieces that it owns under `grid_order`. On failure, only
 * sink_release may follow. */
LminCode sink_open(Sink *sink, Output output, int64_t grid_order);

/* Not collective. Coordinates ascend, and so do the rows of a column. A block's column ignores `bounds`. */
void sink_column(Sink *sink, int64_t coordinate, double cost, Interval bounds);
void sink_entry(Sink *sink, int64_t row, double value);

/* Both are collective. The second frees whatever the first has not handed over. */
LminCode sink_close(Sink *sink, Model **model);
void sink_release(Sink *sink);

#endif /* LMIN_PRESOLVE_SINK_H */
