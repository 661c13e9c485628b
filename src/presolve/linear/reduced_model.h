/* What the linear presolve leaves of a Model, as a sliced Model of its own: with no slacks and no scaling,
 * and with its rows, scalars and blocks in their old order. Nothing here has the length of all rows.
 * Functions are collective. */
#ifndef LMIN_PRESOLVE_LINEAR_REDUCED_MODEL_H
#define LMIN_PRESOLVE_LINEAR_REDUCED_MODEL_H

#include "model/transfer.h"
#include "presolve/linear/postsolve_stack.h"

typedef struct {
  Pool pool;
  RowOwners *owners;      /* of the given Model */
  ReducedProblem problem; /* on their view; only what is gone, and the bounds, are kept */
  PostsolveStack stack;
  Model *model;

  Transfer *coordinates; /* lists those of `model` in the order of a share of the given one */
  Forest *rows;          /* from the view's rows that are left to the slices of `model` */
  double *left;          /* scratch, by those */
} ReducedModel;

/* The result is NULL if less than `least_share` of its linear_size would go, if some limits cross, and
 * after a failure. The given Model must outlive it. */
LminCode reduced_model_create(const Model *given, double least_share, ReducedModel **reduced);
/* Accepts NULL. */
void reduced_model_destroy(ReducedModel *reduced);

/* From a vector of a Solution of `model` to a point of the ReducedProblem, which postsolve_stack_undo then
 * makes one of the view. */
void reduced_model_expand(ReducedModel *reduced, Side side, VectorRole role, const double *vector,
                          double *point);
/* All the way from a point of the view, which it uses up. */
void reduced_model_reduce(ReducedModel *reduced, Side side, double *point, double *vector);

#endif /* LMIN_PRESOLVE_LINEAR_REDUCED_MODEL_H */
