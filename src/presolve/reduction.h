/* From a Model to the standard form, and the way back. Functions are collective.
 *
 * The Model may be sliced, and must then stay so while points are mapped. All work by rows is on views
 * (row_owners.h).
 *
 * The standard form, and the order of its rows and coordinates, do not depend on the rank count. Presolve
 * gives no verdict: what looks infeasible or unbounded stays in the standard form, where a method finds
 * the ray. The two sides are restored independently, so any x can be paired with any y. */
#ifndef LMIN_PRESOLVE_REDUCTION_H
#define LMIN_PRESOLVE_REDUCTION_H

#include "affine/conic.h"
#include "model/solution/solution.h"

/* The presolve level. A checkpoint holds vectors of the standard form, so it names one. */
typedef enum {
  RECIPE_USUAL,
  RECIPE_NO_FACES,   /* after a stall: no facial reduction, and no datum is taken to be loose */
  RECIPE_SCALE_DATA, /* after another: likewise, and b and c take part in scaling */
  RECIPE_FORMAT_1,   /* of checkpoints in format 1: no change of basis, and all numbers scale alike */
  RECIPES,
  /* The usual one, on a plainer restatement, after a stall: cliques that keep their ties and are found in one
   * region, as in a checkpoint of format 2; or whole blocks with all rank-one terms multiplied out. Format 1
   * had neither cliques nor terms, so its number is free. */
  RECIPE_PLAIN = RECIPE_FORMAT_1
} Recipe;

typedef struct {
  bool presolve; /* otherwise only slacks are added, and scalars shifted or negated */
  bool scale;
  int64_t grid_order; /* see layout_place */
  Recipe recipe;
} ReductionOptions;

typedef struct Postsolve Postsolve;

typedef struct {
  Pool pool;
  const Model *model;
  const Model *view; /* of that, after reduction_prepare */
  Model *standard;   /* sliced; until reduction_prepare, which turns it into `conic` */
  Conic *conic;
  /* The Model's value on either side is value_offset + value_scale * (the conic's), with value_scale > 0. */
  double value_scale, value_offset;
  /* A block was cut to a face. Multipliers then come back feasible only from some way inside the cone. */
  bool has_face;
  /* The next recipe that gives another standard form, to try after a stall; else RECIPES. */
  Recipe fallback;
  Postsolve *postsolve;
} Reduction;

/* Makes `standard`. Like a Model, this takes no memory by the blocks' coordinates. */
LminCode reduction_create(const Model *model, ReductionOptions options, Reduction **reduction);
/* Makes `conic`, and allocates what the functions below need. */
LminCode reduction_prepare(Reduction *reduction, GramOptions gram);
/* Accepts NULL. */
void reduction_destroy(Reduction *reduction);

/* What a vector stands for: a ray ignores the shifts and the costs. */
typedef enum { AS_POINT, AS_RAY } VectorRole;

/* From the conic's x (a vector of its space) or y (only the m rows are read) to that side of a Solution. */
void reduction_restore(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                       double *restored);
/* The same, to a Solution of the view. */
void reduction_restore_viewed(Reduction *reduction, Side side, VectorRole role, const double *reduced,
                              double *restored);
/* The other way, for a point that the user gave. It fills slacks and partners; of y, only the m rows.
 * Feasible points stay feasible. */
void reduction_reduce(Reduction *reduction, Side side, const double *point, double *reduced);

#endif /* LMIN_PRESOLVE_REDUCTION_H */
