/* Moves values between a distributed vector and lists of its coordinates that any rank may draw up. */
#ifndef LMIN_MODEL_TRANSFER_H
#define LMIN_MODEL_TRANSFER_H

#include "model/layout.h"

typedef struct Transfer Transfer;

/* Collective. wanted[k] is a global coordinate of the layout, or -1 for none. Keeps neither of them. */
LminCode transfer_create(Pool *pool, const Layout *layout, const int64_t *wanted, int64_t count,
                         Transfer **transfer);
/* Likewise for shares that leave out the PSD blocks, of which nothing is wanted. */
LminCode transfer_create_plain(Pool *pool, const Layout *layout, const int64_t *wanted, int64_t count,
                               Transfer **transfer);

/* Collective. list[k] = share's value at wanted[k], and is left alone where that is -1. */
void transfer_pull(Transfer *transfer, const double *share, double *list);
/* Collective. The other way; coordinates that nobody listed are left alone. */
void transfer_push(Transfer *transfer, const double *list, double *share);

#endif /* LMIN_MODEL_TRANSFER_H */
