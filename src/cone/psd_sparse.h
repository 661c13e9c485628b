/* Sparse symmetric matrices on a PSD block, such as A*y. Functions are collective over the block's grid. */
#ifndef LMIN_CONE_PSD_SPARSE_H
#define LMIN_CONE_PSD_SPARSE_H

#include "cone/cone.h"

/* Gives every rank of a grid the entries of all. Returns how many. */
int64_t psd_gather_entries(const Cone *cone, const MatrixEntry *own, int64_t count, MatrixEntry *all);

/* The lower triangle of `out` = T M T' for a packed M, one nonzero at a time. False, with nothing done, if M
 * is too full for that to pay, or the grid has several rows. It overwrites the last two scratch matrices. */
bool psd_sparse_congruence(const Cone *cone, const double *t, const double *packed, double *out);

#endif /* LMIN_CONE_PSD_SPARSE_H */
