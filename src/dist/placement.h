/* Which ranks hold which block: a pure function of the costs and the rank count. */
#ifndef LMIN_DIST_PLACEMENT_H
#define LMIN_DIST_PLACEMENT_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  double cost;        /* of one iteration, in any unit */
  int most_ranks;     /* that the block can keep busy; 1 if it cannot be split */
  bool force_grid;    /* put it on a grid even where that does not pay */
  bool is_by_columns; /* its grid has one row */
} Demand;

/* The ranks first_rank .. first_rank + rows * columns - 1, in row-major order. */
typedef struct {
  int first_rank, rows, columns;
  bool on_grid; /* otherwise the block is whole on first_rank */
} Placement;

/* Spreads each block that outweighs a rank's fair share over a sub-grid, and packs the others, costliest
 * first, onto the least loaded rank. Light blocks fill the ranks up in consecutive runs, as neighbours in a
 * model tend to share rows. Returns false if it is out of memory. */
bool place_blocks(const Demand *demands, int64_t count, int ranks, Placement *placements);

/* The squarest grid on at most `ranks` ranks that leaves no more than an eighth of them idle. */
Placement squarest_grid(int first_rank, int ranks);

#endif /* LMIN_DIST_PLACEMENT_H */
