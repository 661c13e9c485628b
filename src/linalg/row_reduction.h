/* Householder tridiagonalisation on a grid of one row, where every rank holds whole columns.
 *
 * pdsytrd is no faster on two ranks than dsytrd on one: it sweeps the matrix twice, and sends several
 * messages, for each column. With whole columns, one sweep and one reduction do. The result is laid out as
 * pdsytrd's. */
#ifndef LMIN_LINALG_ROW_REDUCTION_H
#define LMIN_LINALG_ROW_REDUCTION_H

#include "linalg/workspace.h"

/* Collective over the grid. `matrix` and `scales` hold floats if `single`. It uses work->panel and
 * work->lapack. */
void row_tridiagonalise(const Tile *tile, Workspace *work, bool single, void *matrix, void *scales);

#endif /* LMIN_LINALG_ROW_REDUCTION_H */
