/* The product of the Stiefel manifolds on which the frames of presolve/sparse/roles.h keep V. A frame is
 * whole on one rank, and the normals of its pins are orthogonal to each other, so each function is one pass
 * over the pins. Only the first is collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_FRAMES_H
#define LMIN_PATH_LOW_RANK_STEPS_FRAMES_H

#include "path/low_rank/steps/form_share.h"

typedef struct {
  int64_t order[2]; /* by the later vertex, and then by the earlier one */
  RowPair at;       /* those two */
  ShareTerm term;
} Pin;

typedef struct {
  const FormShare *share;
  Pin *pins;
  int64_t count, total; /* on this rank, and on all */
  int order;            /* of the largest frame, which V must have as many columns as */
} Frames;

LminCode frames_create(const FormShare *share, Pool *pool, Frames *frames);

/* Gram-Schmidt: makes V V' + shift I meet the pins, though no squared radius falls by more than half. It
 * leaves the ghosts alone. */
void frames_retract(const Frames *frames, double shift, DistFactor *v);
/* D -= L V for the symmetric L on the pins that makes D tangent at V. Unless it is NULL, `normal` gets L, by
 * pin. */
void frames_project(const Frames *frames, const DistFactor *v, DistFactor *d, double *normal);

#endif /* LMIN_PATH_LOW_RANK_STEPS_FRAMES_H */
