/* Symmetric products on a grid of one row, where every rank holds whole columns. Each rank makes its columns
 * of the result in a few large products, which the PBLAS would cut into thin ones. Collective over the grid.
 */
#ifndef LMIN_LINALG_ROW_PRODUCT_H
#define LMIN_LINALG_ROW_PRODUCT_H

#include "linalg/workspace.h"

/* The lower triangle of `out` = a'b + kept * out. It uses work->lapack. */
void row_lower_product(const Tile *tile, Workspace *work, const double *a, const double *b, double kept,
                       double *out);

#endif /* LMIN_LINALG_ROW_PRODUCT_H */
