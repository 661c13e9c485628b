/* A Model whose PSD blocks are principal submatrices of another's. Rows keep their numbers, and so do the
 * scalars; any new scalars follow them. Functions are collective unless they say otherwise. */
#ifndef LMIN_PRESOLVE_PSD_REGROUP_H
#define LMIN_PRESOLVE_PSD_REGROUP_H

#include "model/assembly/draft.h"
#include "model/block_index.h"
#include "model/transfer.h"
#include "presolve/reduction.h"

enum { DROPPED = -1, AS_SCALAR = -2 };

/* Where an index (see model/block_index.h) goes. */
typedef struct {
  int64_t block; /* or one of the two above */
  int64_t place; /* within that block, or among all scalars */
} Seat;

typedef struct {
  Pool *pool;
  const Model *from;
  BlockIndex block_index; /* of `from` */
  Shape shape;            /* of `to` */
  Seat *seats;            /* by index */
  Model *to;
  Transfer *transfer; /* lists the coordinates of `from` in the order of a share of `to` */
} Regrouping;

/* The caller destroys regrouping->to, once that is made; all else is in the pool. */
LminCode regrouping_create(Pool *pool, const Model *from, Regrouping *regrouping);

/* Fills in the shape and the seats. leader[k] is the first index of the block that index k shall be in, or
 * DROPPED. With `singles_as_scalars`, a PSD block of order 1 becomes a scalar. */
LminCode regrouping_seat(Regrouping *regrouping, const int64_t *leader, bool singles_as_scalars);

/* These two are not collective. The coordinate of `to` for two indices with seats in one block. */
int64_t regrouping_coordinate(const Regrouping *regrouping, int64_t i, int64_t j);
/* The coordinate of `to` for a column of `from`, or -1 if one of its indices is dropped. */
int64_t regrouping_column(const Regrouping *regrouping, int64_t column);

/* Makes `to` from the entries that keep a place. */
LminCode regrouping_assemble(Regrouping *regrouping, int64_t grid_order);
/* Allocates by coordinates, for the next two. */
LminCode regrouping_prepare(Regrouping *regrouping);
/* Coordinates of `from` that `to` lacks become zero. */
void regrouping_restore(const Regrouping *regrouping, const double *reduced, double *x);
void regrouping_reduce(const Regrouping *regrouping, const double *x, double *reduced);

/* Makes `to` from the components of the blocks, with those of one index as scalars, unless it would be the
 * same Model. Without options.presolve the blocks stay whole, and are only placed by options.grid_order. */
LminCode split_blocks(Regrouping *regrouping, ReductionOptions options);

#endif /* LMIN_PRESOLVE_PSD_REGROUP_H */
