/* What the rank-one terms that are kept add to a dense Gram matrix. With g = W v, two terms give
 * (v_s' g_t)^2, and a term and the entries of a row A_i give g_t' A_i g_t, each times the weights. */
#ifndef LMIN_AFFINE_GRAM_DENSE_TERM_PRODUCTS_H
#define LMIN_AFFINE_GRAM_DENSE_TERM_PRODUCTS_H

#include "affine/gram/terms.h"

/* Columns of the Gram matrix that are made together: enough for a matrix product. */
enum { DENSE_STRIP = 64 };

typedef struct TermProducts TermProducts;

/* Not collective. For a conic that has such terms. NULL after a failure, which is recorded in the team. */
TermProducts *term_products_create(const GramTerms *terms, Pool *pool);
/* Collective. Takes W from the metric as it is now. */
LminCode term_products_weigh(TermProducts *products);
/* Not collective. Adds this rank's part of a strip of whole columns, on and below the diagonal. Returns
 * whether it has any. */
bool term_products_add(TermProducts *products, Span columns, double *strip);
/* Collective. For the entries that share a block with terms, over all ranks. */
double term_products_crossing_flops(const GramTerms *terms);

#endif /* LMIN_AFFINE_GRAM_DENSE_TERM_PRODUCTS_H */
