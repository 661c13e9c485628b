/* Rescaled ADMM: moves the metric toward the iterate. Any interior point defines a metric (Renegar 2014,
 * section 5), and one near the answer makes the problem look well conditioned. Functions are collective. */
#ifndef LMIN_PATH_CONIC_ADMM_RECENTRE_H
#define LMIN_PATH_CONIC_ADMM_RECENTRE_H

#include "affine/gram/projector.h"
#include "path/conic/admm/splitting.h"

/* Gives a SPLIT_PLAIN splitting the metric of this centre, without touching its vectors. */
LminCode splitting_use_centre(Splitting *splitting, ScaledProjector *scaled, const double *centre,
                              bool *factored);

/* Right after an accepted step. `centre` is the metric's now, and is moved. `uncertainty` is how far an
 * eigenvalue of z may be from its limit: those within it of zero are not yet taken for either side. */
LminCode splitting_recentre(Splitting *splitting, ScaledProjector *scaled, double *centre, double uncertainty,
                            bool *factored);

#endif /* LMIN_PATH_CONIC_ADMM_RECENTRE_H */
