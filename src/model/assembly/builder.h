/* Takes a Model column by column. Where each rank makes the very columns that it should own, they are stored
 * as they come; otherwise they go through a Draft, which takes several times the memory. */
#ifndef LMIN_MODEL_ASSEMBLY_BUILDER_H
#define LMIN_MODEL_ASSEMBLY_BUILDER_H

#include "model/assembly/draft.h"
#include "model/interval.h"

/* What this rank will add. */
typedef struct {
  bool in_order; /* its scalars are consecutive, and follow those of the rank before */
  bool scatters; /* they stay here in any case, and the layout is scattered */
  int64_t scalars;
  int64_t most_columns, most_entries;
} Output;

typedef struct {
  Draft draft;  /* the caller fills in the shape and the rows before builder_open */
  Model *model; /* NULL while the draft takes the columns */
  int64_t grid_order;
  int64_t coordinate; /* of the open column */
} ModelBuilder;

/* Collective. Each rank must add the columns of the pieces that it owns under `grid_order`. On failure, only
 * builder_release may follow. */
LminCode builder_open(ModelBuilder *builder, Output output, int64_t grid_order);

/* Not collective. Coordinates ascend, and so do the rows of a column. A block's column ignores `bounds`. */
void builder_column(ModelBuilder *builder, int64_t coordinate, double cost, Interval bounds);
void builder_entry(ModelBuilder *builder, int64_t row, double value);

/* Both are collective. Releasing frees whatever closing has not handed over. */
LminCode builder_close(ModelBuilder *builder, Model **model);
void builder_release(ModelBuilder *builder);

#endif /* LMIN_MODEL_ASSEMBLY_BUILDER_H */
