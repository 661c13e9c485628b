/* The weight of a second-order cone as a diagonal matrix and two terms of rank one, W = D + p p' - q q'. Only
 * the first two coordinates differ from the rest in D, and q is zero beyond them. */
#ifndef LMIN_CONE_SECOND_ORDER_SPLIT_H
#define LMIN_CONE_SECOND_ORDER_SPLIT_H

#include "cone/metric.h"

enum { SPLIT_HEADS = 2 };

typedef struct {
  const double *p;                               /* by coordinate of the piece; it lies in the metric */
  double d[SPLIT_HEADS + 1], q[SPLIT_HEADS + 1]; /* the last entry stands for all further coordinates */
} SplitWeight;

/* For a piece that is a second-order cone. Not collective. */
SplitWeight second_order_split(const Metric *metric, int64_t piece);

#endif /* LMIN_CONE_SECOND_ORDER_SPLIT_H */
