#include "path/conic/admm/recentre.h"

#include <math.h>

#include "dist/stop.h"

static const double LARGEST_MOVE = 4;     /* the factor by which an eigenvalue of the centre may change */
static const double LARGEST_SPREAD = 1e7; /* from 1; beyond it, rounding in the Schur complement steers */

LminCode splitting_use_centre(Splitting *splitting, ScaledProjector *scaled, const double *centre,
                              bool *factored) {
  splitting->metric = scaled->metric;
  splitting->projector = scaled->projector;
  *factored = metric_centre(scaled->metric, centre);
  return *factored ? projector_factor(scaled->projector, factored) : LMIN_OK;
}

static double clamp(double value, double limit) {
  return fmin(fmax(value, 1 / limit), limit);
}

/* Directions that belong to x are stretched, and those that belong to the slack are shrunk. */
static double stretch(double eigenvalue, double uncertainty) {
  return clamp(sqrt((fmax(eigenvalue, 0) + uncertainty) / (fmax(-eigenvalue, 0) + uncertainty)),
               LARGEST_MOVE);
}

static void move_centre(Splitting *splitting, double *centre, double uncertainty) {
  Space *space = splitting->conic->space;
  double *moved = splitting->trial.x;
  for (int64_t k = 0; k < space->value_count; k++) space->values[k] = stretch(space->values[k], uncertainty);
  space_compose(space, space->values, moved);
  for (int64_t k = 0; k < space->frees; k++)
    moved[k] = stretch(fabs(splitting->point.x[k]) + uncertainty, uncertainty);
  metric_map(splitting->metric, space, MAP_POINT_OUT, moved, moved);

  space_decompose(space, moved, PRECISION_DOUBLE);
  for (int64_t k = 0; k < space->value_count; k++) space->values[k] = clamp(space->values[k], LARGEST_SPREAD);
  space_compose(space, space->values, centre);
  for (int64_t k = 0; k < space->frees; k++) centre[k] = clamp(moved[k], LARGEST_SPREAD);
}

static void map_point(Splitting *splitting, Map of_points, Map of_slacks) {
  const Space *space = splitting->conic->space;
  SplitPoint *point = &splitting->point;
  metric_map(splitting->metric, space, of_points, point->x, point->x);
  metric_map(splitting->metric, space, of_points, point->w, point->w);
  metric_map(splitting->metric, space, of_slacks, point->lift, point->lift);
}

LminCode splitting_recentre(Splitting *splitting, ScaledProjector *scaled, double *centre, double uncertainty,
                            bool *factored) {
  move_centre(splitting, centre, uncertainty);
  map_point(splitting, MAP_POINT_OUT, MAP_SLACK_OUT);
  /* The rest needs no factor, and a restart makes its own. So the state is completed even after a stop. */
  stop_allow(splitting->conic->team);
  const LminCode code = splitting_use_centre(splitting, scaled, centre, factored);
  stop_forbid(splitting->conic->team);
  map_point(splitting, MAP_POINT_IN, MAP_SLACK_IN);
  splitting_rebase(splitting, splitting->point.y);
  splitting_restart(splitting);
  return code;
}
