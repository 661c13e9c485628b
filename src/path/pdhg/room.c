#include "path/pdhg/room.h"

#include "dist/reduce.h"
#include "linalg/vector.h"

static double room_within(Interval range, double value) {
  return smaller(value - range.lo, range.up - value);
}

static void fill_row_room(Saddle *saddle, bool is_direction, const double *x, double *room) {
  strips_apply(&saddle->matrix, x, room);
  for (int64_t i = 0; i < saddle->size[SIDE_DUAL]; i++) {
    const Interval limits = saddle_limits(&saddle->data, i);
    room[i] = room_within(is_direction ? interval_recession(limits) : limits, room[i]);
  }
}

static void fill_column_room(Saddle *saddle, bool is_direction, const double *y, double *room) {
  const Layout *layout = saddle->model->layout;
  strips_adjoint(&saddle->matrix, y, room);
  vector_combine(saddle->size[SIDE_PRIMAL], is_direction ? 0 : 1, saddle->data.cost, -1, room, room);
  for (int64_t j = 0; j < layout->scalars; j++)
    room[j] = room_within(multiplier_signs(saddle_bounds(saddle, &saddle->data, j)), room[j]);
  for (const Piece *piece = layout->pieces; piece < layout->pieces + layout->piece_count; piece++) {
    room[piece->offset] = saddle_cone_room(saddle, piece, room);
    for (int64_t k = 1; k < piece->size; k++) room[piece->offset + k] = INFINITY;
  }
}

static double least_room(Saddle *saddle, Side side, bool is_direction, const double *vector, double *room) {
  (side == SIDE_PRIMAL ? fill_row_room : fill_column_room)(saddle, is_direction, vector, room);
  double least = INFINITY;
  for (int64_t k = 0; k < saddle->size[other_side(side)]; k++)
    least = isnan(room[k]) ? -INFINITY : smaller(least, room[k]);
  return reduce_min(saddle->team, least);
}

double room_of_point(Saddle *saddle, Side side, const double *point, double *room) {
  return least_room(saddle, side, false, point, room);
}

double room_of_direction(Saddle *saddle, Side side, const double *direction, double *room) {
  return least_room(saddle, side, true, direction, room);
}
