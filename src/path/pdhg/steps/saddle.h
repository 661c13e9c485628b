/* A Model with no PSD block as the saddle-point problem
 *
 *   min over x in its bounds and cones, max over y, of  <c,x> + x'Qx / 2 - <y, A x> + (the least <y,s> for s
 * in limits)
 *
 * after scaling, and with no slacks added. Each rank has its columns, in the order of the column blocks, and
 * its own rows. Those are the Model's, unless a better placement has been found. Functions are collective
 * unless they say otherwise. */
#ifndef LMIN_PATH_PDHG_STEPS_SADDLE_H
#define LMIN_PATH_PDHG_STEPS_SADDLE_H

#include "model/interval.h"
#include "model/placement/column_placement.h"
#include "model/solution/solution.h"
#include "path/pdhg/steps/equilibrate.h"
#include "path/state.h"

/* All but the matrix. */
typedef struct {
  double *cost;
  double *lo, *up; /* of the scalars after the plain ones */
  double *row_lo, *row_up;
  const Quadratic *quadratic; /* NULL for none */
  double *majorant;           /* with that, as `lo`: a diagonal M with M - Q semidefinite */
} SaddleData;

typedef struct {
  Pool pool;
  Team *team;
  const Model *model;
  RowOwners *owners;          /* the Model's */
  ColumnPlacement *placement; /* NULL where the Model's stands */
  bool is_placed_by_graph;
  const Layout *layout; /* of this rank's columns */
  ColumnBlocks matrix;
  int64_t size[SIDE_COUNT]; /* of x and y on this rank */
  PrimalDual scale;         /* the Model's point is this one times these */
  double norm;              /* of the matrix, estimated */
  SaddleData data;
  Quadratic quadratic; /* by column */

  PrimalDual image;   /* of the last probe (see halpern.h), and free for others between probes */
  PrimalDual scratch; /* any function may use it; x has room for a share of the Model too */
  double *spare;      /* for either side, within the functions of this file */
} Saddle;

LminCode saddle_create(const Model *model, Saddle **saddle);
/* Accepts NULL. */
void saddle_destroy(Saddle *saddle);

/* These are not collective. A failure to allocate is recorded in the team. */
PrimalDual saddle_new_pair(const Saddle *saddle, Pool *pool);
SaddleData saddle_new_data(const Saddle *saddle, Pool *pool);

static inline double *pair_side(PrimalDual pair, Side side) {
  return side == SIDE_PRIMAL ? pair.x : pair.y;
}

static inline Interval saddle_bounds(const Saddle *saddle, const SaddleData *data, int64_t scalar) {
  const int64_t k = scalar - saddle->matrix.plain;
  return k < 0 ? (Interval){0, INFINITY} : (Interval){data->lo[k], data->up[k]};
}

/* The bounds that a ray keeps, and that give the slack its signs. A curved scalar is like a fixed one in
 * both. */
static inline Interval saddle_linear_bounds(const Saddle *saddle, int64_t scalar) {
  return quadratic_curves(&saddle->quadratic, scalar) ? (Interval){0, 0}
                                                      : saddle_bounds(saddle, &saddle->data, scalar);
}

static inline const Block *saddle_block(const Saddle *saddle, const Piece *piece) {
  return &saddle->layout->shape.blocks[piece->block];
}

static inline Interval saddle_limits(const SaddleData *data, int64_t row) {
  return (Interval){data->row_lo[row], data->row_up[row]};
}

/* To a vector of a Solution of owners->view, and back. */
void saddle_restore(const Saddle *saddle, Side side, const double *point, double *stated);
void saddle_reduce(const Saddle *saddle, Side side, const double *stated, double *point);

/* Not collective. Projects the cones' part of a vector by column onto them. */
void saddle_project_cones(const Saddle *saddle, double *x);
/* Not collective. Adds `margin` to that of each cone. */
void saddle_widen_cones(const Saddle *saddle, double margin, double *x);
/* How far a point of one side is inside each constraint that no projection keeps: the rows' limits for x, and
 * the signs and cones of the slack c - A'y for y. Each margin is concave in the point. `margins` is a vector
 * for the other side, infinite where there is no constraint; a cone's stands at its first coordinate. It
 * returns the least over all ranks. For a direction, the limits or the costs count as zero. */
double saddle_margins(Saddle *saddle, Side side, const double *point, double *margins);
double saddle_ray_margin(Saddle *saddle, Side side, const double *direction);

/* Saves or loads a point of one side in an order that does not depend on the ranks. */
void saddle_visit(Saddle *saddle, StateVisitor *visitor, const char *name, Side side, double *point);

#endif /* LMIN_PATH_PDHG_STEPS_SADDLE_H */
