/* A front (see front.h) that several ranks share. Its pivots and the rows below them are each dealt to the
 * rows of a grid in blocks, and likewise to its columns. Calls are collective over the grid.
 *
 * ScaLAPACK has no L D L', and one made of PBLAS calls waits for several messages in each: fronts of one or
 * two thousand rows gained little on 16 ranks. A block column here takes one broadcast and one gathering. The
 * next is factored and sent while the rest is still being updated. */
#ifndef LMIN_LINALG_LDL_GRID_FRONT_H
#define LMIN_LINALG_LDL_GRID_FRONT_H

#include "dist/grid.h"
#include "dist/slices.h"

/* The ranks of a placement that share this rank's row, and its column. */
typedef struct {
  Placement placement;
  MPI_Comm row, column;
} FrontGrid;

/* A tall grid on the same ranks, or on nearly all. */
Placement front_placement(Placement squarest);
void front_grid_open(FrontGrid *grid, const Team *team, Placement placement);
void front_grid_close(FrontGrid *grid);

/* What one rank of a placement holds. Its panel has its rows of the pivots and then those below, by its
 * columns of the pivots. Its update has the latter rows, by its columns of them. Its part of a vector has the
 * pivots of the diagonal blocks that it holds. */
typedef struct {
  int width, height;
  Cycle down, across;
  int pivot_rows, below_rows, pivot_columns, below_columns;
} FrontShare;

/* These four are not collective. */
FrontShare front_share(int width, int height, Placement placement, int place);
/* How many of the pivots before this one are in the rank's part of a vector. */
int front_share_pivots(const FrontShare *share, int pivot);
/* The numbers of scratch that the functions below need. */
int64_t front_share_scratch(const FrontShare *share);

static inline int64_t front_share_stride(const FrontShare *share) {
  return share->pivot_rows + share->below_rows;
}

typedef struct {
  FrontShare share;
  const FrontGrid *grid;
  double *panel;
  const double *sign; /* by pivot */
  double *scratch;
  int *counts;  /* scratch: three for each row of the grid */
  int identity; /* leading pivots, in whole blocks, whose own square is the identity. For elimination only */
} GridFront;

/* As those of front.h. The guards and x are this rank's part of a vector, and `below` goes by its rows. Going
 * forward, each rank of a row subtracts its part of the product from that. The pivots may be eliminated in
 * several spans, each of which starts at a block. */
void grid_front_eliminate(const GridFront *front, Span pivots, double *guards, double *update);
void grid_front_solve_forward(const GridFront *front, double *x, double *below);
void grid_front_solve_backward(const GridFront *front, double *x, const double *below);

/* How many ranks a front can keep busy; and front_flops as a time on so many, with the exchange after it. */
int front_most_ranks(int64_t width, int64_t height);
double front_time(double width, double height, int ranks);

#endif /* LMIN_LINALG_LDL_GRID_FRONT_H */
