/* How the ranks hold the m rows of a Conic. Functions are collective, and take the m rows of a row vector.
 *
 *   whole   Each rank has all rows, and rank 0 counts them. This suits a dense Gram matrix.
 *   owned   A rank has its own rows, which it counts, and then its ghosts: see row_owners.h.
 *
 * In both, all ranks that have a row hold the same bits for it, so a loop over the rows needs no message. */
#ifndef LMIN_AFFINE_CONIC_ROWS_H
#define LMIN_AFFINE_CONIC_ROWS_H

#include "affine/conic.h"

/* Not collective. */
static inline bool conic_rows_are_owned(const Conic *conic) {
  return conic->halo != NULL;
}

/* Not collective. The number that a row has in the standard Model. */
static inline int64_t conic_row_number(const Conic *conic, int64_t row) {
  return conic->number ? conic->number[row] : row;
}

/* Replaces the ranks' parts by their sums. */
void conic_fold_rows(const Conic *conic, double *rows);
/* Gives each row the value that it has on the rank that counts it. */
void conic_share_rows(const Conic *conic, double *rows);

/* For rows with owners. Where those with these numbers stand: on this rank, if it has them. */
LminCode conic_find_rows(const Conic *conic, const int64_t *numbers, int64_t count, Root *roots);
/* For any rows. Leaf k of the forest is a copy of the row that is found for numbers[k]. */
LminCode conic_link_rows(const Conic *conic, const int64_t *numbers, int64_t count, Forest **link);

/* A part of conic_create, for rows with owners. */
LminCode conic_find_common_rows(Conic *conic);
/* Not collective. Whether so many rows get owners whatever their pattern, unless A has rank-one terms. */
bool conic_rows_are_too_many(int64_t rows, GramKind kind);
/* A part of conic_create: whether the rows of a sliced Model get owners. */
LminCode conic_rows_want_owners(const Model *standard, GramKind kind, bool *wants);

#endif /* LMIN_AFFINE_CONIC_ROWS_H */
