#include "scheme/pdhg/rays.h"

#include "dist/reduce.h"
#include "linalg/vector.h"
#include "scheme/pdhg/room.h"

/* The judge is asked only about a direction that misses by at most this part of its largest entry. */
static const double NEAR_MISS = 1e-6;

static void make_admissible(const Saddle *saddle, Side side, double *direction) {
  const SaddleData *data = &saddle->data;
  if (side == SIDE_DUAL) {
    for (int64_t i = 0; i < saddle->size[side]; i++)
      direction[i] = interval_clip(multiplier_signs(saddle_limits(data, i)), direction[i]);
    return;
  }
  for (int64_t j = 0; j < saddle->matrix.scalars; j++)
    direction[j] = interval_clip(interval_recession(saddle_bounds(saddle, data, j)), direction[j]);
  saddle_project_cones(saddle, direction);
}

static bool try_direction(Incumbent *incumbent, Side side, double *direction) {
  Saddle *saddle = incumbent->saddle;
  make_admissible(saddle, side, direction);
  const double largest = reduce_max(saddle->team, vector_largest(saddle->size[side], direction));
  double *room = pair_side(incumbent->trial.point, other_side(side));
  return largest > 0 && room_of_direction(saddle, side, direction, room) >= -NEAR_MISS * largest &&
         incumbent_offer_ray(incumbent, side, direction);
}

void rays_try(Incumbent *incumbent, Side side) {
  Saddle *saddle = incumbent->saddle;
  double *direction = pair_side(saddle->scratch, side);
  if (incumbent->feasible.has[other_side(side)] || try_direction(incumbent, side, direction)) return;
  vector_copy(saddle->size[side], pair_side(saddle->image, side), direction);
  try_direction(incumbent, side, direction);
}
