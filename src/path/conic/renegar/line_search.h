/* The exact line search of an LP: max over t >= 0 of min_j (x_j + t d_j), in O(n log n). */
#ifndef LMIN_PATH_CONIC_RENEGAR_LINE_SEARCH_H
#define LMIN_PATH_CONIC_RENEGAR_LINE_SEARCH_H

#include "cone/space.h"

typedef struct {
  double height, slope;
} Line;

typedef struct {
  double length, value;
} Summit;

/* Collective, for a space without blocks. Values are cut off at `ceiling`, so there is always a summit.
 * `lines` is scratch for space->size + 1. */
Summit line_search(const Space *space, const double *x, const double *d, double ceiling, Line *lines);

#endif /* LMIN_PATH_CONIC_RENEGAR_LINE_SEARCH_H */
