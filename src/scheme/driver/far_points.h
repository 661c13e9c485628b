/* The user's measures are relative to a point's own terms, so a point that lies far enough out passes them
 * without being anywhere near a feasible one. These tests of a conic's x or y, beside the scaled data alone,
 * keep such a point from deciding a status. Both are collective. `scratch` has room for a vector and a row
 * vector. */
#ifndef LMIN_SCHEME_DRIVER_FAR_POINTS_H
#define LMIN_SCHEME_DRIVER_FAR_POINTS_H

#include "affine/conic.h"
#include "model/solution.h"

/* Whether the point shows that its side is feasible. */
bool point_is_witness(const Conic *conic, Side side, const double *point, double *scratch);

/* Whether it misses a curved cone by little only because it is huge: [t 1; 1 0] misses by 1 / t, for any t.
 */
bool point_hides_a_miss(const Conic *conic, Side side, const double *point, double *scratch);

#endif /* LMIN_SCHEME_DRIVER_FAR_POINTS_H */
