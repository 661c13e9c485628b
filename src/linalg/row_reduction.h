/* Householder tridiagonalisation on a grid of one row, where every rank holds whole columns.
 *
 * pdsytrd is no faster on two ranks than dsytrd on one: it sweeps the matrix twice, and sends several
 * messages, for each column. With whole columns, one sweep and one reduction do. The layout is pdsytrd's. */
#ifndef LMIN_LINALG_ROW_REDUCTION_H
#define LMIN_LINALG_ROW_REDUCTION_H

#include "linalg/workspace.h"

/* Collective over the grid. `matrix` and `scales` are floats if `single`. Uses work->panel and ->lapack. */
void row_tridiagonalise(const Tile *tile, Workspace *work, bool single, void *matrix, void *scales);

#endif /* LMIN_LINALG_ROW_REDUCTION_H */
