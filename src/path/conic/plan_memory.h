/* How many bytes a rank needs for what it holds. */
#ifndef LMIN_PATH_CONIC_PLAN_MEMORY_H
#define LMIN_PATH_CONIC_PLAN_MEMORY_H

#include "path/conic/plan.h"

/* What one rank holds of a Model. Counts are doubles, because they only enter estimates. */
typedef struct {
  double scalars, boxes, coordinates; /* the last includes the other two */
  double tile_entries, largest_tile;  /* of its PSD blocks, as full matrices */
  double pieces, columns, nonzeros;
  double rows, blocks; /* all ranks hold these */
  bool is_on_grid;     /* any of its pieces */
} Holding;

/* Neither is collective. */
Need need_of(const Holding *stated, const Holding *standard, const Settings *settings, PlanRequest request);
/* The larger of each member. */
Need need_of_both(Need one, Need other);

#endif /* LMIN_PATH_CONIC_PLAN_MEMORY_H */
