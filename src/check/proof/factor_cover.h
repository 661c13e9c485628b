/* Proves that blocks are semidefinite from a factor V that nearly gives them. For any s >= 0, X = s V V' + R
 * is semidefinite if R is diagonally dominant. X is known only at the Model's columns; its other entries
 * matter to no constraint and no cost, so they are taken to make R zero beside the diagonal, and as large as
 * is needed on it. Functions are collective. */
#ifndef LMIN_CHECK_PROOF_FACTOR_COVER_H
#define LMIN_CHECK_PROOF_FACTOR_COVER_H

#include "dist/pool.h"
#include "linalg/enclosure.h"
#include "model/block_index.h"
#include "model/solution/factors.h"

typedef struct {
  const BlockIndex *block_index;
  double share;            /* s; the caller may change it */
  double rounding;         /* of an entry of V V', over the norms of its two rows */
  double *products;        /* V V' in floating point, by column that follows the scalars */
  double *norms;           /* by index: at least that of its row of V */
  double *margin, *needed; /* scratch, by index */
} FactorCover;

LminCode factor_cover_create(const BlockIndex *block_index, const Factors *factors, Pool *pool,
                             FactorCover *cover);
/* True is a proof, for all blocks within the enclosures, which go by column. */
bool factor_cover_holds(const FactorCover *cover, const Enclosure *x);

#endif /* LMIN_CHECK_PROOF_FACTOR_COVER_H */
