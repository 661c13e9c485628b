/* Turns the ranks' parts of a distributed vector into contiguous slices of its coordinates, and back. */
#ifndef LMIN_IO_CHECKPOINT_CHECKPOINT_SLICES_H
#define LMIN_IO_CHECKPOINT_CHECKPOINT_SLICES_H

#include "model/transfer.h"

/* Start it as `Slices slices = {.pool = {.team = team}};`. */
typedef struct {
  Pool pool;
  const Layout *layout; /* that it is ready for */
  int64_t first, count; /* this rank's slice */
  Transfer *transfer;   /* NULL if the shares are slices as they stand */
  double *slice;        /* with a transfer */
  double *wide;         /* a share of floats as doubles */
  float *narrow;        /* a slice of floats */
} Slices;

/* Collective. Does nothing if it is ready for this layout, and else frees what another needed. */
LminCode slices_prepare(Slices *slices, const Layout *layout);
void slices_release(Slices *slices);

/* Where a share's slice stands, in floats or doubles as the share is. Not collective. */
void *slices_place(const Slices *slices, void *share, bool is_single);
/* Collective. From the share to that place, and back. */
void slices_gather(Slices *slices, const void *share, bool is_single);
void slices_scatter(Slices *slices, void *share, bool is_single);

#endif /* LMIN_IO_CHECKPOINT_CHECKPOINT_SLICES_H */
