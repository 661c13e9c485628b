#include "linalg/ldl/top.h"

#include "dist/reduce.h"
#include "linalg/vector.h"

/* A rank that does not lead the front gets scratch for its part of the vector. */
typedef struct {
  DenseFront dense;
  bool leads;
  double *update, *own;
} OwnFront;

static OwnFront own_front(const Top *top, int32_t f, double *x) {
  const Front *front = &top->tree.fronts[f];
  const SharedFront *shared = &top->shared[f];
  const int64_t place = top->team->rank - shared->placement.first_rank, *start = shared->start + 2 * place;
  return (OwnFront){
      {front->width, front->height, shared->grid, top->storage + start[0], top->sign + front->first},
      place == 0,
      top->storage + start[1],
      place == 0 ? x + shared->lead : top->vector};
}

static double *pack_update(OwnFront front, double *outbox) {
  const Tile tile = tile_of(front.dense.grid, front.dense.height);
  for (int64_t column = 0; column < tile.columns; column++) {
    const int64_t first = tile_first_lower_row(&tile, column);
    vector_copy(tile.rows - first, front.update + column * tile.stride + first, outbox);
    outbox += tile.rows - first;
  }
  return outbox;
}

void top_factor(Top *top, double *guards) {
  for (const Level *level = top->levels; level < top->levels + top->level_count; level++) {
    double *outbox = top->outbox;
    for (int32_t k = 0; k < level->count; k++) {
      const OwnFront front = own_front(top, level->fronts[k], guards);
      if (front.dense.grid)
        broadcast_bytes(&front.dense.grid->team, front.own, front.dense.width * (int64_t)sizeof(double));
      front_eliminate(front.dense, front.own, front.update, false);
      outbox = pack_update(front, outbox);
    }
    forest_collect(level->updates, MPI_SUM, top->outbox, top->storage);
  }
}

static void solve_level(const Top *top, const Level *level, bool is_forward, double *x) {
  double *below = top->vector;
  for (int32_t k = 0; k < level->count; k++) {
    const OwnFront front = own_front(top, level->fronts[k], x);
    if (is_forward)
      front_solve_forward(front.dense, front.own, below);
    else
      front_solve_backward(front.dense, front.own, below);
    if (front.leads) below += front.dense.height;
  }
}

void top_solve(Top *top, double *x) {
  for (int32_t k = 0; k < top->level_count; k++) {
    vector_zero(top->levels[k].row_count, top->vector);
    solve_level(top, &top->levels[k], true, x);
    forest_collect(top->levels[k].rows, MPI_SUM, top->vector, x);
  }
  for (int32_t k = top->level_count - 1; k >= 0; k--) {
    forest_spread(top->levels[k].rows, x, top->vector);
    solve_level(top, &top->levels[k], false, x);
  }
}
