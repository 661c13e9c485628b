/* Scales the rows and columns of A so that one step length suits them all. Collective. */
#ifndef LMIN_PATH_PDHG_STEPS_EQUILIBRATE_H
#define LMIN_PATH_PDHG_STEPS_EQUILIBRATE_H

#include "path/pdhg/steps/column_blocks.h"

/* A vector by column and one by own row. */
typedef struct {
  double *x, *y;
} PrimalDual;

/* Replaces A by diag(scale.y) A diag(scale.x), whose norm is at most 1. A cone's columns share one factor.
 * `more` is scratch by row. */
void equilibrate(ColumnBlocks *matrix, PrimalDual scale, PrimalDual scratch, double *more);

/* At most 1, and seldom below the norm of an equilibrated matrix. scratch.x must hold a random vector, and
 * `more` is scratch by column. */
double estimate_norm(ColumnBlocks *matrix, PrimalDual scratch, double *more[2]);

#endif /* LMIN_PATH_PDHG_STEPS_EQUILIBRATE_H */
