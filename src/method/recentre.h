/* Moves the metric of a splitting toward its iterate. Any interior point defines a metric (the paper's
 * section 5), and one near the answer makes the problem look well conditioned. Functions are collective. */
#ifndef LMIN_METHOD_RECENTRE_H
#define LMIN_METHOD_RECENTRE_H

#include "method/splitting.h"

/* A metric and its projector. Splitting and Newton steps use it in turn. */
typedef struct {
  Metric *metric;
  Projector *projector;
} Lens;

LminCode lens_create(Conic *conic, Lens *lens);
void lens_destroy(Lens *lens);

/* Gives a SPLIT_PLAIN splitting the metric of this centre, without touching its vectors. */
LminCode splitting_use_centre(Splitting *splitting, Lens *lens, const double *centre, bool *factored);

/* Right after an accepted step. `centre` is the metric's now, and is moved. `doubt` is how far an eigenvalue
 * of z may still be from its limit: those within it of zero are not yet taken for either side. */
LminCode splitting_recentre(Splitting *splitting, Lens *lens, double *centre, double doubt, bool *factored);

#endif /* LMIN_METHOD_RECENTRE_H */
