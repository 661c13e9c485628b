/* A changing metric, with the projector that follows it, for rescaled ADMM and the IPM. Collective. */
#ifndef LMIN_AFFINE_GRAM_SCALED_PROJECTOR_H
#define LMIN_AFFINE_GRAM_SCALED_PROJECTOR_H

#include "affine/gram/projector.h"

typedef struct {
  Metric *metric;
  Projector *projector;
} ScaledProjector;

/* Only the symbolic work, after which the projector can be asked for its facts. `scaled` is zeroed,
 * or has been analysed already. */
LminCode scaled_projector_analyse(Conic *conic, ScaledProjector *scaled);
/* The same, after it has factored the plain projector, which finds the dependent rows. */
LminCode scaled_projector_create(Conic *conic, ScaledProjector *scaled);
void scaled_projector_destroy(ScaledProjector *scaled);

#endif /* LMIN_AFFINE_GRAM_SCALED_PROJECTOR_H */
