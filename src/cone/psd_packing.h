/* Between a PSD piece, packed as in cone/space.h, and this rank's tile of the full matrix. Only
 * psd_unpack_whole is collective, over the piece's grid. */
#ifndef LMIN_CONE_PSD_PACKING_H
#define LMIN_CONE_PSD_PACKING_H

#include "model/layout.h"

/* The lower triangle of a packed piece, without its sqrt(2), and zeros above. With diagonal_factor = 1/2 this
 * is the "half" B of the symmetric matrix B + B'. */
void psd_unpack(const Piece *piece, const double *packed, double diagonal_factor, double *matrix);
/* The other way, from the lower triangle. */
void psd_pack(const Piece *piece, const double *matrix, double *packed);
/* Both triangles of a packed piece. */
void psd_unpack_whole(const Piece *piece, const double *packed, double *matrix, double *scratch);

#endif /* LMIN_CONE_PSD_PACKING_H */
