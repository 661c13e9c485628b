/* How many bytes a rank needs for what it holds. Nothing here is collective. */
#ifndef LMIN_SCHEME_PLAN_MEMORY_H
#define LMIN_SCHEME_PLAN_MEMORY_H

#include "scheme/plan.h"

/* What one rank holds of a Model. Counts are doubles, because they only enter estimates. */
typedef struct {
  double scalars, boxes, coordinates; /* the last includes the other two */
  double tile_entries, largest_tile;  /* of its PSD blocks, as full matrices */
  double pieces, columns, nonzeros;
  double rows, blocks; /* all ranks hold these */
} Holding;

/* A rank's peak is fixed + depth * per_depth + its part of the Gram factor, or `loading` if that is more. */
typedef struct {
  double fixed, per_depth, loading;
} Need;

Need need_of(const Holding *stated, const Holding *standard, const Settings *settings, PlanRequest request);

#endif /* LMIN_SCHEME_PLAN_MEMORY_H */
