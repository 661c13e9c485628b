/* How far a point of one side is inside the constraints that no projection keeps: the rows' limits for x, and
 * the signs and cones of the slack c - A'y for y. Each constraint's room is concave in the point. */
#ifndef LMIN_PATH_PDHG_ROOM_H
#define LMIN_PATH_PDHG_ROOM_H

#include "path/pdhg/steps/saddle.h"

/* Collective. `room` is a vector for the other side. It is infinite where there is no constraint, and a
 * cone's stands at its first coordinate. For a direction, the limits or the costs count as zero. Returns the
 * least over all ranks. */
double room_of_point(Saddle *saddle, Side side, const double *point, double *room);
double room_of_direction(Saddle *saddle, Side side, const double *direction, double *room);

#endif /* LMIN_PATH_PDHG_ROOM_H */
