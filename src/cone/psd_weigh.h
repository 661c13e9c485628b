/* W A W for a sparse symmetric A, at chosen entries: the kernel of a scaled Gram matrix. */
#ifndef LMIN_CONE_PSD_WEIGH_H
#define LMIN_CONE_PSD_WEIGH_H

#include "cone/cone.h"

/* MetricOps.weigh of a PSD block. W is the second tile of `storage`, with both triangles. */
void psd_weigh(const Cone *cone, const double *storage, const Weighing *weighing);

#endif /* LMIN_CONE_PSD_WEIGH_H */
