/* Adds the ranks' terms into the lower triangle of a DenseFactor's matrix. Each term goes straight to the
 * rank that holds its place, and zeros stay at home. Ranks work on their own until their outboxes are full,
 * and then meet for a *round*. The order of the sums depends on the terms alone. */
#ifndef LMIN_AFFINE_GRAM_DENSE_DELIVERY_H
#define LMIN_AFFINE_GRAM_DENSE_DELIVERY_H

#include "affine/gram/dense/factor.h"

typedef union DeliveryWord DeliveryWord;

typedef struct {
  DeliveryWord *words;
  int64_t count, capacity;
} Mailbox;

typedef struct {
  DenseFactor *factor;
  Pool *pool;
  Route route;
  Mailbox outbox, sorted, inbox;
} Delivery;

/* Not collective; a failure to allocate is recorded in the team. */
Delivery delivery_of(DenseFactor *factor, Pool *pool);
/* About what a rank's mailboxes grow to, if it puts `entries` between two looks at delivery_is_full. */
double delivery_bytes(const DenseFactor *factor, double entries);

/* Not collective. Takes the entries of column j below the diagonal, and leaves zeros in their place. */
void delivery_put(Delivery *delivery, int64_t j, double *column);
bool delivery_is_full(const Delivery *delivery);

/* The two are collective together: a rank that has more to put calls the first, and each ends with the
 * second. They have stop points. */
LminCode delivery_round(Delivery *delivery);
LminCode delivery_finish(Delivery *delivery);

#endif /* LMIN_AFFINE_GRAM_DENSE_DELIVERY_H */
