/* A sparse symmetric matrix with evenly dealt rows, scaled to a unit diagonal. Functions are collective. */
#ifndef LMIN_LINALG_ROW_MATRIX_H
#define LMIN_LINALG_ROW_MATRIX_H

#include "dist/halo.h"
#include "linalg/workspace.h"

enum { ROW_MATRIX_PADDING = 32 }; /* zeros after the last column, for a kernel that prefetches */

typedef struct {
  Team *team;
  int64_t first, rows, ghosts; /* a vector has this rank's rows, and then its ghosts */
  bool has_positive_diagonal;  /* otherwise nothing was scaled */
  /* The entries off the diagonal. List k is that of the row row_at[k]: lists of one length stand together, so
   * that the processor can foresee where each ends. */
  int32_t *row_at, *column;
  int64_t *start;
  double *value;
  Halo halo;
} RowMatrix;

/* Any rank may give any entries of the lower triangle; repeats add up. Their pool loses them, and
 * gets the matrix's arrays. */
LminCode row_matrix_create(int64_t order, MatrixEntry *entries, int64_t count, Pool *pool, RowMatrix *matrix);

#endif /* LMIN_LINALG_ROW_MATRIX_H */
