#include "path/conic/renegar/level.h"

#include <math.h>

#include "dist/reduce.h"

static const double ROUNDING = 1e-13; /* of |C|: a smaller pi(C) counts as zero */
static const double SHORT = 1e-4; /* a shorter projection has lost digits to cancellation, and is redone */

LminCode level_create(Conic *conic, ScaledProjector *scaled, Side side, Level **out) {
  Space *space = conic->space;
  Level *level = *out = POOL_OBJECT(conic->team, Level);
  if (level) level->normal = space_new_vector(space, &level->pool);
  if (team_agree(conic->team) != LMIN_OK || !level) return conic->team->code;
  level->space = space;
  return frame_create(conic, scaled, side, &level->frame);
}

LminCode level_centre(Level *level, const double *centre, bool *factored) {
  const Space *space = level->space;
  TRY(frame_centre(level->frame, centre, factored));
  if (!*factored) return LMIN_OK;
  /* Each side's cost is any point of the other side. */
  const double size = frame_offset(level->frame, other_side(level->frame->side), level->normal);
  const double norm = space_norm(space, level->normal);
  level->cost_norm = broadcast_value(space->team, norm > ROUNDING * size ? norm : 0);
  vector_scale(space->size, level->cost_norm > 0 ? 1 / level->cost_norm : 0, level->normal);
  level->normal_trace = space_trace(space, level->normal);
  return LMIN_OK;
}

void level_destroy(Level *level) {
  if (!level) return;
  frame_destroy(level->frame);
  pool_release(&level->pool);
}

double level_depth(const Level *level, const double *x) {
  return level->cost_norm * (level->normal_trace - space_dot(level->space, level->normal, x));
}

void level_steepest_point(const Level *level, double *x) {
  space_set_identity(level->space, 1, x);
  vector_add(level->space->size, -1, level->normal, x);
}

/* The objective's row is a correction of rank one. */
static double drop_normal_part(const Level *level, double *v) {
  const Space *space = level->space;
  vector_add(space->size, -space_dot(space, level->normal, v), level->normal, v);
  return broadcast_value(space->team, space_norm(space, v));
}

double level_project(Level *level, bool is_unit, double *v) {
  (is_unit ? frame_project_unit : frame_project)(level->frame, v);
  const double norm = drop_normal_part(level, v);
  if (!(norm < SHORT)) return norm;
  frame_project(level->frame, v);
  return drop_normal_part(level, v);
}

void level_settle(Level *level, double *x) {
  space_add_identity(level->space, -1, x);
  frame_project(level->frame, x);
  space_add_identity(level->space, 1, x);
}

void level_slide(const Level *level, double least, double wanted, double *x) {
  space_add_identity(level->space, -1, x);
  vector_scale(level->space->size, (1 - wanted) / (1 - least), x);
  space_add_identity(level->space, 1, x);
}

/* G less its projection is tau pi(C) plus a vector of L's complement, which is tau times such a point. */
bool level_multipliers(Level *level, double *gradient, double *point) {
  const Space *space = level->space;
  const double along = broadcast_value(space->team, space_dot(space, level->normal, gradient));
  if (level->cost_norm > 0 && !(along > 0)) return false;
  vector_scale(space->size, level->cost_norm > 0 ? level->cost_norm / along : 0, gradient);
  frame_restore_point(level->frame, other_side(level->frame->side), gradient, point);
  return true;
}
