/* A few rank-one terms in the sweeps of the Mixing method. Each adds w |s|^2 + 2 force's to the function, for
 * its image s = U'a. One of the objective has no force. One that a row sets to zero asks that s = 0: its w is
 * a penalty, and its force the multiplier of that linear equation.
 *
 * A term couples the rows of a colour, which move together. So they move in *pieces*, between which the ranks
 * add up s, and each minimises a majorant: w |a_i| (the piece's sum of |a|) |move_i|^2 is added for row i.
 * Functions are collective unless they say otherwise. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_COUPLINGS_H
#define LMIN_PATH_LOW_RANK_STEPS_COUPLINGS_H

#include "path/low_rank/steps/kernels.h"
#include "path/low_rank/steps/part_vectors.h"
#include "presolve/sparse/sparse_form.h"

typedef struct {
  const SparseForm *form;
  const DistFactor *u;
  int count;
  PartVectors vectors; /* a: the terms' vectors times the radii */
  double unit;
  double weight[FEW_VECTORS];                    /* over the unit, as the partition's values are */
  double square[FEW_VECTORS], cost[FEW_VECTORS]; /* a'a, and a'C a for those values C */
  double *image, *force;                         /* LARGEST_WIDTH numbers for each term */
  double *pending;   /* this rank's moves of the images since the ranks last added them up */
  double stiffening; /* the penalties, over their first values */
  RowPush push;
} Couplings;

/* The partition's values are those of the sweeps. */
LminCode couplings_create(const SparseForm *form, const DistFactor *u, const double *radius, double unit,
                          Pool *pool, Couplings *couplings);
void couplings_visit(Couplings *couplings, StateVisitor *visitor);

/* Not collective. The *damping* of a sweep is 1 less its over-relaxation. With less than this the forces
 * swing. */
double couplings_least_damping(const Couplings *couplings);
/* Not collective. How many pieces a sweep with that damping wants. */
double couplings_pieces(const Couplings *couplings, double damping);
/* Stiff penalties cost pieces. This moves them toward the softest that allow the damping, and that keep the
 * function convex along their vectors. `pull` is by row, as in Mixing. */
void couplings_review(Couplings *couplings, const double *pull, double damping);
/* Finds the images afresh. The forces gain `gain` times their penalties' pull. The push has no majorant. */
void couplings_begin(Couplings *couplings, double gain);
/* Sets the push for the next piece, of which this rank has these rows. */
void couplings_open_piece(Couplings *couplings, Span rows);
/* Not collective. Before these rows move, with the sign -1, and after it with 1. */
void couplings_note(Couplings *couplings, RowChunk chunk, double sign);
/* Not collective. After U <- U Q, as in dist_factor_rotate, from this width. */
void couplings_rotate(Couplings *couplings, const double *vectors, int before);

/* Not collective, and after couplings_begin. What the pushes of the rows' terms add to the sum of g'u. */
double couplings_excess(const Couplings *couplings);
/* Fills in the multipliers of the terms' rows, in the form's slice: so large that the forces
 * leave the slack definite, where its diagonal has gained `margin` times the unit in all. */
LminCode couplings_multipliers(const Couplings *couplings, double margin, double *y);
/* Makes the images of the rows' terms vanish, by alternating projections that keep the length of each row. */
void couplings_restore(const Couplings *couplings, Factors *factors);

#endif /* LMIN_PATH_LOW_RANK_STEPS_COUPLINGS_H */
