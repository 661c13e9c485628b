#include "path/pdhg/offers.h"

#include "dist/reduce.h"
#include "linalg/vector.h"

static const double NEAR_RAY = 1e-6; /* of its largest entry: a direction that violates more is not judged */

Offers offers_of(Saddle *saddle, ReducedModel *reduced, Candidates *candidates, double tol, Pool *pool) {
  Offers offers = {saddle, candidates, tol, .reduced = reduced};
  if (!reduced) return offers;
  offers.viewed.x = offers.stated.x = POOL_NEW(pool, double, model_side_size(reduced->model, SIDE_PRIMAL));
  offers.viewed.y = POOL_NEW(pool, double, saddle->owners->view.rows);
  offers.stated.y = POOL_NEW(pool, double, model_side_size(reduced->model, SIDE_DUAL));
  return offers;
}

void offers_take_trial(const Offers *offers, Side side, double *point) {
  Candidates *candidates = offers->candidates;
  const double *viewed = candidates->trial->point[side];
  if (offers->reduced) {
    vector_copy(model_side_size(candidates->model, side), viewed, candidates->cleared);
    reduced_model_reduce(offers->reduced, side, candidates->cleared, pair_side(offers->stated, side));
    if (side == SIDE_DUAL) row_owners_to_view(offers->saddle->owners, offers->stated.y, offers->viewed.y);
    viewed = pair_side(offers->viewed, side);
  }
  saddle_reduce(offers->saddle, side, viewed, point);
}

/* To a vector of the candidates' Model, all but the postsolve stack. */
static void restore(const Offers *offers, Side side, VectorRole role, const double *point, double *restored) {
  saddle_restore(offers->saddle, side, point, offers->reduced ? pair_side(offers->viewed, side) : restored);
  if (!offers->reduced) return;
  if (side == SIDE_DUAL) row_owners_to_slice(offers->saddle->owners, offers->viewed.y, offers->stated.y);
  reduced_model_expand(offers->reduced, side, role, pair_side(offers->stated, side), restored);
}

static void put_on_trial(const Offers *offers, Side side, const double *point) {
  Solution *trial = offers->candidates->trial;
  trial->has[side] = point != NULL;
  if (!point) return;
  IN_PHASE(offers->saddle->team, PHASE_CHECK);
  restore(offers, side, AS_POINT, point, trial->point[side]);
  if (offers->reduced) postsolve_stack_undo(&offers->reduced->stack, side, AS_POINT, trial->point[side]);
}

Measures offer_pair(const Offers *offers, PrimalDual point) {
  for (Side side = 0; side < SIDE_COUNT; side++) put_on_trial(offers, side, pair_side(point, side));
  return candidates_offer_trial(offers->candidates, offers->tol, false);
}

SideMeasure offer_side(const Offers *offers, Side side, const double *point) {
  put_on_trial(offers, side, point);
  put_on_trial(offers, other_side(side), NULL);
  return candidates_offer_trial(offers->candidates, offers->tol, false).side[side];
}

/* The error may be the other side's, until that is polished too. So this pair wins a tie. */
SideMeasure offer_to_nearest(const Offers *offers, Side side, const double *point) {
  Candidates *candidates = offers->candidates;
  const Side other = other_side(side);
  put_on_trial(offers, side, point);
  candidates->trial->has[other] = candidates->nearest->has[other];
  vector_copy(model_side_size(candidates->model, other), candidates->nearest->point[other],
              candidates->trial->point[other]);
  return candidates_offer_trial(candidates, offers->tol, true).side[side];
}

static void make_admissible(const Saddle *saddle, Side side, double *direction) {
  const SaddleData *data = &saddle->data;
  if (side == SIDE_DUAL) {
    for (int64_t i = 0; i < saddle->size[side]; i++)
      direction[i] = interval_clip(multiplier_signs(saddle_limits(data, i)), direction[i]);
    return;
  }
  for (int64_t j = 0; j < saddle->matrix.scalars; j++)
    direction[j] = interval_clip(interval_recession(quadratic_couples(&saddle->quadratic, j)
                                                        ? saddle_bounds(saddle, data, j)
                                                        : saddle_linear_bounds(saddle, j)),
                                 direction[j]);
  saddle_project_cones(saddle, direction);
}

static bool try_direction(const Offers *offers, Side side, double *direction) {
  Saddle *saddle = offers->saddle;
  Candidates *candidates = offers->candidates;
  make_admissible(saddle, side, direction);
  const double largest = reduce_max(saddle->team, vector_largest(saddle->size[side], direction));
  if (!(largest > 0 && saddle_ray_margin(saddle, side, direction) >= -NEAR_RAY * largest)) return false;
  restore(offers, side, AS_RAY, direction, candidates->cleared);
  return candidates_offer_stated_ray(candidates, side, candidates->cleared);
}

void offer_rays(const Offers *offers, Side side) {
  Saddle *saddle = offers->saddle;
  double *direction = pair_side(saddle->scratch, side);
  if (offers->candidates->feasible->has[other_side(side)] || candidates_has_ray(offers->candidates, side) ||
      try_direction(offers, side, direction))
    return;
  vector_copy(saddle->size[side], pair_side(saddle->image, side), direction);
  try_direction(offers, side, direction);
}
