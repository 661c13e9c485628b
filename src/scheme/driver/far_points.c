#include "scheme/driver/far_points.h"

#include <float.h>
#include <math.h>

#include "dist/reduce.h"

/* What a witness may miss by, beside the scaled data. */
static const double WITNESS_MISS = 1e-8;
/* What the miss of a curved cone times the point's size may be: for a witness, and for any answer. */
static const double WITNESS_CURVED_MISS = 1e-5, CURVED_MISS = 1e-2;
/* Up to this size, the user's measures see such a miss themselves. */
static const double MODERATE_SIZE = 300;

/* Puts the point, or the slack of the multipliers, at the start of the scratch. Returns its largest entry. */
static double put_in_space(const Conic *conic, Side side, const double *point, double *scratch) {
  const int64_t size = conic->space->size;
  if (side == SIDE_PRIMAL) {
    vector_copy(size, point, scratch);
  } else {
    vector_copy(conic->rows, point, scratch + size);
    conic_slack(conic, conic->c, scratch + size, scratch);
  }
  return reduce_max(conic->team, vector_largest(size, scratch));
}

bool point_is_witness(const Conic *conic, Side side, const double *point, double *scratch) {
  Space *space = conic->space;
  double *rows = scratch + space->size, size = put_in_space(conic, side, point, scratch), miss = 0, data = 0;
  if (side == SIDE_PRIMAL) {
    conic_residual(conic, point, rows);
    miss = conic_row_norm(conic, rows);
    data = conic_row_norm(conic, conic->b);
  } else {
    miss = reduce_max(conic->team, vector_largest(space->frees, scratch));
    size = fmax(size, conic_row_norm(conic, rows));
    data = space_norm(space, conic->c);
  }
  const double allowed = WITNESS_MISS * (1 + data);
  const double near_miss =
      conic_has_blocks(conic) ? fmin(allowed, WITNESS_CURVED_MISS / (1 + size)) : allowed;
  space_add_identity(space, near_miss, scratch);
  return miss <= near_miss && DBL_EPSILON * size <= allowed && space_is_interior(space, scratch);
}

bool point_hides_a_miss(const Conic *conic, Side side, const double *point, double *scratch) {
  if (!conic_has_blocks(conic)) return false;
  const double size = put_in_space(conic, side, point, scratch);
  if (size <= MODERATE_SIZE) return false;
  space_add_identity(conic->space, CURVED_MISS / size, scratch);
  return !space_is_interior(conic->space, scratch);
}
