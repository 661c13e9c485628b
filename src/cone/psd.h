/* What the files of the PSD cone share: the way between a piece, packed as in cone/space.h, and this rank's
 * tile of the full matrix; and products with sparse symmetric matrices, such as A*y. */
#ifndef LMIN_CONE_PSD_H
#define LMIN_CONE_PSD_H

#include "cone/cone.h"
#include "dist/slices.h"

/* The lower triangle of a packed piece, without its sqrt(2), and zeros above. With diagonal_factor = 1/2 this
 * is the "half" B of the symmetric matrix B + B'. */
void psd_unpack(const Piece *piece, const double *packed, double diagonal_factor, double *matrix);
/* The other way, from the lower triangle. */
void psd_pack(const Piece *piece, const double *matrix, double *packed);
void psd_pack_columns(const Piece *piece, const double *matrix, Span columns, double *packed);
/* Whether psd_sparse_congruence takes this packed block, which is whole. */
bool psd_is_sparse(const Cone *cone, const double *packed);
/* The rest is collective over the block's grid. Both triangles of a packed piece. */
void psd_unpack_whole(const Piece *piece, const double *packed, double *matrix, double *scratch);

/* Gives every rank of a grid the entries of all. Returns how many. */
int64_t psd_gather_entries(Grid *grid, Workspace *work, const MatrixEntry *own, int64_t count,
                           MatrixEntry *all);

/* The lower triangle of `out` = T M T' for a packed M, one nonzero at a time. False, with nothing done, if M
 * is too full for that to pay, or the grid has several rows. It overwrites the last two scratch matrices. */
bool psd_sparse_congruence(const Cone *cone, const double *t, const double *packed, double *out);

/* MetricOps.weigh: W A W at chosen entries. W is the second tile of `storage`, with both triangles. */
void psd_weigh(const Cone *cone, const double *storage, const Weighing *weighing);

#endif /* LMIN_CONE_PSD_H */
