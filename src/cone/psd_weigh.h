/* W A W for a sparse symmetric A, at chosen entries: the kernel of a scaled Gram matrix. */
#ifndef LMIN_CONE_PSD_WEIGH_H
#define LMIN_CONE_PSD_WEIGH_H

#include "cone/cone.h"

/* MetricOps.weigh of a PSD block. W is the second tile of `storage`, with both triangles. */
void psd_weigh(const Cone *cone, const double *storage, SparsePiece a, const Spot *spots, int64_t first,
               int64_t count, double *out, int stride);

#endif /* LMIN_CONE_PSD_WEIGH_H */
